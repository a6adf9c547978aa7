"""Holding a level-wise run to `max_itemsets`."""

import math
from dataclasses import replace

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import say
from lshfim._common.types import NO_LIMIT, Counts, Ids
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT, Database
from lshfim._kernels.levels import most_perfect
from lshfim._mining.eclat import count_itemsets_of, too_many
from lshfim._mining.job import Job
from lshfim._mining.levels.level import Level

# A run counts its final itemsets ahead once. That reads all the data, so it waits until the run holds _MANY_SETS
# itemsets, and at least one for every _ENTRIES_A_SET non-zeros.
_MANY_SETS = 30_000
_ENTRIES_A_SET = 10
_MOST_MISSED = 10  # every filter is taken to find more than one itemset in this many


def most_held(job: Job) -> int:
    """The limit on the itemsets that a run holds, wanted or not."""
    return min(job.options.max_itemsets + DEFAULT_RESULT_LIMIT, 2**40)


class ItemsetLimit:
    """Refuses a run that will pass `max_itemsets`, as early as that can be known.

    Itemsets that are only on the way to the result must be held too, so they have a limit of their own.
    """

    def __init__(
        self, job: Job, all_are_wanted: bool = True, database: Database | None = None, miss_chance: float = 0.0
    ) -> None:
        self._job, self._database, self._all_are_wanted = job, database, all_are_wanted
        self._options, self._n_included, self._miss_chance = job.options, len(job.included), miss_chance
        self._n_wanted = self._n_held = 0
        self.most_held = most_held(job)
        self._looks_ahead_at = math.inf if database is None else max(_MANY_SETS, len(database.indices) / _ENTRIES_A_SET)

    def start(self, empty: Level, singles: Level) -> None:
        if self._options.min_len <= self._n_included <= self._options.max_len:
            self._n_wanted = len(empty.sets)
        self.add(1, singles.counts, np.zeros(len(singles.sets), np.int32), empty.counts)

    def add(self, size: int, counts: Counts, parents: Ids, parent_counts: Counts) -> None:
        """Take note of frequent sets of this size, each with the row of its prefix in the level before."""
        options, size = self._options, size + self._n_included
        self._n_held += len(counts)
        if options.min_len <= size <= options.max_len:
            self._n_wanted += len(counts)
        wanted, held = self._n_wanted, self._n_held
        # If p items are each in every row of one prefix, all their subsets are frequent with it.
        p = most_perfect(counts, parents, parent_counts)
        for extra in range(2, min(p, options.max_len - size + 1, 200) + 1):
            held += math.comb(p, extra)
            if size - 1 + extra >= options.min_len:
                wanted += math.comb(p, extra)
        if self._all_are_wanted and wanted > options.max_itemsets:
            raise self._refusal(are_wanted=True)
        if held > self.most_held:
            raise self._refusal(are_wanted=False)
        if self._n_held > self._looks_ahead_at:
            self._looks_ahead_at = math.inf
            if self._will_pass(options.max_itemsets, options.min_len):
                raise self._refusal(are_wanted=True)
            if options.min_len > 1 and self._will_pass(self.most_held, 1):
                raise self._refusal(are_wanted=False)

    def overflow(self, size: int) -> LimitError:
        """For a level that alone has more than `most_held` itemsets."""
        return self._refusal(are_wanted=size + self._n_included >= self._options.min_len)

    def _refusal(self, are_wanted: bool) -> LimitError:
        if are_wanted:
            return self._options.too_many() if self._database is None else too_many(self._database, self._job)
        return LimitError(
            say(
                "Mining level by level must hold every frequent itemset on the way, and there are too many. Use "
                "{method='auto'} on data in memory, raise {min_support}, set {max_len}, or raise {max_itemsets}."
            )
        )

    def _will_pass(self, most: int, min_len: int) -> bool:
        """Whether the run will find more than `most` itemsets.

        The default method counts them far sooner than the levels reach them. A filter may miss some, so its bar is
        higher.
        """
        if self._database is None or self._options.max_itemsets >= NO_LIMIT or self._miss_chance > 0.1:
            return False
        if self._miss_chance:
            most *= _MOST_MISSED
        options = replace(self._job.options, min_len=min_len, max_itemsets=min(most, NO_LIMIT))
        return count_itemsets_of(self._database, replace(self._job, options=options)) is None
