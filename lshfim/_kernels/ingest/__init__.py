"""From Python objects and text to item ids."""
