"""A level of itemsets, and what any level-wise miner does with levels."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from lshfim._common.types import Array, Counts, Ids, Offsets
from lshfim._common.waiting import interruptibly
from lshfim._kernels.base import Run
from lshfim._kernels.data import find_sets
from lshfim._kernels.levels import Joiner, unite
from lshfim._mining.job import Job
from lshfim._results.columns import as_columns, from_levels

BATCH_ITEMS = 1 << 22  # in the candidates of one batch, which bounds the memory of a wide level

PairCounts: TypeAlias = tuple[Ids, Ids, Counts]  # two rows of a level, and the count of their union
_NO_PAIRS: PairCounts = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.int64)


class Level(NamedTuple):
    """Itemsets of one size: rows of ascending ids, in dictionary order."""

    sets: Ids
    counts: Counts

    @property
    def size(self) -> int:
        return int(self.sets.shape[1])

    def where(self, rows: Array) -> "Level":
        return Level(self.sets[rows], self.counts[rows])

    def extended(self, parts: Sequence[PairCounts]) -> "Level":
        """The next level, from pairs of this one's rows. Only those of single items may come in any order."""
        left, right, counts = parts[0] if len(parts) == 1 else map(np.concatenate, zip(_NO_PAIRS, *parts, strict=True))
        if self.size == 1:
            left, right = np.minimum(left, right), np.maximum(left, right)
            order = interruptibly(len(left), (left.astype(np.int64) * len(self.sets) + right).argsort)
            left, right, counts = left[order], right[order], counts[order]
        return Level(unite(self.sets, left, right), counts)

    @classmethod
    def joined(cls, parts: Sequence["Level"], size: int) -> "Level":
        return cls(
            np.concatenate([np.empty((0, size), np.int32), *(part.sets for part in parts)]),
            np.concatenate([np.empty(0, np.int64), *(part.counts for part in parts)]),
        )


def positions_in(sets: Ids, wanted: Ids, run: Run) -> Array:
    """The row of `sets` that equals each wanted row, or -1."""
    return find_sets(*as_columns(sets), *as_columns(wanted), 2**31 - 1, run)


def items_of(sets: Ids, n_items: int) -> Array:
    is_used = np.zeros(n_items, bool)
    is_used[sets.reshape(-1)] = True
    return np.flatnonzero(is_used)


def pairs_at(positions: Array, highs: range) -> tuple[Ids, Ids]:
    """The lower and the higher item of pairs that are counted in order of the higher, and then of the lower."""
    lengths = np.arange(highs.start, highs.stop)
    starts = np.cumsum(lengths) - lengths
    row = np.searchsorted(starts, positions, "right") - 1
    return (positions - starts[row]).astype(np.int32), (row + highs.start).astype(np.int32)


def candidate_batches(sets: Ids, run: Run, batch_items: int = BATCH_ITEMS) -> Iterator[tuple[Ids, Ids, bool]]:
    """The candidates one item longer, as pairs of rows, and whether the batch is known to be the last."""
    joiner = Joiner(sets, 2**31 - 1, run)
    while joiner.position < len(sets):
        left, right = joiner.next_batch(max(batch_items // (sets.shape[1] + 1), 1))
        if len(left):
            yield left, right, joiner.position == len(sets)


def first_levels(n_rows: int, item_counts: Counts, job: Job) -> list[Level]:
    """The empty set and the single items, within the rows that hold the included items."""
    is_frequent = item_counts >= job.min_count
    is_frequent[job.included] = is_frequent[job.excluded] = False
    items = np.flatnonzero(is_frequent).astype(np.int32)
    n_empty = 1 if n_rows >= job.min_count else 0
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
