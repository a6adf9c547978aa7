"""Mines 500 made-up baskets, then shows what each method reads where the LSH filters pay."""

from pathlib import Path

import lshfim

itemsets = lshfim.mine(Path(__file__).parent / "baskets.csv", 0.04, min_len=2, method="apriori")
print(itemsets, itemsets.stats, itemsets.rules(min_confidence=0.8), sep="\n\n")

print("\n200 pairs planted among 400 items in 20,000 transactions:")
print(lshfim.compare(lshfim.datasets.planted(), min_count=2000))
