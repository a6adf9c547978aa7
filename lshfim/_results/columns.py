"""The columns of a result that are not plain NumPy arrays: sets of labels, single labels, and text."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from lshfim._common.types import Array, Ids, Labels, Offsets
from lshfim._common.waiting import emptied_after_ctrl_c, gathered, interruptibly, slabs
from lshfim._kernels.data import dictionary_ranks, take_sets, unite_sets
from lshfim._kernels.results import LabelIterator

SET_COLUMNS = ("itemsets", "antecedents", "consequents")


def read_only(array: Array) -> Any:
    """A view that cannot be made writeable again."""
    return np.frombuffer(np.ascontiguousarray(array).data.toreadonly(), array.dtype)


@dataclass(frozen=True, eq=False)
class SetColumn:
    """Set i is `item_ids[offsets[i]:offsets[i + 1]]`, ascending. With `picks`, row i of the column is set picks[i]."""

    offsets: Offsets
    item_ids: Ids
    labels: Labels
    picks: Array | None = None

    def __len__(self) -> int:
        return len(self.offsets) - 1 if self.picks is None else len(self.picks)

    def __getitem__(self, rows: slice | Array) -> SetColumn:
        if self.picks is not None:
            return SetColumn(self.offsets, self.item_ids, self.labels, self.picks[rows])
        if not isinstance(rows, slice):
            return SetColumn(self.offsets, self.item_ids, self.labels, rows)
        first, end, step = rows.indices(len(self))
        if step != 1:
            return self[np.arange(first, end, step)]
        offsets = self.offsets[first : max(first, end) + 1]
        return SetColumn(offsets - offsets[0], self.item_ids[offsets[0] : offsets[-1]], self.labels)

    def packed(self) -> SetColumn:
        """The same rows, with no picks."""
        if self.picks is None:
            return self
        return SetColumn(*take_sets(self.offsets, self.item_ids, self.picks), self.labels)

    def sizes(self) -> Array:
        return np.diff(self.offsets) if self.picks is None else self.offsets[1:][self.picks] - self.offsets[self.picks]

    def n_among(self, ids: Array) -> Array:
        """How many of these distinct ids each row has."""
        if len(ids) == 0:
            return np.zeros(len(self), np.int32)
        is_wanted, sizes = np.zeros(len(self.labels), bool), np.zeros(len(self.offsets) - 1, np.int32)
        is_wanted[ids] = True
        for rows in slabs(len(sizes)):
            part = replace(self, picks=None)[rows]
            sizes[rows] = np.add.reduceat(is_wanted[part.item_ids], part.offsets[:-1], dtype=np.int32)
        return sizes if self.picks is None else gathered(sizes, self.picks)

    def united(self, other: SetColumn) -> SetColumn:
        """Each row together with the other column's, which has none of its items."""
        left, right = self.packed(), other.packed()
        united = unite_sets(left.offsets, left.item_ids, right.offsets, right.item_ids, len(self.labels))
        return SetColumn(*united, self.labels)

    def used_sets(self) -> tuple[SetColumn, Array]:
        """The sets that the rows use, and each row's position among those."""
        if self.picks is None:
            return self, np.arange(len(self))
        is_used = np.zeros(len(self.offsets) - 1, bool)
        for rows in slabs(len(self)):
            is_used[self.picks[rows]] = True
        return replace(self, picks=np.flatnonzero(is_used)).packed(), gathered(np.cumsum(is_used) - 1, self.picks)

    def labels_at(self, position: int) -> tuple[Hashable, ...]:
        """The labels of the set at this position, which is not a row if there are picks."""
        ids = self.item_ids[self.offsets.item(position) : self.offsets.item(position + 1)]
        return tuple(map(self.labels.__getitem__, ids.tolist()))

    def tuples(self) -> Iterator[tuple[Hashable, ...]]:
        packed = self.packed()
        return LabelIterator(packed.offsets, packed.item_ids, self.labels)

    def tolist(self) -> list[tuple[Hashable, ...]]:
        return list(self.tuples())

    def frozensets(self) -> Array:
        """An object array, in which a set that is picked many times is made once."""
        if self.picks is None:
            return LabelIterator(self.offsets, self.item_ids, self.labels).frozensets()  # type: ignore[no-any-return]
        used, places = self.used_sets()
        distinct, picked = used.frozensets(), np.empty(len(self), object)
        with emptied_after_ctrl_c(distinct), emptied_after_ctrl_c(picked):
            for rows in slabs(len(self)):
                picked[rows] = distinct[places[rows]]
        return picked

    def ranks(self) -> Array:
        """The place of each row in the dictionary order of the ids."""
        packed = self.packed()
        return interruptibly(len(self), lambda: dictionary_ranks(packed.offsets, packed.item_ids, len(self.labels)))


