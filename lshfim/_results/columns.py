"""A column of itemsets. Results are a few of these beside plain NumPy columns."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from lshfim._kernels.data import sets
from lshfim._kernels.results.python_objects import LabelIterator
from lshfim._types import Array, Ids, Labels, Offsets
from lshfim._waiting import emptied_after_ctrl_c, interruptibly, slabs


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
        return SetColumn(*sets.take(self.offsets, self.item_ids, self.picks), self.labels)

    def sizes(self) -> Array:
        return np.diff(self.offsets) if self.picks is None else self.offsets[1:][self.picks] - self.offsets[self.picks]

    def tuples(self) -> Iterator[tuple[Hashable, ...]]:
        packed = self.packed()
        return LabelIterator(packed.offsets, packed.item_ids, self.labels)

    def frozensets(self) -> Array:
        """An object array, in which a set that is picked many times is made once."""
        if self.picks is None:
            return LabelIterator(self.offsets, self.item_ids, self.labels).frozensets()  # type: ignore[no-any-return]
        is_used = np.zeros(len(self.offsets) - 1, bool)
        for rows in slabs(len(self)):
            is_used[self.picks[rows]] = True
        used = SetColumn(self.offsets, self.item_ids, self.labels, np.flatnonzero(is_used))
        places, picked = np.cumsum(is_used) - 1, np.empty(len(self), object)
        distinct = used.packed().frozensets()
        with emptied_after_ctrl_c(distinct), emptied_after_ctrl_c(picked):
            for rows in slabs(len(self)):
                picked[rows] = distinct[places[self.picks[rows]]]
        return picked

    def ranks(self) -> Array:
        """The place of each row in the dictionary order of the ids."""
        packed = self.packed()
        return interruptibly(
            len(self), lambda: sets.dictionary_ranks(packed.offsets, packed.item_ids, len(self.labels))
        )


Columns: TypeAlias = dict[str, SetColumn | Array]


def from_levels(levels: Sequence[Ids]) -> tuple[Offsets, Ids]:
    """(offsets, item_ids) for 2-D arrays whose rows are itemsets."""
    sizes = np.array([0, *(level.shape[1] for level in levels)], np.int64).repeat([1, *map(len, levels)])
    return sizes.cumsum(), np.concatenate([np.empty(0, np.int32), *(level.reshape(-1) for level in levels)])
