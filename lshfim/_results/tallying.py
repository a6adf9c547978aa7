"""The rows of some sets, tallied by stratum, by customer and by money, in the cheaper of two ways."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Counts, Floats, Ids, Offsets
from lshfim._data.sales import Sales
from lshfim._data.strata import Strata
from lshfim._kernels.base import Run, prefers_rows_for_parents
from lshfim._kernels.bundles import tally_by_columns, tally_sets
from lshfim._kernels.counting import BitMatrix, RowIndex
from lshfim._kernels.data import Database, group_entries, occurring_ids, take_rows

_SMALL_MATRIX_WORDS = 1 << 20  # a larger one may take no more than a word for each entry of the data


class _ByCustomer(NamedTuple):
    """The rows with each customer's together, so that customers can be counted as they change."""

    index: RowIndex  # type: ignore[assignment]
    strata: Ids
    customers: Ids | None
    money_starts: Offsets


class Tallier:
    def __init__(self, database: Database, sales: Sales, strata: Strata, run: Run) -> None:
        self._database, self._sales, self._strata, self._run = database, sales, strata, run
        self._matrix: BitMatrix | None = None

    @cached_property
    def index(self) -> RowIndex:
        return RowIndex(self._database, self._run)

    @cached_property
    def _by_customer(self) -> _ByCustomer:
        customers, starts = self._sales.customer_codes, self._database.indptr[:-1]
        if customers is None:
            return _ByCustomer(self.index, self._strata.of_rows, None, starts)
        lines = customers + np.int32(1), np.arange(len(customers), dtype=np.int32)
        order = group_entries([lines], int(customers.max(initial=0)) + 2, self._run)[1]
        index = RowIndex(take_rows(self._database, order, self._run), self._run)
        return _ByCustomer(index, self._strata.of_rows[order], customers[order], starts[order])

    def _matrix_for(self, offsets: Offsets, item_ids: Ids) -> BitMatrix | None:
        """The bit vectors of these sets' items, unless scanning the rows of each set's rarest item is cheaper."""
        database, items = self._database, occurring_ids(item_ids, self._database.n_items)
        n_entries, n_words = len(database.indices), database.n_rows // 64 + 1
        n_new = 0 if self._matrix is not None and (self._matrix.column_of[items] >= 0).all() else len(items)
        rarest_counts = np.minimum.reduceat(database.item_counts[item_ids], offsets[:-1])
        n_passes = float(len(item_ids))
        if self._sales.money is not None:  # it is looked up in each row of a set, which are some of the rarest item's
            n_passes += rarest_counts.sum() / 4 * n_entries / max(database.n_rows, 1) / n_words
        scanned, needs_index = np.unique(rarest_counts).sum(), "_by_customer" not in vars(self)
        is_too_large = n_new * n_words > max(n_entries, _SMALL_MATRIX_WORDS)
        if is_too_large or prefers_rows_for_parents(database, scanned, 1, n_passes, n_new, needs_index):
            return None
        if n_new or self._matrix is None:
            self._matrix = BitMatrix(database, items, self._run)
        return self._matrix

    def tallies(self, offsets: Offsets, item_ids: Ids, wants_sales: Array) -> tuple[Array, Counts, Floats]:
        """Each set's counts by stratum; and if it wants them, its customers and its money."""
        sets, sales, n_strata = (offsets, item_ids, wants_sales), self._sales, len(self._strata.kappas)
        if len(item_ids) == 0:
            return np.zeros((0, n_strata), np.int32), np.zeros(0, np.int64), np.zeros(0)
        if (matrix := self._matrix_for(offsets, item_ids)) is not None:
            strata = self._strata.of_rows
            return tally_by_columns(matrix, *sets, strata, n_strata, sales.customer_codes, sales.money, self._run)
        index, strata, customers, money_starts = self._by_customer
        return tally_sets(index, *sets, strata, n_strata, customers, sales.money, money_starts, self._run)
