"""Transactions as sparse rows, and itemsets as columns."""
