"""The counts of all pairs of items: of each item `high` in a range with every lower item, in that order."""

from collections.abc import Iterator

import numpy as np

from lshfim._common.types import Counts
from lshfim._kernels.base import Run, prefers_rows_for_pairs
from lshfim._kernels.counting import add_pair_counts, count_itemsets, number_columns
from lshfim._kernels.data import Database
from lshfim._mining.levels.level import Level, pairs_at
from lshfim._results.columns import as_columns

_MOST_LISTED_PAIRS = 1 << 16  # bit vectors need the pairs as a list, which no budget has room for


def n_pairs(highs: range) -> int:
    return (highs.stop * (highs.stop - 1) - highs.start * (highs.start - 1)) // 2


def pair_ranges(n_items: int, most_pairs: int) -> Iterator[range]:
    first = 0
    while first < n_items:
        end = int((first * (first - 1) + 2 * most_pairs) ** 0.5)
        yield range(first, min(max(end, first + 1), n_items))
        first = max(end, first + 1)


def add_pairs(database: Database, highs: range, counts: Counts, run: Run) -> None:
    """Row by row on sparse data, and on bit vectors where that takes fewer cycles."""
    n = len(counts)
    if n <= _MOST_LISTED_PAIRS and not prefers_rows_for_pairs(database, len(database.indices), n, n):
        pairs = np.column_stack(pairs_at(np.arange(n), highs))
        counts += count_itemsets(database, *as_columns(pairs), run)
    else:
        add_pair_counts(
            database, number_columns(np.arange(highs.stop), database.n_items), highs.start, highs.stop, counts, run
        )


def pairs_reaching(least: float, highs: range, counts: Counts) -> Level:
    positions = np.flatnonzero(counts >= least)
    return Level(np.column_stack(pairs_at(positions, highs)), counts[positions])


def in_order(parts: list[Level]) -> Level:
    level = Level.joined(parts, 2)
    return level.where(np.argsort(level.sets[:, 0], kind="stable"))
