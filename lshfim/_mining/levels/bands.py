"""Sorting a level's itemsets into bands of count, so that each pair of bands can have its own padding."""

from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Flags, Ids
from lshfim._kernels.eclat import least_count
from lshfim._mining.job import Job
from lshfim._mining.levels.candidates import Candidates, Unlisted

_BANDS_A_DOUBLING = 2


class Band(NamedTuple):
    rows: Ids  # of the level, ascending
    lowest: int  # count
    highest: int
    mean: float


class BandPair(NamedTuple):
    number: int
    rare: Band  # the query side
    common: Band  # the stored side, which may be the same band
    n_candidates: int
    min_count: int  # that a frequent candidate reaches


class Bands:
    def __init__(self, candidates: Candidates, job: Job) -> None:
        counts = candidates.level.counts
        if job.options.bands:
            powers = np.frexp((counts / job.min_count) ** _BANDS_A_DOUBLING)[1]
        else:
            powers = np.zeros(len(counts), np.intc)
        is_used = np.bincount(powers) > 0
        self._band_of = (is_used.cumsum() - 1)[powers]
        groups = [(powers == power).nonzero()[0].astype(np.int32) for power in is_used.nonzero()[0]]
        bands = [self._band(rows, counts[rows]) for rows in groups]
        self._n_bands = len(bands)
        tally = self._tally(candidates, bands)
        self.pairs: list[BandPair] = []
        for number in np.flatnonzero(tally).tolist():
            rare, common = (bands[i] for i in divmod(number, len(bands)))
            # No item of a candidate is rarer than its more frequent half, so this never asks for too much.
            min_count = max(job.min_count, least_count(job.options.min_all_confidence, common.lowest))
            self.pairs.append(BandPair(number, rare, common, int(tally[number]), min_count))

    @staticmethod
    def _band(rows: Ids, counts: Array) -> Band:
        return Band(rows, int(counts.min()), int(counts.max()), int(counts.sum()) / len(rows))

    def _tally(self, candidates: Candidates, bands: list[Band]) -> Array:
        if len(bands) == 1:
            return np.array([candidates.number])
        if candidates.level.size > 1:
            numbers = (self.numbers_of(left, right) for left, right, _ in candidates.listed())
            return sum((np.bincount(each, minlength=len(bands) ** 2) for each in numbers), np.zeros(1, np.int64))
        sizes = np.array([len(band.rows) for band in bands], np.int64)
        return (np.triu(np.outer(sizes, sizes), 1) + np.diag(sizes * (sizes - 1) // 2)).reshape(-1)  # type: ignore[no-any-return]

    def numbers_of(self, left: Ids, right: Ids) -> Array:
        """The number of each candidate's pair of bands."""
        one, other = self._band_of[left], self._band_of[right]
        return np.minimum(one, other) * self._n_bands + np.maximum(one, other)  # type: ignore[no-any-return]

    def rare_first(self, left: Ids, right: Ids) -> tuple[Ids, Ids]:
        is_swapped = self._band_of[left] > self._band_of[right]
        return np.where(is_swapped, right, left), np.where(is_swapped, left, right)

    def flags(self, pairs: list[BandPair]) -> Flags:
        """For each number, whether it is that of one of these pairs."""
        flags = np.zeros(self._n_bands**2, bool)
        flags[[pair.number for pair in pairs]] = True
        return flags

    def unlisted(self, pairs: list[BandPair]) -> Unlisted:
        """All the candidates of these pairs of bands, at the second level."""
        flags, rows = self.flags(pairs), {band.lowest: band.rows for pair in pairs for band in (pair.rare, pair.common)}
        return Unlisted(
            sum(pair.n_candidates for pair in pairs),
            np.sort(np.concatenate(list(rows.values()))),
            lambda left, right: flags[self.numbers_of(left, right)],
        )
