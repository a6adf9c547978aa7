"""A level of itemsets, and what any level-wise miner does with levels."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lshfim._eclat import count_up_to, too_many
from lshfim._errors import LimitError
from lshfim._job import Job
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data import set_lookup
from lshfim._kernels.data.database import Database
from lshfim._kernels.data.sets import DEFAULT_RESULT_LIMIT
from lshfim._kernels.levels.join import Joiner
from lshfim._messages import say
from lshfim._results.columns import from_levels
from lshfim._types import NO_LIMIT, Array, Counts, Ids, Offsets

BATCH_ITEMS = 1 << 22  # in the candidates of one batch, which bounds the memory of a wide level
_MANY_SETS = 30_000  # a run that holds more looks ahead, once
_MOST_MISSED = 10  # no filter finds as few as one itemset in this many


class Level(NamedTuple):
    """Itemsets of one size: rows of ascending ids, in dictionary order."""

    sets: Ids
    counts: Counts

    @property
    def size(self) -> int:
        return int(self.sets.shape[1])

    def where(self, rows: Array) -> "Level":
        return Level(self.sets[rows], self.counts[rows])

    @classmethod
    def joined(cls, parts: Sequence["Level"], size: int) -> "Level":
        return cls(
            np.concatenate([np.empty((0, size), np.int32), *(part.sets for part in parts)]),
            np.concatenate([np.empty(0, np.int64), *(part.counts for part in parts)]),
        )


def as_columns(sets: Ids) -> tuple[Offsets, Ids]:
    return np.arange(len(sets) + 1, dtype=np.int64) * sets.shape[1], np.ascontiguousarray(sets).reshape(-1)


def positions_in(sets: Ids, wanted: Ids, run: Run) -> Array:
    """The row of `sets` that equals each wanted row, or -1."""
    return set_lookup.find(*as_columns(sets), *as_columns(wanted), 2**31 - 1, run)


def items_of(sets: Ids, n_items: int) -> Array:
    is_used = np.zeros(n_items, bool)
    is_used[sets.reshape(-1)] = True
    return np.flatnonzero(is_used)


def candidate_batches(sets: Ids, run: Run, batch_items: int = BATCH_ITEMS) -> Iterator[tuple[Ids, Ids]]:
    """The candidates one item longer, as pairs of rows."""
    joiner = Joiner(sets, 2**31 - 1, run)
    while joiner.position < len(sets):
        left, right = joiner.next_batch(max(batch_items // (sets.shape[1] + 1), 1))
        if len(left):
            yield left, right


def first_levels(n_rows: int, item_counts: Counts, job: Job) -> list[Level]:
    """The empty set and the single items, within the rows that hold the included items."""
    is_frequent = item_counts >= job.min_count
    is_frequent[job.included] = is_frequent[job.excluded] = False
    items = np.flatnonzero(is_frequent).astype(np.int32)
    n_empty = int(n_rows >= job.min_count)
    return [
        Level(np.empty((n_empty, 0), np.int32), np.full(n_empty, n_rows, np.int64)),
        Level(items[:, None], item_counts[items]),
    ]


def with_included(sets: Ids, included: Ids) -> Ids:
    if len(included) == 0:
        return sets
    return np.sort(np.hstack([sets, np.broadcast_to(included, (len(sets), len(included)))]), axis=1)


def assemble(levels: Sequence[Level], job: Job) -> tuple[Offsets, Ids, Counts]:
    """The columns of the result: the levels of a wanted size, with the included items put back."""
    options = job.options
    wanted = [level for level in levels if options.min_len <= level.size + len(job.included) <= options.max_len]
    counts = np.concatenate([np.empty(0, np.int64), *(level.counts for level in wanted)])
    return *from_levels([with_included(level.sets, job.included) for level in wanted]), counts


class ItemsetLimit:
    """Refuses a run that will pass `max_itemsets`, as early as that can be known.

    Itemsets that are only on the way to the result must be held too, so they have a limit of their own.
    """

    def __init__(self, job: Job, all_are_wanted: bool = True, database: Database | None = None) -> None:
        self._job, self._database, self._all_are_wanted = job, database, all_are_wanted
        self._options, self._n_included = job.options, len(job.included)
        self._n_wanted = self._n_held = 0
        self._may_look_ahead = database is not None

    def start(self, empty: Level, singles: Level) -> None:
        self._n_wanted = len(empty.sets) * (self._options.min_len <= self._n_included <= self._options.max_len)
        self.add(1, singles.counts, np.zeros(len(singles.sets), np.intp), empty.counts)

    def add(self, size: int, counts: Counts, parents: Array, parent_counts: Counts) -> None:
        """Take note of frequent sets of this size, each with the row of its prefix in the level before."""
        options, size = self._options, size + self._n_included
        self._n_held += len(counts)
        self._n_wanted += len(counts) * (options.min_len <= size <= options.max_len)
        wanted, held = self._n_wanted, self._n_held
        # If p items are each in every row of one prefix, all their subsets are frequent with it.
        perfect = parents[counts == parent_counts[parents]]
        p = int(np.bincount(perfect - perfect[0]).max()) if len(perfect) else 0
        for extra in range(2, min(p, options.max_len - size + 1, 200) + 1):
            held += math.comb(p, extra)
            wanted += math.comb(p, extra) * (size - 1 + extra >= options.min_len)
        most_held = min(options.max_itemsets + DEFAULT_RESULT_LIMIT, 2**40)
        is_too_many = self._all_are_wanted and wanted > options.max_itemsets
        if self._may_look_ahead and self._n_held > _MANY_SETS and not is_too_many and held <= most_held:
            self._may_look_ahead = False
            is_too_many = self._will_pass(options.max_itemsets, options.min_len)
            held += most_held * (not is_too_many and options.min_len > 1 and self._will_pass(most_held, 1))
        if is_too_many:
            raise options.too_many() if self._database is None else too_many(self._database, self._job)
        if held > most_held:
            raise LimitError(
                say(
                    "Mining level by level must hold every frequent itemset on the way, and there are too many. Use "
                    "{method='auto'} on data in memory, raise {min_support}, set {max_len}, or raise {max_itemsets}."
                )
            )

    def _will_pass(self, most: int, min_len: int) -> bool:
        """The default method counts itemsets far sooner than the levels reach them. A filter may miss a part."""
        options = self._options
        if self._database is None or options.max_itemsets >= NO_LIMIT or options.early_exit or options.delta > 0.1:
            return False
        most *= 1 if options.method in ("apriori", "covering") else _MOST_MISSED
        return count_up_to(min(most, NO_LIMIT), self._database, self._job, min_len=min_len) is None