@dataclass(frozen=True, eq=False)
class LabelColumn:
    """Row i is the one label `labels[ids[i]]`."""

    ids: Ids
    labels: Labels

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | Array) -> LabelColumn:
        return type(self)(np.ascontiguousarray(self.ids[rows]), self.labels)

    def tolist(self) -> list[Hashable]:
        return [*map(self.labels.__getitem__, self.ids.tolist())]

    def to_numpy(self) -> Array:
        numbers = numeric_labels(self.labels)
        return gathered(np.fromiter(self.labels, object, len(self.labels)) if numbers is None else numbers, self.ids)


class OptionalLabelColumn(LabelColumn):
    """A row whose id is -1 has no label. Python gets None for it, and each file its own kind of missing value."""

    def tolist(self) -> list[Hashable]:
        return [None if i < 0 else self.labels[i] for i in self.ids.tolist()]

    def to_numpy(self) -> Array:
        return gathered(np.fromiter((*self.labels, None), object, len(self.labels) + 1), self.ids)


class TextColumn(LabelColumn):
    """Its labels are the rows' distinct texts in ascending order, so the ids sort as the texts do."""

    def __getitem__(self, rows: slice | Array) -> TextColumn:
        """Only the texts of these rows are kept, since an export spells all the labels of each batch."""
        used, ids = np.unique(self.ids[rows], return_inverse=True)
        return TextColumn(ids.astype(np.int32), tuple(map(self.labels.__getitem__, used.tolist())))


Column: TypeAlias = SetColumn | LabelColumn | Array
Columns: TypeAlias = dict[str, Column]


def frozen(column: Column) -> Column:
    """The column as a result holds it: packed, and safe to lend."""
    if isinstance(column, SetColumn):
        column = column.packed()
        return SetColumn(read_only(column.offsets), read_only(column.item_ids), column.labels)
    return column if isinstance(column, LabelColumn) else read_only(column)


def n_rows_of(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def numeric_labels(labels: Labels) -> Array | None:
    """The labels as int64 or float64, if they are all of one such kind."""
    kinds = set(map(type, labels))
    if kinds and all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds):
        values: Any = labels
        return np.array(labels, np.int64) if min(values) >= -(2**63) and max(values) < 2**63 else None
    return np.array(labels, np.float64) if kinds and all(issubclass(kind, float) for kind in kinds) else None


def as_columns(sets: Ids) -> tuple[Offsets, Ids]:
    """(offsets, item_ids) for a 2-D array whose rows are itemsets."""
    return np.arange(len(sets) + 1, dtype=np.int64) * sets.shape[1], sets.ravel()


def from_levels(levels: Sequence[Ids]) -> tuple[Offsets, Ids]:
    """(offsets, item_ids) for several such arrays."""
    sizes = np.array([0, *(level.shape[1] for level in levels)], np.int64).repeat([1, *map(len, levels)])
    return sizes.cumsum(), np.concatenate([np.empty(0, np.int32), *(level.reshape(-1) for level in levels)])
