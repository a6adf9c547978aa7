"""Transactions, and the ways to make them from data in memory."""
