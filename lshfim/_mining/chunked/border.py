"""Toivonen's algorithm: count what a sample makes likely, and the border around it, until nothing is left open.

Each round joins level after level as Apriori does, guessing from the sample wherever a count is not yet known, and
then counts all that it guessed about in one pass. A level is final once it was joined from a final one and all its
candidates are counted. So the sample decides only the number of passes, never the answer.
"""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import say
from lshfim._common.types import Ids
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT, Database
from lshfim._kernels.levels import unite
from lshfim._mining.chunked.pairs import add_pairs, in_order, n_pairs, pair_ranges, pairs_reaching
from lshfim._mining.chunked.passes import Passes
from lshfim._mining.chunked.tallies import Counting, CountPlan
from lshfim._mining.job import Job
from lshfim._mining.levels.counter import Counter
from lshfim._mining.levels.level import BATCH_ITEMS, Level, candidate_batches, positions_in
from lshfim._mining.levels.limit import ItemsetLimit
from lshfim._results.columns import from_levels

UNKNOWN = -1
_DEVIATIONS = 3.5  # a frequent itemset falls this far short in the sample about once in 5,000
_MOST_GUESSES = 4_000_000  # beyond this, another pass is cheaper than counting what may not be needed
_MOST_PAIR_PASSES = 200


def _bytes_of(sets: Ids) -> int:
    return sets.nbytes + 24 * len(sets)  # with an offset and two counts for each


