"""Counting the candidates that a filter has passed, and keeping those that meet the thresholds."""

import numpy as np

from lshfim._common.types import Counts, Flags, Ids
from lshfim._kernels.data import Database
from lshfim._kernels.levels import keep_frequent, unite
from lshfim._mining.job import Job
from lshfim._mining.levels.candidates import Counted, Listed, Survivors, Unlisted
from lshfim._mining.levels.counter import Counter, searched_pairs
from lshfim._mining.levels.level import Level, PairCounts
from lshfim._mining.levels.limit import ItemsetLimit

_NOT_COUNTED = -1


class Verifier:
    def __init__(self, counter: Counter, limit: ItemsetLimit, whole: Database, job: Job) -> None:
        """All-confidence is decided on the `whole` data. The counter has only the rows with the included items."""
        self._counter, self._limit, self._whole, self._job = counter, limit, whole, job
        self._top_included_count = whole.item_counts[job.included].max(initial=1)

    def strong(self, level: Level) -> Level:
        return level.where(self._are_strong(*level)) if self._job.options.min_all_confidence else level

    def _are_strong(self, sets: Ids, counts: Counts) -> Flags:
        top_item_counts = self._whole.item_counts[sets].max(axis=1, initial=self._top_included_count)
        return counts / top_item_counts >= self._job.options.min_all_confidence  # type: ignore[no-any-return]

    def verify(self, level: Level, survivors: Survivors) -> tuple[PairCounts, int]:
        """The frequent ones, and how many were counted."""
        if isinstance(survivors, Counted):
            if survivors.pairs is None:
                raise self._limit.overflow(2)
            (left, right, counts), n_counted = survivors.pairs, survivors.n_passed
        elif isinstance(survivors, Unlisted):
            (left, right, counts), n_counted = self._count_unlisted(level, survivors), survivors.n_pairs
        else:
            left, right, counts = survivors.left, survivors.right, self._count_listed(level, survivors)
            n_counted = len(counts) if survivors.patience is None else int(np.count_nonzero(counts != _NOT_COUNTED))
        left, right, counts = keep_frequent(left, right, counts, self._job.min_count)
        if self._job.options.min_all_confidence:
            kept = self._are_strong(unite(level.sets, left, right), counts)
            left, right, counts = left[kept], right[kept], counts[kept]
        self._limit.add(level.size + 1, counts, left, level.counts)
        return (left, right, counts), n_counted

    def _count_unlisted(self, level: Level, pairs: Unlisted) -> PairCounts:
        job, rows = self._job, pairs.rows.astype(np.int32)
        items, most, strength = level.sets[rows, 0], self._limit.most_held, job.options.min_all_confidence
        if strength:
            found = searched_pairs(self._whole, items, job.included, job.min_count, strength, most, job.tracker.run)
        else:
            found = self._counter.common_pairs(items, job.min_count, most)
        if found is None:
            raise self._limit.overflow(2)
        left, right, counts = rows[found[0]], rows[found[1]], found[2]
        if pairs.are_in is None:
            return left, right, counts
        kept = pairs.are_in(left, right)
        return left[kept], right[kept], counts[kept]

    def _count_listed(self, level: Level, pairs: Listed) -> Counts:
        left, right, patience = pairs
        if patience is None:
            return self._counter.count_joined(level, left, right)
        # The paper's rule (*): give a query up if its first `patience` tries are all infrequent.
        is_early = np.arange(len(left)) - np.searchsorted(left, left) < patience
        counts = np.full(len(left), _NOT_COUNTED, np.int64)
        counts[is_early] = self._counter.count_joined(level, left[is_early], right[is_early])
        is_late = ~is_early & np.isin(left, left[counts >= self._job.min_count])
        counts[is_late] = self._counter.count_joined(level, left[is_late], right[is_late])
        return counts
