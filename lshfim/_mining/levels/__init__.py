"""The level loop of Apriori, and the filters that plug into it."""
