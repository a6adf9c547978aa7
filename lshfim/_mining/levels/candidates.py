"""A level's candidates, and the forms in which a filter passes them on to be counted."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from lshfim._common.types import Array, Counts, Flags, Ids
from lshfim._mining.job import Job
from lshfim._mining.levels.level import Level, PairCounts, candidate_batches

_LARGE_CLASS = 64


class Listed(NamedTuple):
    """Candidates as pairs of rows of the level. Those with one left row are together."""

    left: Ids
    right: Ids
    patience: int | Counts | None = None  # the fruitless tries after which early_exit gives a left row up


class Unlisted(NamedTuple):
    """Pairs of single items that are too many to list: those among `rows` of the level for which `are_in` holds."""

    n_pairs: int
    rows: Array
    are_in: Callable[[Ids, Ids], Flags] | None = None


class Counted(NamedTuple):
    """Pairs of single items that were counted as they passed: the frequent ones, or None if they are too many."""

    pairs: PairCounts | None
    n_passed: int


Survivors: TypeAlias = Listed | Unlisted | Counted


class Candidates:
    """What Apriori would count. At the second level that is every pair, so a large one need not be listed."""

    def __init__(self, level: Level, job: Job) -> None:
        self.level, self._job = level, job
        m = len(level.sets)
        self.are_all_pairs = level.size == 1 and m > _LARGE_CLASS
        self._number = m * (m - 1) // 2 if level.size == 1 else None
        self._only_batch: Listed | None = None

    @property
    def number(self) -> int:
        if self._number is None:
            self._number = sum(len(batch.left) for batch in self.listed())
        return self._number

    def exist(self) -> bool:
        return self.level.size == 1 or any(True for _ in self.listed())

    def listed(self) -> Iterator[Listed]:
        if self._only_batch is not None:
            yield self._only_batch
            return
        level, n_listed = self.level, 0
        for left, right, is_last in candidate_batches(level.sets, self._job.tracker.run):
            if is_last and n_listed == 0:
                self._only_batch, self._number = Listed(left, right), len(left)
            n_listed += len(left)
            yield Listed(left, right)
        self._number = n_listed

    def unfiltered(self) -> Iterator[Listed | Unlisted]:
        if self.are_all_pairs:
            yield Unlisted(self.number, np.arange(len(self.level.sets)))
        else:
            yield from self.listed()