class Border:
    """Ids here are positions among the frequent items, whose labels are `labels`."""

    def __init__(
        self, passes: Passes, sample: Database, included: Sequence[Hashable], labels: Sequence[Hashable], job: Job
    ) -> None:
        self._passes, self._sample, self._included, self._labels, self._job = passes, sample, included, labels, job
        self._budget, self._run = passes.budget, job.tracker.run
        self._in_sample = Counter(sample, self._run, self._budget.set_bytes // 4)
        self._final: list[Level] = []
        self._counted: dict[int, Level] = {}  # for sizes that are not final, frequent or not

    def frequent_levels(self, first: list[Level], longest: int, guard: ItemsetLimit) -> list[Level]:
        """The given levels 0 and 1, and the frequent itemsets from there up to size `longest`."""
        self._final, self._guard, self._longest = list(first), guard, longest
        if len(self._labels) < 2 or longest < 2:
            return self._final
        expected = self._job.min_count * self._sample.n_rows / int(first[0].counts[0])
        least = max(expected - _DEVIATIONS * math.sqrt(expected), expected / 2, 1)
        self._count_pairs(least)
        while len(self._final[-1].sets) > 1 and self._final[-1].size < longest:
            candidates = self._needed_candidates()
            if (candidates.counts != UNKNOWN).all():
                self._finish(candidates.where(candidates.counts >= self._job.min_count))
            else:
                # The sample has misled, so guess more freely from here on.
                least = least / 2 if least > 1 else 0
                self._count_with_guesses(candidates, least)
        return self._final

    def _count_pairs(self, least: float) -> None:
        """Count all pairs, which need no list. If they fit one pass, it also counts the guessed longer itemsets."""
        self._budget.require(
            16 * n_pairs(range(len(self._labels))) / _MOST_PAIR_PASSES, f"{len(self._labels):,} frequent items"
        )
        ranges = list(pair_ranges(len(self._labels), self._budget.set_bytes // 16))
        guesses = []
        if len(ranges) == 1:
            counts = np.zeros(n_pairs(ranges[0]), np.int64)
            add_pairs(self._sample, ranges[0], counts, self._run)
            likely = in_order([pairs_reaching(least, ranges[0], counts)])
            del counts
            guesses = self._guesses_after(likely.sets, least, [])
        parts = []
        for highs in ranges:
            parts.append(pairs_reaching(self._job.min_count, highs, self._count(guesses, highs).pair_counts))
            self._budget.require(sum(_bytes_of(part.sets) for part in parts), "the frequent pairs")
            if sum(len(part.sets) for part in parts) > self._job.options.max_itemsets + DEFAULT_RESULT_LIMIT:
                raise self._job.options.too_many()
        self._finish(in_order(parts))
        if len(ranges) > 1 and len(self._final[-1].sets) > 1 and self._longest > 2:
            self._count_with_guesses(self._needed_candidates(), least)

    def _needed_candidates(self) -> Level:
        """The candidates after the last final level. They must fit, so earlier guesses give way to them."""
        sets = self._final[-1].sets
        size, parts, n_bytes = sets.shape[1] + 1, [], 0
        for part in self._joined(sets):
            parts.append(part)
            n_bytes += _bytes_of(part)
            if self._held_without([size]) + n_bytes > self._budget.set_bytes:
                self._counted = {size: self._counted[size]} if size in self._counted else {}
            self._budget.require(self._held_without([size]) + n_bytes, f"the candidates of size {size}")
            if len(parts) * BATCH_ITEMS >= 2**31 and self._budget.limit is None:
                raise LimitError(say("There are too many candidates to hold. Raise {min_support} or set {max_len}."))
        return self._with_known_counts(parts, size)

    def _guesses_after(self, sets: Ids, least: float, pending: list[Level]) -> list[Level]:
        """`pending`, followed by as many whole levels of guessed candidates as fit the budget.

        The first is joined from `sets`, and each later one from the sets of the level before that are likely to be
        frequent.
        """
        levels = list(pending)
        while len(sets) > 1 and sets.shape[1] < self._longest:
            size, parts = sets.shape[1] + 1, []
            n_bytes = self._held_without([size, *(level.size for level in levels)])
            n_bytes += sum(_bytes_of(level.sets) for level in levels)
            n_sets = sum(len(level.sets) for level in levels)
            for part in self._joined(sets):
                parts.append(part)
                n_bytes, n_sets = n_bytes + _bytes_of(part), n_sets + len(part)
                if n_bytes > self._budget.set_bytes or n_sets > _MOST_GUESSES:
                    return levels
            levels.append(self._with_known_counts(parts, size))
            sets = self._likely(levels[-1], least)
        return levels

    def _count_with_guesses(self, needed: Level, least: float) -> None:
        self._count(self._guesses_after(self._likely(needed, least), least, [needed]))

    def _joined(self, sets: Ids) -> Iterator[Ids]:
        for left, right, _ in candidate_batches(sets, self._run, min(BATCH_ITEMS, self._budget.set_bytes // 64)):
            yield unite(sets, left, right)

    def _held_without(self, replaced_sizes: list[int]) -> int:
        kept = [level for size, level in self._counted.items() if size not in replaced_sizes]
        return sum(_bytes_of(level.sets) for level in (*self._final, *kept))

    def _with_known_counts(self, parts: list[Ids], size: int) -> Level:
        """Join the parts into a level, with any counts that are known. `parts` is emptied, to save memory."""
        sets = np.concatenate([np.empty((0, size), np.int32), *parts])
        parts.clear()
        known = self._counted.get(size, Level.joined([], size))
        return Level(sets, np.append(known.counts, UNKNOWN)[positions_in(known.sets, sets, self._run)])

    def _likely(self, level: Level, least: float) -> Ids:
        """The sets that are known to be frequent, or have at least the count `least` in the sample."""
        is_likely, is_unknown = level.counts >= self._job.min_count, level.counts == UNKNOWN
        is_likely[is_unknown] = self._in_sample.count(level.sets[is_unknown]) >= least
        return level.sets[is_likely]

    def _count(self, levels: list[Level], pair_highs: range = range(0)) -> Counting:
        """One pass, which fills in the unknown counts."""
        unknown = [level.counts == UNKNOWN for level in levels]
        columns = from_levels([level.sets[rows] for level, rows in zip(levels, unknown, strict=True)])
        plan = CountPlan(self._included, self._labels, *columns, pair_highs)
        tally = self._passes.read(plan, self._run, self._job.tracker.step)
        ends = np.cumsum([rows.sum() for rows in unknown], dtype=np.int64)
        for level, rows, counts in zip(levels, unknown, np.split(tally.set_counts, ends), strict=False):
            level.counts[rows] = counts
            self._counted[level.size] = level
        return tally

    def _finish(self, level: Level) -> None:
        parents = positions_in(self._final[-1].sets, level.sets[:, :-1], self._run)
        self._guard.add(level.size, level.counts, parents.astype(np.int32), self._final[-1].counts)
        self._final.append(level)
        self._counted.pop(level.size, None)
