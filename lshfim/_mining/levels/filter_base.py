"""What the level loop asks of a filter."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database
from lshfim._mining.job import Job, Options
from lshfim._mining.levels.candidates import Candidates, Survivors


class Plan(NamedTuple):
    """How one level is filtered."""

    parameters: dict[str, Any]
    miss_bound: float = 0.0


class Filter:
    """Passes every candidate, which is plain Apriori. One filter serves one run."""

    def __init__(self, database: Database, index: Callable[[], RowIndex], job: Job) -> None:
        """`index` gives the rows of each item. It is made on first use."""
        self.database, self.index, self.job = database, index, job
        self.reads = 0  # the transactions that it has read, to decide

    @staticmethod
    def miss_chance(options: Options) -> float:
        """A bound on the chance that it drops a given frequent candidate. It is 0 for an exact method."""
        return 0.0

    def plan(self, candidates: Candidates) -> Plan:
        """Called once for each level that has candidates, before they are screened."""
        return Plan({})

    def screen(self, candidates: Candidates) -> Iterator[Survivors]:
        """The candidates that pass, some at a time."""
        return candidates.unfiltered()
