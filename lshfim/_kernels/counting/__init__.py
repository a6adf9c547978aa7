"""Exact counts of given itemsets."""
