"""Applying a result to transactions: which of its sets each one contains, and what its rules recommend."""
