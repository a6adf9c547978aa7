"""The sampling filter, a sequential test: drop a candidate that is too rare in the front of one random row order."""

import bisect
from collections.abc import Callable, Iterator

import numpy as np

from lshfim._common.types import Counts, Ids
from lshfim._kernels.base import chance_of_at_least
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database, draw_rows, take_rows
from lshfim._mining.job import Job, Options
from lshfim._mining.levels.candidates import Candidates, Listed, Unlisted
from lshfim._mining.levels.counter import MATRIX_BYTES, Counter
from lshfim._mining.levels.filter_base import Filter, Plan
from lshfim._mining.levels.level import BATCH_ITEMS, Level

FIRST_CHECKPOINT = 512
_ROW_READS = 2000  # drawing a row from memory takes as long as this many reads of bit vectors


def cutoff(n: int, min_count: int, drawn: int, chance: float) -> int:
    """The largest k such that an itemset on the threshold has fewer than k of `drawn` rows with at most this chance."""

    def is_too_strict(k: int) -> bool:
        return chance_of_at_least(n, n - min_count, drawn, drawn - k + 1) > chance

    return bisect.bisect_left(range(1, drawn + 1), True, key=is_too_strict)


class SamplingFilter(Filter):
    """The row order and the cutoffs are the same at every level, which is what keeps the bound at δ for any size."""

    def __init__(self, database: Database, index: Callable[[], RowIndex], job: Job) -> None:
        super().__init__(database, index, job)
        n = database.n_rows
        sizes = [FIRST_CHECKPOINT << i for i in range(32) if FIRST_CHECKPOINT << i <= n // 4 and job.min_count <= n]
        cutoffs = [cutoff(n, job.min_count, size, job.options.delta / len(sizes)) for size in sizes]
        self._checkpoints = [(size, least) for size, least in zip(sizes, cutoffs, strict=True) if least > 0]
        self._segments: list[Counter] = []  # the rows from each checkpoint to the next, drawn when first needed
        self._taken = np.zeros((n + 7) // 8, np.uint8)

    @staticmethod
    def miss_chance(options: Options) -> float:
        return options.delta

    def plan(self, candidates: Candidates) -> Plan:
        parameters = {
            "checkpoints": [size for size, _ in self._checkpoints],
            "cutoffs": [k for _, k in self._checkpoints],
        }
        if not self._checkpoints:
            return Plan({**parameters, "direct": "no checkpoint can drop a candidate"})
        return Plan(parameters, self.job.options.delta)

    def _segment(self, number: int, n_rows: int) -> Counter:
        if number == len(self._segments):
            run, n = self.job.tracker.run, self.database.n_rows
            seed = (self.job.options.seed + n_rows * 0x9E3779B97F4A7C15 + number) % 2**64
            rows = np.sort(draw_rows(self._taken, n, n_rows, seed))
            self._segments.append(Counter(take_rows(self.database, rows, run), run, MATRIX_BYTES * n_rows // n))
        return self._segments[number]

    def screen(self, candidates: Candidates) -> Iterator[Listed | Unlisted]:
        level = candidates.level
        if not self._checkpoints:
            yield from candidates.unfiltered()
            return
        size, least = self._checkpoints[0]
        # Only the pairs that pass the first checkpoint are listed, unless even those are too many to hold.
        if candidates.are_all_pairs and (
            found := self._segment(0, size).common_pairs(level.sets[:, 0], least, BATCH_ITEMS)
        ):
            self.reads += candidates.number * size
            order = np.argsort(found[0], kind="stable")
            yield self._test(level, found[0][order], found[1][order], found[2][order], n_passed=1)
            return
        for left, right, _ in candidates.listed():
            yield self._test(level, left, right, np.zeros(len(left), np.int64), n_passed=0)

    def _test(self, level: Level, left: Ids, right: Ids, counts: Counts, n_passed: int) -> Listed:
        """`counts` are those at the last of the checkpoints that these candidates have passed."""
        n, seen = self.database.n_rows, self._checkpoints[n_passed - 1][0] if n_passed else 0
        for number, (size, least) in enumerate(self._checkpoints[n_passed:], n_passed):
            # Stop once the candidates that are on course to fail would save less than another look costs.
            failing = np.count_nonzero(counts * size < least * seen)
            if seen and failing * n <= (size - seen) * (len(left) + _ROW_READS):
                break
            counts += self._segment(number, size - seen).count_joined(level, left, right, (size - seen) / n)
            self.reads, seen = self.reads + len(left) * (size - seen), size
            alive = np.flatnonzero(counts >= least)
            left, right, counts = left[alive], right[alive], counts[alive]
        return Listed(left, right)
