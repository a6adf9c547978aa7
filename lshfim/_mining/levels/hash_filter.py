"""What the three LSH filters share: the paper's algorithm, run on each pair of bands."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from lshfim._common.types import NO_LIMIT
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database
from lshfim._kernels.levels import Buckets, Hasher, collide
from lshfim._mining.job import Job, Options
from lshfim._mining.levels.bands import BandPair, Bands
from lshfim._mining.levels.candidates import Candidates, Listed, Survivors
from lshfim._mining.levels.filter_base import Filter, Plan
from lshfim._mining.levels.hash_choices import Choice, Shape, choose_together, whole_part
from lshfim._mining.levels.level import Level, items_of
from lshfim._mining.levels.wide_pairs import JoinedLevel, is_wide, join_level

_BAND_FACTS = ("counts", "min_count", "candidates")
_BATCH_PAIRS = 1 << 18
_BUCKET_ENTRIES = 1 << 25  # of about 10 bytes each
_MOST_COLLISIONS = 32  # of a typical pair, beyond those needed


class HashFilter(Filter):
    """Passes the pairs whose padded vectors collide. A subclass only offers parameters."""

    def __init__(self, database: Database, index: Callable[[], RowIndex], job: Job) -> None:
        super().__init__(database, index, job)
        self._miss_chances: dict[int, float] = {}
        self._n_earlier = 0  # the candidates of the level before
        self._joined: JoinedLevel | None = None

    @staticmethod
    def miss_chance(options: Options) -> float:
        return options.delta

    def as_printed(self, shape: Shape) -> Choice:
        """The parameters as the paper prints them, with no planning."""
        raise NotImplementedError

    def offer(self, shape: Shape, most_cycles: float) -> Iterator[Choice]:
        """Choices that all keep the guarantee, from few tables to as many as epsilon asks for."""
        raise NotImplementedError

    def plain_parameters(self, shape: Shape) -> dict[str, int]:
        """Parameters that keep the guarantee, to report for a pair of bands that is not hashed."""
        raise NotImplementedError

    def plan(self, candidates: Candidates) -> Plan:
        self._joined = None
        if is_wide(candidates, self.database, self.job):
            self._joined = join_level(candidates, self.database, self.job, self.plain_parameters)
            self.reads += self._joined.hash_reads
            bands = self._joined.bands
            is_hashed = any("whole" in band for band in bands)
        else:
            bands = self._plan_bands(candidates)
            is_hashed = any(choice.family for choice in self._choices.values())
        self._n_earlier, size = candidates.number, candidates.level.size + 1
        self._miss_chances[size] = self.miss_chance(self.job.options) if is_hashed else 0.0
        # An itemset is missed only if the filter drops it or one of its subsets.
        bound = sum(min(math.comb(size, j), 2**1000) * chance for j, chance in self._miss_chances.items())
        largest = max(bands, key=lambda band: band["candidates"])
        parameters = {name: value for name, value in largest.items() if name not in _BAND_FACTS}
        return Plan(parameters | {"bands": bands}, min(bound, 1.0))

    def _plan_bands(self, candidates: Candidates) -> list[dict[str, Any]]:
        level = candidates.level
        self._bands, self._n_items = Bands(candidates, self.job), len(items_of(level.sets, self.database.n_items))
        shapes = {pair.number: self._shape(pair) for pair in self._bands.pairs}
        near = {pair.number: shapes[pair.number] for pair in self._bands.pairs if pair.rare.highest >= pair.min_count}
        self._choices = dict(zip(near, self._choose(level, list(near.values())), strict=True))
        return [self._facts(pair) | self._parameters(pair, shapes[pair.number]) for pair in self._bands.pairs]

    def _shape(self, pair: BandPair) -> Shape:
        rare, common, n = pair.rare, pair.common, self.database.n_rows
        n_rare, n_common = (min(len(band.rows), pair.n_candidates) for band in (rare, common))
        m, entries = n_rare + n_common, n_rare * rare.highest + n_common * common.highest
        if rare is common:
            m = min(len(rare.rows), 2 * pair.n_candidates) if self.job.options.bands else len(rare.rows)
            entries = round(m * (2 * rare.highest - rare.mean))
        return Shape(
            n, m, (common.highest, rare.highest), pair.min_count, self._n_items, pair.n_candidates, n_rare + n_common,
            entries, rare.mean * common.mean / n, len(self.database.indices) / n,
        )  # fmt: skip

    def _choose(self, level: Level, shapes: list[Shape]) -> list[Choice]:
        if not self.job.options.bands:
            return list(map(self.as_printed, shapes))
        frequent_share = len(level.sets) / self._n_earlier if self._n_earlier else 0.0
        chosen = choose_together(shapes, self.offer, int(level.counts.sum()), frequent_share)
        return [
            choice or Choice({**self.plain_parameters(shape), "direct": "hashing would not pay"})
            for shape, choice in zip(shapes, chosen, strict=True)
        ]

    def _patience(self, choice: Choice) -> int | None:
        if not self.job.options.early_exit or choice.false_hits is None:
            return None
        return whole_part(max(choice.false_hits, 1) / self.job.options.delta)

    def _parameters(self, pair: BandPair, shape: Shape) -> dict[str, Any]:
        if pair.number not in self._choices:
            return self.plain_parameters(shape._replace(min_count=pair.rare.highest)) | {"skipped": True}
        choice = self._choices[pair.number]
        if patience := self._patience(choice):
            return choice.parameters | {"patience": patience}
        return choice.parameters

    @staticmethod
    def _facts(pair: BandPair) -> dict[str, Any]:
        counts = tuple((band.lowest, band.highest) for band in (pair.rare, pair.common))
        return {"counts": counts, "min_count": pair.min_count, "candidates": pair.n_candidates}

    def screen(self, candidates: Candidates) -> Iterator[Survivors]:
        if self._joined is not None:
            yield self._joined.survivors
            return
        near = [pair for pair in self._bands.pairs if pair.number in self._choices]
        direct = [pair for pair in near if not self._choices[pair.number].family]
        hashed = [pair for pair in near if self._choices[pair.number].family]
        if len(direct) == len(self._bands.pairs):
            yield from candidates.unfiltered()
        elif not candidates.are_all_pairs:
            yield from self._from_lists(candidates, direct, hashed)
        else:
            if direct:
                yield self._bands.unlisted(direct)
            crowded = []
            for pair in hashed:
                if not (yield from self._from_buckets(candidates.level, pair)):
                    crowded.append(pair)
            if crowded:
                yield from self._from_lists(candidates, [], crowded)

    def _hasher(self, level: Level, pair: BandPair) -> tuple[Hasher, RowIndex | None]:
        choice, rows = self._choices[pair.number], np.concatenate([pair.rare.rows, pair.common.rows])
        seed = (self.job.options.seed + (level.size + 1 + (pair.number << 32)) * 0x9E3779B97F4A7C15) % 2**64
        assert choice.family is not None
        items, top_counts = level.sets[rows].reshape(-1), (pair.common.highest, pair.rare.highest)
        hasher = choice.family(self.database, items, top_counts, seed, *choice.arguments)
        return hasher, self.index() if hasher.reads_whole else None

    def _from_buckets(self, level: Level, pair: BandPair) -> Generator[Listed, None, bool]:
        """Yield the pairs that collide. Return False if there are so many that listing the candidates is faster."""
        choice, stored = self._choices[pair.number], None if pair.rare is pair.common else pair.common.rows
        if choice.collisions > choice.needed + _MOST_COLLISIONS:
            return False
        hasher, index = self._hasher(level, pair)
        run = self.job.tracker.run
        buckets = Buckets(hasher, index, *level, pair.rare.rows, stored, choice.needed, _BUCKET_ENTRIES, run)
        self.reads += buckets.reads
        while not buckets.is_done:
            yield Listed(*buckets.next_batch(_BATCH_PAIRS), self._patience(choice))
        return not buckets.has_overflowed

    def _from_lists(self, candidates: Candidates, direct: list[BandPair], hashed: list[BandPair]) -> Iterator[Listed]:
        level, run, is_direct = candidates.level, self.job.tracker.run, self._bands.flags(direct)
        patience = np.full(len(is_direct), NO_LIMIT)
        for left, right, _ in candidates.listed():
            numbers = self._bands.numbers_of(left, right)
            passed = is_direct[numbers]
            for pair in hashed:
                choice, own = self._choices[pair.number], np.flatnonzero(numbers == pair.number)
                sides = self._bands.rare_first(left[own], right[own])
                passed[own], reads = collide(*self._hasher(level, pair), *level, *sides, choice.needed, run)
                self.reads, patience[pair.number] = self.reads + reads, self._patience(choice) or NO_LIMIT
            yield Listed(
                left[passed], right[passed], patience[numbers[passed]] if self.job.options.early_exit else None
            )
