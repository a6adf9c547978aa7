"""The figures of segments, from their rows: sizes, means, scores and p-values. docs/methods.md defines them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lshfim._common.types import Array, Floats
from lshfim._common.waiting import slabs
from lshfim._kernels.segments import Tail
from lshfim._results.segments.target import Target

DISCOUNT = 0.95  # for each condition after the first
_MOST_LEVELS = 1 << 13
_MOST_TILTS = 200
_TILT_STEP = 1.2
_ROUNDING = 0.999  # allows for that of the rates
_LEAST_RATE = 1e-11  # Below this, a rate has few true digits.


class Scoring(NamedTuple):
    """How segments were ranked. A result that is loaded from CSV or JSON does not know `by` or `log_possible`."""

    direction: str
    by: str | None
    distinct: bool
    log_possible: float | None  # the logarithm of the number of possible segments

    @property
    def sign(self) -> int:
        return 1 if self.direction == "high" else -1


class Figures(NamedTuple):
    size: float
    mean: float
    overall: float
    new_size: float
    new_mean: float
    score: float
    p_adjusted: float


class _Sums(NamedTuple):
    size: float
    mean: float
    excess: float


class _Point(NamedTuple):
    size: float
    excess: float


def _least_evidence_between(small: _Point, large: _Point) -> float:
    """The least D / √n on the chord D = a + b·n. Within it, that can only be at n = a / b."""
    least = min(point.excess / math.sqrt(point.size) for point in (small, large))
    if large.size <= small.size or large.excess <= small.excess:
        return least
    slope = (large.excess - small.excess) / (large.size - small.size)
    base = small.excess - slope * small.size
    return 2 * math.sqrt(base * slope) if small.size < base / slope < large.size else least


def _on_a_grid(values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Spread each value over its two neighbours on a grid.

    That keeps the mean and can only widen the distribution, so a bound that rests on it still holds.
    """
    spread = np.zeros(_MOST_LEVELS + 1)
    for part in slabs(len(values)):
        places = (values[part] - values[0]) / (values[-1] - values[0]) * (_MOST_LEVELS - 1)
        below = places.astype(np.intp)
        spread += np.bincount(below, sizes[part] * (1 - (places - below)), len(spread))
        spread += np.bincount(below + 1, sizes[part] * (places - below), len(spread))
    is_held = spread[:-1] > 0
    return np.linspace(values[0], values[-1], _MOST_LEVELS)[is_held], spread[:-1][is_held]


class Judge:
    """Takes segments in order. A segment's new rows are those that no earlier one has."""

    def __init__(self, target: Target, scoring: Scoring) -> None:
        self._target, self._scoring = target, scoring
        self._is_taken = np.zeros(len(target.values), bool)

    @cached_property
    def _tail(self) -> Tail:
        target, sign = self._target, self._scoring.sign
        values, sizes = target.sizes_by(target.values)
        levels = values.astype(np.float64, copy=False)
        if len(levels) > _MOST_LEVELS:
            levels, sizes = _on_a_grid(levels, sizes)
        return Tail(self._gap_of(levels[::sign]), sizes[::sign] / target.size)

    def _gap_of(self, mean: Any) -> Any:
        """How many σ a value lies short of the most extreme one, as a negative number."""
        target, sign = self._target, self._scoring.sign
        return sign * (mean - target.span[sign > 0]) / target.deviation

    def least_significant_excess(self, alpha: float, min_size: int) -> tuple[float, float]:
        """No significant segment has a lower D / σ, or a lower D / (σ·√n).

        Each tilt of Chernoff's bound gives a size, and the excess with which that size is just significant. That excess
        rises with the size and is concave, so between two tilts it is above their chord.
        """
        needed = (self._scoring.log_possible or 0) - math.log(alpha)
        if needed <= _LEAST_RATE * self._target.size:
            return 0, 0
        usual, tilt = self._gap_of(self._target.mean), math.sqrt(2 * needed / self._target.size)
        while self._tail.at_tilt(tilt)[1] * self._target.size > needed:
            tilt /= 2
        least_evidence, larger = math.inf, None
        for _ in range(_MOST_TILTS):
            gap, rate = self._tail.at_tilt(tilt)
            if rate < _LEAST_RATE:
                return 0, 0
            point = _Point(needed / rate, needed / rate * (gap - usual))
            least_evidence = min(least_evidence, _least_evidence_between(point, larger or point))
            if point.size <= min_size or gap > 1e-9 * usual:
                return _ROUNDING * point.excess, _ROUNDING * least_evidence
            tilt, larger = tilt * _TILT_STEP, point
        return 0, 0

    def _sums(self, rows: Array) -> _Sums:
        target, size, total, excess = self._target, 0.0, 0.0, 0.0
        for part in slabs(len(rows)):
            values = target.values[rows[part]]
            size += target.sum_over(rows[part])
            total += target.sum_over(rows[part], values)
            excess += target.sum_over(rows[part], values - target.mean)
        return _Sums(size, total / size if size else math.nan, self._scoring.sign * excess)

    def _unit_of_score(self, size: float) -> float:
        """The excess that gives a segment of this size and of one condition the score 1."""
        if self._scoring.by != "evidence":
            return 1.0 if self._scoring.by else math.nan
        return self._target.deviation * math.sqrt(max(size * (1 - size / self._target.size), 0))

    def _p_adjusted(self, size: float, mean: float) -> float:
        target, scoring = self._target, self._scoring
        if scoring.log_possible is None:
            return math.nan
        if not scoring.sign * (mean - target.mean) > 0 or target.deviation == 0:
            return 1.0
        return math.exp(min(scoring.log_possible - size * self._tail.rate(self._gap_of(mean)), 0))

    def add(self, rows: Array, n_conditions: int) -> tuple[Figures, Array]:
        """The figures of the next segment, and its new rows."""
        new_rows = rows[~self._is_taken[rows]]
        self._is_taken[new_rows] = True
        whole = self._sums(rows)
        new = whole if len(new_rows) == len(rows) else self._sums(new_rows)
        size, mean, excess = new if self._scoring.distinct else whole
        unit = self._unit_of_score(size)
        score = excess / unit * DISCOUNT ** (n_conditions - 1) if unit else math.nan
        p_adjusted = self._p_adjusted(size, mean)
        own, overall, of_new = (each + self._target.offset for each in (whole.mean, self._target.mean, new.mean))
        return Figures(whole.size, own, overall, new.size, of_new, score, p_adjusted), new_rows


def figure_columns(figures: Sequence[Figures], has_whole_sizes: bool) -> dict[str, Array]:
    table = np.array(figures, np.float64).reshape(len(figures), len(Figures._fields))
    columns = dict(zip(Figures._fields, table.T, strict=True))
    if has_whole_sizes:
        columns |= {name: columns[name].astype(np.int64) for name in ("size", "new_size")}
    return columns
