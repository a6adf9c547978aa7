"""Choosing how each pair of bands is hashed, or that it is counted directly."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from lshfim._kernels.levels import Hasher

# Extreme epsilon or delta, or a tiny count, can ask for tables without bound. Such pairs are counted directly.
MAX_POSITIONS = 1 << 22  # in all tables; or eight times the padded length, if that is more
MAX_TABLE_POSITIONS = 1 << 24
MAX_TABLE_BITS = 1 << 31  # of one table's sketch, over all items
MAX_KEYS = 1 << 25  # for one pair of bands
_LISTED_ROWS = 1 << 25  # of the itemsets that are read whole; or a few times the data, if that is more

# These trade time, in cycles, against reads. They can change which itemsets are missed.
_SAVED_CANDIDATE = 4000  # the most time that is spent to save counting one candidate
_LEVEL_ENTRY = 2500  # the most time for a level's hashing, for each set bit of its itemsets' vectors
_FREE = 2e6  # this much time in each level is too little to count
_KEY = 12  # to look one key up
_COLLISION = 4
_SURVIVOR = 30  # to list one candidate that passes
_LEAST_SAVING = 0.2  # the share of the reads that hashing must save
_FOR_EPSILON = 0.15  # the share of the reads that it is worth to drop the far pairs, as epsilon asks


class Shape(NamedTuple):
    """A pair of bands in the paper's terms. With one band, it is the level."""

    n: int
    m: int  # itemsets
    top_counts: tuple[int, int]  # the largest count on the stored side, and on the query side
    min_count: int
    n_items: int
    n_candidates: int
    n_keyed: int  # itemsets on the two sides; within one band, each is on both
    entries: float  # the set bits of the itemsets' padded vectors
    overlap: float  # of a typical candidate, if its two itemsets were independent
    row_length: float

    @property
    def theta(self) -> float:
        return self.min_count / self.n

    @property
    def alpha(self) -> float:
        return sum(self.top_counts) / 2 / self.n

    @property
    def padded_length(self) -> int:
        return self.n + sum(self.top_counts)

    def distance(self, overlap: float) -> float:
        return sum(self.top_counts) - 2 * overlap

    def similarity(self, overlap: float) -> float:
        return overlap / (sum(self.top_counts) - overlap)

    def sketch_cycles(self, n_positions: float) -> float:
        return n_positions * (60 + 6 * self.row_length + self.n_items / 200)


class Choice(NamedTuple):
    """One way to hash a pair of bands, with what it is expected to cost. With no family, they are counted directly."""

    parameters: dict[str, Any]
    family: type[Hasher] | None = None
    arguments: tuple[int, ...] = ()
    n_tables: int = 0
    needed: int = 1  # the collisions that a pair needs to pass
    reads: float = 0  # for one itemset, as a share of n
    cycles: float = 0  # to make all keys
    collisions: float = 0  # of a typical candidate
    pass_chance: float = 1  # of a typical candidate
    meets_epsilon: bool = False
    false_hits: float | None = None  # expected for one query; early_exit waits for 1 / delta times as many

    def directly(self, reason: str) -> "Choice":
        return Choice({**self.parameters, "direct": reason})


def is_affordable(shape: Shape, n_tables: float, positions_each: float) -> bool:
    return n_tables * positions_each <= max(MAX_POSITIONS, 8 * shape.padded_length) and positions_each <= min(
        MAX_TABLE_POSITIONS, MAX_TABLE_BITS / shape.n_items
    )


def whole_part(value: float) -> int:
    """The ceiling, at least 1, of a size that may have overflowed."""
    return max(math.ceil(min(value, 2.0**62)), 1)


# A family's choices for a shape. It need offer none that takes more than the given cycles.
Offer: TypeAlias = Callable[[Shape, float], Iterable[Choice]]


class _Cost(NamedTuple):
    cycles: float
    candidates: float  # the reads, in units of n
    choice: Choice | None


def _costs(shape: Shape, offer: Offer, frequent_share: float, free: float) -> list[_Cost]:
    direct = (1 - _LEAST_SAVING) * shape.n_candidates
    costs, most_saved = [_Cost(0, direct, None)], direct - frequent_share * shape.n_candidates
    if most_saved <= 0 or shape.overlap >= shape.min_count:
        return costs
    rows_fit = shape.entries <= max(_LISTED_ROWS, 4 * shape.n * shape.row_length)
    for choice in offer(shape, _SAVED_CANDIDATE * (most_saved + _FOR_EPSILON * shape.n_candidates) + free):
        passing = shape.n_candidates * (frequent_share + (1 - frequent_share) * choice.pass_chance)
        n_keys, reads = shape.n_keyed * choice.n_tables, shape.m * choice.reads + passing
        if reads < direct and n_keys <= MAX_KEYS and (rows_fit or "whole" not in choice.parameters):
            cycles = choice.cycles + _KEY * n_keys + _COLLISION * choice.collisions * shape.n_candidates
            bonus = _FOR_EPSILON * shape.n_candidates if choice.meets_epsilon else 0
            costs.append(_Cost(max(cycles + _SURVIVOR * passing - free, 0), reads - bonus, choice))
    return costs


def choose_together(shapes: Sequence[Shape], offer: Offer, entries: int, frequent_share: float) -> list[Choice | None]:
    """For each pair of bands, the choice that reads least at one price for time, or None to count it directly.

    The price rises until the level's time is in proportion to its `entries`. `frequent_share` is the share of the
    candidates that are expected to be frequent, and so to pass any filter.
    """
    costs = [_costs(shape, offer, frequent_share, _FREE / len(shapes)) for shape in shapes]
    worth = float(_SAVED_CANDIDATE)
    while True:
        best = [min(each, key=lambda cost: cost.cycles + worth * cost.candidates) for each in costs]
        if sum(cost.cycles for cost in best) <= _LEVEL_ENTRY * entries:
            return [cost.choice for cost in best]
        worth /= 1.5
