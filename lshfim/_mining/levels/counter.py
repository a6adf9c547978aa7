"""Exact counts of candidates, level after level."""

import numpy as np

from lshfim._common.types import Array, Counts, Ids
from lshfim._kernels.base import Run, prefers_rows_for_pairs, prefers_rows_for_parents
from lshfim._kernels.counting import (
    BitMatrix,
    RowIndex,
    add_pair_counts,
    count_extensions,
    count_itemsets,
    number_columns,
)
from lshfim._kernels.data import Database
from lshfim._kernels.eclat import ItemsetQuery
from lshfim._kernels.levels import unite
from lshfim._mining.levels.level import Level, PairCounts, items_of, pairs_at
from lshfim._results.columns import as_columns

MATRIX_BYTES = 512 << 20
_FEW_BITS = 1 << 24  # ANDing this many bits is quicker than estimating whether another way is faster
_FEW_PAIRS = 1 << 18  # the counters of this many pairs stay in the cache


def searched_pairs(
    database: Database, items: Ids, included: Ids, min_count: int, min_all_confidence: float, most: int, run: Run
) -> PairCounts | None:
    """`Counter.common_pairs` by the default method's search, where each pair is taken with the included items."""
    places, size = number_columns(items, database.n_items), len(included) + 2
    is_excluded = places < 0
    is_excluded[included] = False
    query = ItemsetQuery(
        database,
        min_count=min_count,
        min_all_confidence=min_all_confidence,
        min_len=size,
        max_len=size,
        max_sets=most,
        included=included,
        excluded=np.flatnonzero(is_excluded).astype(np.int32),
    )
    if (found := query.mine(run)) is None:
        return None
    pairs = places[found[1]]
    pairs = pairs[pairs >= 0] if len(included) else pairs
    return pairs[::2], pairs[1::2], found[2]


class Counter:
    """Keeps the bit vectors of the items asked about, if they fit. If not, each call builds them a tile at a time."""

    def __init__(self, database: Database, run: Run, matrix_bytes: int = MATRIX_BYTES, min_count: int = 0) -> None:
        """No item that is rarer than `min_count` will be asked about."""
        self._database, self._run, self._matrix_bytes, self._min_count = database, run, matrix_bytes, min_count
        self._matrix: BitMatrix | None = None
        self._covers_levels = False  # the matrix has all the items of a level, and so of the later ones
        self._index: RowIndex | None = None

    def index(self) -> RowIndex:
        if self._index is None:
            self._index = RowIndex(self._database, self._run, self._min_count)
        return self._index

    def count(self, sets: Ids) -> Counts:
        self._cover(items_of(sets, self._database.n_items))
        return self._count_by_bits(sets)

    def count_joined(self, level: Level, left: Ids, right: Ids, share: float = 1.0) -> Counts:
        """Count the unions of these pairs of rows of a level. This database is a `share` of the data behind its counts.

        The left rows ascend. Each level that is given has only items of the one before.
        """
        sets = unite(level.sets, left, right)
        if len(sets) == 0:
            return np.empty(0, np.int64)
        if self._covers_levels and len(sets) * self._database.n_rows < _FEW_BITS:
            return self._count_by_bits(sets)
        spanned = level.counts[left[0] : left[-1] + 1]
        n_parents = np.count_nonzero(left[1:] != left[:-1]) + 1
        parent_rows = share * n_parents * int(spanned.sum()) / len(spanned)
        n_columns = 0 if self._covers_levels else min(len(level.sets), self._database.n_items)
        if prefers_rows_for_parents(self._database, parent_rows, level.size, len(sets), n_columns, self._index is None):
            return count_extensions(self.index(), sets, self._run)
        if not self._covers_levels:
            self._covers_levels = self._cover(items_of(level.sets, self._database.n_items))
        return self._count_by_bits(sets)

    def common_pairs(self, items: Ids, min_count: int, most: int) -> PairCounts | None:
        """The pairs of these ascending items that reach the count, as positions; or None if they are too many.

        No other pair is listed, and only a few items get a counter for each pair.
        """
        n_pairs, entries = len(items) ** 2 // 2, float(self._database.item_counts[items].sum())
        if n_pairs <= _FEW_PAIRS and prefers_rows_for_pairs(self._database, entries, n_pairs, n_pairs):
            counts = np.zeros(len(items) * (len(items) - 1) // 2, np.int64)
            places = number_columns(items, self._database.n_items)
            add_pair_counts(self._database, places, 0, len(items), counts, self._run)
            found = np.flatnonzero(counts >= min_count)
            return *pairs_at(found, range(len(items))), counts[found]
        return searched_pairs(self._database, items, items[:0], min_count, 0.0, most, self._run)

    def _cover(self, items: Array) -> bool:
        """Keep bit vectors that include these items'. False if they do not fit."""
        if self._matrix is None or (self._matrix.column_of[items] < 0).any():
            if self._matrix is not None:
                items = np.union1d(items, np.flatnonzero(self._matrix.column_of >= 0))
            self._matrix = None
            if 0 < len(items) * self._database.n_rows <= 8 * self._matrix_bytes:
                self._matrix = BitMatrix(self._database, items, self._run)
        return self._matrix is not None

    def _count_by_bits(self, sets: Ids) -> Counts:
        return count_itemsets(self._database, *as_columns(sets), self._run, self._matrix)
