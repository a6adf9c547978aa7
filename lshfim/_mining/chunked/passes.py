"""Passes over a source: counted, and checked against the first."""

import contextlib
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from lshfim._common.errors import InputError
from lshfim._common.types import Counts, Ids, Offsets
from lshfim._kernels.base import Run
from lshfim._mining.chunked.budget import Budget
from lshfim._mining.chunked.partitioned import AnyTally, Partitioned, Plan
from lshfim._mining.chunked.tallies import CountPlan

Report = Callable[[str, int, int], object]


class Passes:
    def __init__(self, source: Partitioned, budget: Budget) -> None:
        self._source, self.budget = source, budget
        self._first: tuple[int, int] | None = None
        self.n_passes = 0
        self.labels: Sequence[Hashable] = ()  # as the chunks spell them, in the order of the result's ids

    def read(self, plan: Plan[AnyTally], run: Run, report: Report | None = None) -> AnyTally:
        self.n_passes += 1
        phase, total = f"pass {self.n_passes}", self._first[0] if self._first else 0

        def report_rows(done: int) -> None:
            if report is not None:
                report(phase, done, total)

        tally = self._source.read_once(plan, self.budget, run, report_rows)
        if self._first is None:
            self._first = tally.n_rows, tally.checksum
        if self._first != (tally.n_rows, tally.checksum):
            change = (
                f"{total:,} transactions at first and {tally.n_rows:,} now" if total != tally.n_rows else "other items"
            )
            raise InputError(
                f"The source changed between passes: it gave {change}. It must give the same transactions each time. "
                "A one-shot iterator inside it, a random sample or a file that is being written does not."
            )
        return tally

    def count_sets(self, offsets: Offsets, item_ids: Ids, run: Run) -> Counts:
        """One more pass, for itemsets in the result's ids."""
        used, ids = np.unique(item_ids, return_inverse=True)
        plan = CountPlan((), [self.labels[i] for i in used], offsets, ids.astype(np.int32))
        with contextlib.closing(self._source):
            return self.read(plan, run).set_counts
