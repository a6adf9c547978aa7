"""Exact counts of candidates, level after level."""

import functools

import numpy as np

from lshfim._kernels.base.costs import prefers_rows_for_pairs, prefers_rows_for_parents
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.counting import extension_counts, itemset_counts
from lshfim._kernels.counting.bitmatrix import BitMatrix, number_columns
from lshfim._kernels.counting.pair_counts import add_pair_counts
from lshfim._kernels.counting.row_index import RowIndex
from lshfim._kernels.data import reshape
from lshfim._kernels.data.database import Database
from lshfim._kernels.eclat import query as eclat
from lshfim._kernels.levels import join
from lshfim._levels.level import Level, PairCounts, as_columns, items_of
from lshfim._types import Array, Counts, Ids

MATRIX_BYTES = 512 << 20


class Counter:
    """Keeps the bit vectors of the items asked about, if they fit. If not, each call builds them a tile at a time."""

    def __init__(self, database: Database, run: Run, matrix_bytes: int = MATRIX_BYTES) -> None:
        self._database, self._run, self._matrix_bytes = database, run, matrix_bytes
        self._matrix: BitMatrix | None = None

    @functools.cached_property
    def index(self) -> RowIndex:
        return RowIndex(self._database, self._run)

    def count_joined(self, level: Level, left: Ids, right: Ids, share: float = 1.0) -> Counts:
        """Of the unions of these rows of a level, which was counted on data of which this database is a share."""
        sets, parents = join.unite(level.sets, left, right), left[1:][left[1:] != left[:-1]]
        parent_rows = share * (level.counts[parents].sum() + level.counts[left[:1]].sum())
        if prefers_rows_for_parents(self._database, parent_rows, level.size, len(sets)):
            return extension_counts.count(self.index, sets, self._run)
        return self.count(sets)

    def common_pairs(self, items: Ids, min_count: int, most: int, all_confidence: float = 0) -> PairCounts | None:
        """The pairs of these ascending items that reach the thresholds, as positions; or None if they are too many.

        No other pair is listed or stored. The default method's search counts them, row by row or by bit vectors.
        """
        places = number_columns(items, self._database.n_items)
        query = {
            "target": "frequent", "min_count": min_count, "min_all_confidence": all_confidence,
            "by_all_confidence": False, "min_len": 2, "max_len": 2, "top_k": 0, "max_sets": most,
            "included": items[:0], "excluded": np.flatnonzero(places < 0).astype(np.int32),
        }  # fmt: skip
        found = eclat.mine(self._database, query, self._run)
        return found and (places[found[1][::2]], places[found[1][1::2]], found[2])

    def count(self, sets: Ids) -> Counts:
        items = items_of(sets, self._database.n_items)
        if sets.shape[1] == 2 and self._counts_by_rows(len(sets), items):
            return self._count_pairs(sets, items)
        if self._matrix is None or (self._matrix.column_of[items] < 0).any():
            if self._matrix is not None:
                items = np.union1d(items, np.flatnonzero(self._matrix.column_of >= 0))
            self._matrix = None
            if 0 < len(items) * self._database.n_rows <= 8 * self._matrix_bytes:
                self._matrix = BitMatrix(self._database, items, self._run)
        return itemset_counts.count(self._database, *as_columns(sets), self._run, self._matrix)

    def _counts_by_rows(self, n_sets: int, items: Array) -> bool:
        n_pairs, entries = len(items) ** 2 / 2, float(self._database.item_counts[items].sum())
        return 16 * n_pairs <= self._matrix_bytes and prefers_rows_for_pairs(self._database, entries, n_pairs, n_sets)

    def _count_pairs(self, sets: Ids, items: Array) -> Counts:
        new_ids = number_columns(items, self._database.n_items)
        rows = Database(*reshape.recode(self._database, new_ids), len(items), self._run)
        counts = np.zeros(len(items) * (len(items) - 1) // 2, np.int64)
        add_pair_counts(rows, 0, len(items), counts, self._run)
        one, other = new_ids[sets[:, 0]], new_ids[sets[:, 1]].astype(np.int64)
        low, high = np.minimum(one, other), np.maximum(one, other)
        return counts[high * (high - 1) // 2 + low]
