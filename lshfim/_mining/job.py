"""What every method is given, and what it gives back."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import LimitError
from lshfim._common.messages import passing, say, with_commas
from lshfim._common.progress import Progress, Tracker
from lshfim._common.types import NO_LIMIT, Counts, Ids, Labels, Offsets
from lshfim._kernels.eclat import least_count
from lshfim._results.stats import LevelStats


@dataclass(frozen=True)
class Options:
    """The options of `mine`, checked. A limit of None has become NO_LIMIT."""

    min_support: float | None
    min_count: int
    min_all_confidence: float  # or 0
    top_k: int
    by: str
    method: str
    target: str
    min_len: int
    max_len: int
    include: tuple[Hashable, ...]
    exclude: tuple[Hashable, ...]
    epsilon: float
    delta: float
    early_exit: bool
    bands: bool
    seed: int
    n_threads: int
    max_itemsets: int
    memory_limit: int | None
    progress: bool | Callable[[Progress], object] | None

    @property
    def uses_all_confidence(self) -> bool:
        return self.min_all_confidence > 0 or self.by == "all_confidence"

    @property
    def is_sifted(self) -> bool:
        """Whether the search finds candidates, which must all be held before the itemsets among them are known."""
        return self.target == "generators" or (self.target == "maximal" and self.min_all_confidence > 0)

    def least_count(self, n_rows: int) -> int:
        return self.min_count if self.min_support is None else least_count(self.min_support, n_rows)

    def too_many(self, finding: str = "") -> LimitError:
        """`finding` is a sentence on the threshold that would fit, with a space before it."""
        if self.max_itemsets >= NO_LIMIT:
            ways = say("Raise {min_support} or {min_count}, or set {max_len}.")
            return LimitError(say("There are far too many itemsets to store. {}", ways))
        return LimitError(
            say(
                "There are more than {} itemsets.{} Raise {min_support} or {min_count}, set {max_len} or {top_k}, "
                "ask for {}, or raise {max_itemsets} ({max_itemsets=None} lifts it).",
                passing(max_itemsets=with_commas(self.max_itemsets)),
                finding,
                say("{target='maximal'}" if self.uses_all_confidence else "{target='closed'} or 'maximal'"),
            )
        )


@dataclass(slots=True)  # not frozen, which would take longer to make than a small job's search
class Job:
    options: Options
    min_count: int
    included: Ids
    excluded: Ids
    tracker: Tracker

    @property
    def is_hopeless(self) -> bool:
        """Whether an item that every itemset must have is not in the data."""
        return len(self.included) < len(self.options.include)


class DataSummary(NamedTuple):
    """The size, the labels and the item counts of the whole data."""

    n_rows: int
    labels: Labels
    item_counts: Counts


class FoundSets(NamedTuple):
    offsets: Offsets
    item_ids: Ids
    counts: Counts
    reads: int
    levels: tuple[LevelStats, ...] = ()

    @classmethod
    def nothing(cls) -> "FoundSets":
        return cls(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.int64), 0)


def job_for(options: Options, ids: Mapping[Hashable, int], n_rows: int, tracker: Tracker) -> Job:
    """`ids` has the id of each label, and may be empty if no option names an item."""
    included = checks.known_ids("include", options.include, ids)
    excluded = checks.known_ids("exclude", options.exclude, ids)
    return Job(options, options.least_count(n_rows), included, excluded, tracker)
