"""All the conditions of a search, in the kernel's two forms: axes and items."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from lshfim._common.types import Array
from lshfim._common.waiting import slabs
from lshfim._data.transactions import Transactions, database_of
from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database, recode, sort_each_set, sum_by_item
from lshfim._kernels.segments import MOST_CODES
from lshfim._mining.segments.coding import SUM_SLACK, CodedColumn
from lshfim._results.columns import SetColumn
from lshfim._results.segments.target import Target

_MOST_CELLS_FOR_CATEGORIES = 1 << 15
_FEWEST_CELLS_FOR_CATEGORIES = 1 << 9

Found = Sequence[tuple[int, int, int]]  # a segment's conditions, as the kernel gives them


def log_of_choices(counts: Iterable[int], most: int) -> float:
    """The logarithm of the ways to choose one thing from each of up to `most` groups of these sizes."""
    return math.log(max(sum(products_of(counts, most)[1:]), 1))


def products_of(numbers: Iterable[int], most: int) -> list[int]:
    """For each k up to `most`, the sum of the products of every k of the numbers."""
    sums = [1] + [0] * most
    for number in numbers:
        for k in range(most, 0, -1):
            sums[k] += sums[k - 1] * number
    return sums


class Space(ABC):
    axes: list[CodedColumn]
    items: Database | None
    max_conditions: int
    log_possible: float  # of the number of segments

    @abstractmethod
    def rows_in(self, segment: Found) -> Array:
        """Their positions, ascending, as int32."""

    @abstractmethod
    def spelled(self, segments: Sequence[Found]) -> SetColumn: ...


def _sets_of(ids: Sequence[Sequence[int]], labels: Sequence[Hashable]) -> SetColumn:
    offsets = np.cumsum([0, *map(len, ids)], dtype=np.int64)
    return SetColumn(offsets, np.array([i for some in ids for i in sorted(some)], np.int32), tuple(labels))


class TableSpace(Space):
    """A column of categories is an axis while the cubes stay small. The others' values are items."""

    def __init__(self, columns: Sequence[CodedColumn], n_rows: int, max_conditions: int, run: Run) -> None:
        self._columns, self._n_rows, self.max_conditions = columns, n_rows, min(max_conditions, len(columns))
        most = self.max_conditions
        self._axes = [i for i, column in enumerate(columns) if column.n_ordered]
        room = min(max(n_rows // 4, _FEWEST_CELLS_FOR_CATEGORIES), _MOST_CELLS_FOR_CATEGORIES)
        sizes = sorted((columns[i].n_codes for i in self._axes), reverse=True)[:most]  # of the largest cube
        room = max(room, math.prod(sizes))
        for i in sorted(set(range(len(columns))) - set(self._axes), key=lambda i: (columns[i].n_codes, i)):
            wider = sorted([*sizes, columns[i].n_codes], reverse=True)[:most]
            if 2 <= columns[i].n_codes <= MOST_CODES and math.prod(wider) <= room:
                self._axes.append(i)
                sizes = wider
        self._axes.sort()
        self.axes = [columns[i] for i in self._axes]
        # The column with the most values comes first, so that the nodes at the top of the search are small.
        self._listed = sorted(set(range(len(columns))) - set(self._axes), key=lambda i: (-columns[i].n_named, i))
        self._first_ids = np.cumsum([0, *(columns[i].n_named for i in self._listed)])
        self.items = self._as_items(run) if self._listed else None
        self.log_possible = log_of_choices((column.n_conditions for column in columns), most)

    def _as_items(self, run: Run) -> Database:
        columns = [self._columns[i] for i in self._listed]
        indptr, ids = np.zeros(self._n_rows + 1, np.int64), np.empty(self._n_rows * len(columns), np.int32)
        for rows in slabs(self._n_rows, 1 + (1 << 18) // len(columns)):
            codes = np.stack([column.codes[rows] for column in columns], axis=1)
            is_named, start = codes < [column.n_named for column in columns], indptr[rows.start]
            indptr[1:][rows] = start + np.cumsum(is_named.sum(axis=1))
            ids[start : indptr[1:][rows][-1]] = (codes + self._first_ids[:-1])[is_named]
        return Database(indptr, ids[: indptr[-1]], int(self._first_ids[-1]), run)

    def _placed(self, segment: Found) -> list[tuple[int, int, int]]:
        """Each condition as a column's position and a run of its codes."""
        placed = []
        for axis, first, end in segment:
            if axis >= 0:
                placed.append((self._axes[axis], first, end))
            else:
                place = int(np.searchsorted(self._first_ids, first, "right")) - 1
                code = first - int(self._first_ids[place])
                placed.append((self._listed[place], code, code + 1))
        return placed

    def rows_in(self, segment: Found) -> Array:
        parts, placed = [], self._placed(segment)
        for rows in slabs(self._n_rows):
            codes = [(self._columns[position].codes[rows], first, end) for position, first, end in placed]
            meets = np.logical_and.reduce([(some >= first) & (some <= end - 1) for some, first, end in codes])
            parts.append((np.flatnonzero(meets) + rows.start).astype(np.int32))
        return np.concatenate(parts)

    def spelled(self, segments: Sequence[Found]) -> SetColumn:
        placed = [*map(self._placed, segments)]
        ids = {condition: i for i, condition in enumerate(sorted({each for some in placed for each in some}))}
        labels = [self._columns[position].text(first, end) for position, first, end in ids]
        return _sets_of([[ids[condition] for condition in some] for some in placed], labels)


class ItemSpace(Space):
    """The items of transactions that have `min_size` rows, from the rarest up."""

    def __init__(
        self, data: Transactions, wanted: Array, target: Target, min_size: int, max_conditions: int, run: Run
    ) -> None:
        database, self._labels, self.axes = database_of(data), data.labels, []
        sizes: Array = database.item_counts
        if target.weights is not None:
            sizes = sum_by_item(database, np.repeat(target.weights.astype(np.float64), np.diff(database.indptr)))
        wanted = wanted[sizes[wanted] >= min_size * SUM_SLACK]
        self._ids = wanted[np.argsort(sizes[wanted], kind="stable")]
        ranks = np.full(database.n_items, -1, np.int32)
        ranks[self._ids] = np.arange(len(self._ids))
        indptr, ids = recode(database, ranks)
        sort_each_set(indptr, ids, len(self._ids))
        self.items = Database(indptr, ids, len(self._ids), run)
        self._index = RowIndex(self.items, run)
        self.max_conditions = min(max_conditions, int(np.diff(self.items.indptr).max()))
        # This is log_of_choices for groups of one, with no loop over the items.
        self.log_possible = math.log(max(sum(math.comb(len(wanted), k + 1) for k in range(self.max_conditions)), 1))

    def rows_in(self, segment: Found) -> Array:
        return self._index.rows([rank for _, rank, _ in segment])

    def spelled(self, segments: Sequence[Found]) -> SetColumn:
        return _sets_of([[self._ids[rank] for _, rank, _ in segment] for segment in segments], self._labels)
