"""The search for the best rules, on the nodes of the depth-first search."""
