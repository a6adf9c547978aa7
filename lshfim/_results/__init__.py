"""Itemsets, Rules and Stats, and the ways out of them."""
