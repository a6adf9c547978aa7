"""The depth-first search behind the default method."""
