"""What the level loop asks of a filter, and what the three LSH filters share."""

import math
from typing import Any, NamedTuple

from lshfim._job import Job, Options
from lshfim._kernels.data.database import Database
from lshfim._kernels.levels.collisions import collide
from lshfim._kernels.levels.lsh_family import Hasher
from lshfim._levels.level import Level, items_of
from lshfim._types import Ids

# Extreme epsilon or delta, or a tiny count, can ask for tables without bound. Such a level is counted directly.
MAX_POSITIONS = 1 << 22  # in all tables; or eight times the padded length, if that is more
MAX_TABLE_POSITIONS = 1 << 24
MAX_TABLE_BITS = 1 << 31  # of one table's sketch, over all items


class Plan(NamedTuple):
    """How one level is filtered."""

    parameters: dict[str, Any]
    miss_bound: float = 0.0
    patience: int | None = None  # the tries after which early_exit gives a query up


class Filter:
    """Passes every candidate, which is plain Apriori. One filter serves one run."""

    def __init__(self, database: Database, job: Job) -> None:
        self.database, self.job = database, job

    @staticmethod
    def is_exact(options: Options) -> bool:
        return True

    def plan(self, level: Level) -> Plan:
        """Called once for each level that has candidates, before they are screened."""
        return Plan({})

    def screen(self, level: Level, left: Ids, right: Ids) -> tuple[Ids, Ids, int]:
        """The pairs of rows of the level that pass, and the transactions read to decide."""
        return left, right, 0


class LevelShape(NamedTuple):
    """A level in the paper's terms."""

    n: int
    m: int
    heaviest: int  # A, the largest count
    n_items: int
    theta: float
    alpha: float

    @property
    def padded_length(self) -> int:
        return self.n + 2 * self.heaviest


class HashChoice(NamedTuple):
    """An LSH filter's choice for one level. With no family, the level is counted directly."""

    parameters: dict[str, Any]
    family: type[Hasher] | None = None
    arguments: tuple[int, ...] = ()
    needed: int = 1  # collisions
    miss_chance: float = 0.0  # for one frequent pair
    false_hits: float | None = None  # expected for one query; early_exit waits for 1 / delta times as many


def directly(parameters: dict[str, Any], reason: str) -> HashChoice:
    return HashChoice({**parameters, "direct": reason})


def is_affordable(shape: LevelShape, n_tables: float, positions_each: float) -> bool:
    return n_tables * positions_each <= max(MAX_POSITIONS, 8 * shape.padded_length) and positions_each <= min(
        MAX_TABLE_POSITIONS, MAX_TABLE_BITS / shape.n_items
    )


def whole_part(value: float) -> int:
    """The ceiling, at least 1, of a size that may have overflowed."""
    return max(math.ceil(min(value, 2.0**62)), 1)


class HashFilter(Filter):
    """Passes the pairs whose padded vectors collide. A subclass only chooses the parameters."""

    def __init__(self, database: Database, job: Job) -> None:
        super().__init__(database, job)
        self._miss_chances: dict[int, float] = {}
        self._family: Hasher | None = None
        self._needed = 1

    @staticmethod
    def is_exact(options: Options) -> bool:
        return False

    def choose(self, shape: LevelShape) -> HashChoice:
        raise NotImplementedError

    def plan(self, level: Level) -> Plan:
        options, size, n = self.job.options, level.size + 1, self.database.n_rows
        items, heaviest = items_of(level.sets, self.database.n_items), int(level.counts.max())
        hashing = self.choose(
            LevelShape(n, len(level.sets), heaviest, len(items), self.job.min_count / n, heaviest / n)
        )
        seed = (options.seed + size * 0x9E3779B97F4A7C15) % 2**64
        self._family = None
        if hashing.family is not None:
            self._family = hashing.family(self.database, items, heaviest, seed, *hashing.arguments)
        self._needed, self._miss_chances[size] = hashing.needed, hashing.miss_chance
        patience = None
        if options.early_exit and hashing.false_hits is not None:
            patience = whole_part(max(hashing.false_hits, 1) / options.delta)
            self._miss_chances[size] = 1.0
        # An itemset is missed only if the filter drops it or one of its subsets.
        bound = sum(min(math.comb(size, j), 2**1000) * chance for j, chance in self._miss_chances.items())
        return Plan(hashing.parameters | ({"patience": patience} if patience else {}), min(bound, 1.0), patience)

    def screen(self, level: Level, left: Ids, right: Ids) -> tuple[Ids, Ids, int]:
        if self._family is None:
            return left, right, 0
        passed, reads = collide(self._family, level.sets, level.counts, left, right, self._needed, self.job.tracker.run)
        return left[passed], right[passed], reads
