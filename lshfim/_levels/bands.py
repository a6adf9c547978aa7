"""Sorting a level's itemsets into bands of count, so that each pair of bands can have its own padding."""

from typing import NamedTuple

import numpy as np

from lshfim._job import Job
from lshfim._kernels.eclat.query import least_count
from lshfim._levels.candidates import Candidates
from lshfim._types import Array, Ids

_BANDS_A_DOUBLING = 2


class Band(NamedTuple):
    rows: Ids  # of the level, ascending
    lowest: int  # count
    highest: int
    mean: float


class BandPair(NamedTuple):
    number: int
    light: Band  # the query side
    heavy: Band  # the stored side, which may be the same band
    n_candidates: int
    min_count: int  # that a frequent candidate reaches


class Bands:
    def __init__(self, candidates: Candidates, job: Job) -> None:
        counts = candidates.level.counts
        powers = np.frexp((counts / job.min_count) ** _BANDS_A_DOUBLING)[1] * job.options.bands
        self._band_of = (np.cumsum(np.bincount(powers) > 0) - 1)[powers]
        order = np.argsort(self._band_of, kind="stable").astype(np.int32)
        bands = [self._band(rows, counts[rows]) for rows in np.split(order, np.cumsum(np.bincount(self._band_of))[:-1])]
        self.n_numbers = len(bands) ** 2
        self._n_bands = len(bands)
        self.pairs = [
            BandPair(number, bands[number // len(bands)], heavy, n, self._threshold(heavy, job))
            for number, n in enumerate(self._tally(candidates, bands).tolist())
            if n
            for heavy in [bands[number % len(bands)]]
        ]

    @staticmethod
    def _band(rows: Ids, counts: Array) -> Band:
        return Band(rows, int(counts.min()), int(counts.max()), int(counts.sum()) / len(rows))

    @staticmethod
    def _threshold(heavy: Band, job: Job) -> int:
        """No item of an itemset is rarer than the itemset, so this never asks for too much."""
        return max(job.min_count, least_count(job.options.min_all_confidence, heavy.lowest))

    def _tally(self, candidates: Candidates, bands: list[Band]) -> Array:
        if candidates.level.size > 1:
            numbers = (self.numbers_of(left, right) for left, right, _ in candidates.listed())
            return sum((np.bincount(each, minlength=self.n_numbers) for each in numbers), np.zeros(1, np.int64))
        sizes = np.array([len(band.rows) for band in bands], np.int64)
        return (np.triu(np.outer(sizes, sizes), 1) + np.diag(sizes * (sizes - 1) // 2)).reshape(-1)  # type: ignore[no-any-return]

    def numbers_of(self, left: Ids, right: Ids) -> Array:
        """The number of each candidate's pair of bands."""
        one, other = self._band_of[left], self._band_of[right]
        return np.minimum(one, other) * self._n_bands + np.maximum(one, other)  # type: ignore[no-any-return]

    def light_first(self, left: Ids, right: Ids) -> tuple[Ids, Ids]:
        is_swapped = self._band_of[left] > self._band_of[right]
        return np.where(is_swapped, right, left), np.where(is_swapped, left, right)
