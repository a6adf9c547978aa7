"""A uniform sample of bounded size from rows whose number is not known: those with the lowest random priorities."""

import numpy as np

from lshfim._common.types import Floats, Ids, Offsets
from lshfim._data.coding import stack_rows
from lshfim._kernels.data import take_sets


class Sample:
    """Holds exactly the rows whose priority is below `cutoff`. Two samples merge into one of the union."""

    def __init__(self, capacity: int, most: float) -> None:
        self.capacity, self.cutoff = capacity, most
        self._parts: list[tuple[Offsets, Ids, Floats]] = []
        self._size = 0

    def add(self, indptr: Offsets, indices: Ids, priorities: Floats, new_ids: Ids) -> None:
        """Offer rows whose ids are to be renamed by `new_ids`."""
        picks = np.flatnonzero(priorities < self.cutoff)
        indptr, indices = take_sets(indptr, indices, picks)
        self._parts.append((indptr, new_ids[indices], priorities[picks]))
        self._size += len(indices) + 4 * len(picks) + 100  # a row's offset and priority take the room of four ids
        if self._size > self.capacity:
            self._shrink(0.75 * self.capacity)

    def merge(self, other: "Sample", new_ids: Ids) -> None:
        self.cutoff = min(self.cutoff, other.cutoff)
        for part in other._parts:
            self.add(*part, new_ids)

    def _shrink(self, room: float) -> None:
        priorities = np.concatenate([part[2] for part in self._parts])
        sizes = np.concatenate([np.diff(part[0]) + 4 for part in self._parts])
        order = np.argsort(priorities)
        n_kept = int(np.searchsorted(np.cumsum(sizes[order]), room))
        if n_kept < len(order):
            self.cutoff = min(self.cutoff, float(priorities[order[n_kept]]))
        del sizes, order
        self._parts = [(*self.rows(), priorities[priorities < self.cutoff])]
        self._size = len(self._parts[0][1]) + 4 * len(self._parts[0][2])

    def rows(self) -> tuple[Offsets, Ids]:
        return stack_rows([take_sets(*part[:2], np.flatnonzero(part[2] < self.cutoff)) for part in self._parts])
