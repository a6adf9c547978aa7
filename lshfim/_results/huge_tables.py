"""The G statistic and Fisher's test of a rule's 2x2 table, for more transactions than the kernels can take.

There, products of counts overflow, logarithms of factorials cancel, and a tail has billions of terms. Here the counts
are Python's ints, and every sum has terms of one sign.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lshfim._common.types import Counts, Floats

_SERIES_TERMS = 17  # enough for a double, where the ratio of two terms is below 0.1
_WIDEST_SUMMED = 3000  # a standard deviation, beyond which the saddlepoint formula is good to 9 digits


class Cells(NamedTuple):
    """The numbers of transactions with both sides of a rule, with each side alone, and with neither."""

    both: int
    left: int
    right: int
    neither: int

    @property
    def excess(self) -> int:
        """How far `both` is above chance, times the number of transactions."""
        return self.both * self.neither - self.left * self.right

    @property
    def margins(self) -> tuple[int, int, int, int]:
        """The transactions with and without the antecedent, and with and without the consequent."""
        return self.both + self.left, self.right + self.neither, self.both + self.right, self.left + self.neither


def for_each_rule(function: Callable[[Cells], float], a: Counts, c: Counts, both: Counts, n: int) -> Floats:
    """A count that was loaded from a rounded support can be a little off, so no cell is let fall below 0."""
    values = np.empty(len(both))
    for row in range(len(both)):
        hits = both.item(row)
        left, right = max(a.item(row) - hits, 0), max(c.item(row) - hits, 0)
        values[row] = function(Cells(hits, left, right, max(n - hits - left - right, 0)))
    return values


def _cell_deviance(observed: int, margins: int, n: int) -> float:
    """observed * ln(observed / expected) - observed + expected, where expected = margins / n."""
    expected, x = margins / n, (observed * n - margins) / margins
    if observed == 0:
        return expected
    if abs(x) >= 0.1:
        return observed * math.log(observed * n / margins) - expected * x
    # (1 + x) ln(1 + x) - x is the sum of (-x)^k / (k (k - 1)) from k = 2 on.
    total = 0.0
    for k in range(_SERIES_TERMS, 1, -1):
        total = 1 / (k * (k - 1)) - x * total
    return expected * x * x * total


def _deviance(cells: Cells) -> float:
    a, not_a, c, not_c = cells.margins
    products = a * c, a * not_c, not_a * c, not_a * not_c
    return 2 * math.fsum(
        _cell_deviance(cell, product, a + not_a) for cell, product in zip(cells, products, strict=True)
    )


def log_likelihood(cells: Cells) -> float:
    """0 unless the lift is above 1."""
    return _deviance(cells) if cells.excess > 0 else 0.0


def _stirling_rest(k: int) -> float:
    """ln k! - (k ln k - k)."""
    if k < 30:
        return math.lgamma(k + 1) - k * math.log(max(k, 1)) + k
    return math.log(2 * math.pi * k) / 2 + (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k


def _summed_tail(cells: Cells, deviation: float) -> float:
    """The chance of this table, times the sum of the ratios to it of the tables with a higher `both`."""
    rests = sum(map(_stirling_rest, cells.margins)) - sum(map(_stirling_rest, (*cells, sum(cells))))
    both, left, right, neither = map(float, cells)
    steps = np.arange(min(cells.left, cells.right, int(10 * deviation) + 50))
    ratios = (left - steps) * (right - steps) / ((both + 1 + steps) * (neither + 1 + steps))
    return math.exp(rests - _deviance(cells) / 2 + math.log1p(ratios.cumprod().sum()))


def _saddlepoint_tail(cells: Cells, deviation: float) -> float:
    """Skovgaard's formula. It takes the table that has half a transaction less in `both`, here with all doubled."""
    doubled = Cells(2 * cells.both - 1, 2 * cells.left + 1, 2 * cells.right + 1, 2 * cells.neither - 1)
    a, not_a, c, not_c = cells.margins
    n = a + not_a
    root = math.copysign(math.sqrt(_deviance(doubled) / 2), doubled.excess)
    if abs(root) < 1e-3:  # the difference below would cancel, and tends to a sixth of the skewness
        correction = -(not_a - a) * (not_c - c) / (n * n) / deviation / 6
    else:
        correction = 4 * n * deviation / doubled.excess - 1 / root
    return math.erfc(root / math.sqrt(2)) / 2 + correction * math.exp(-root * root / 2) / math.sqrt(2 * math.pi)


def fisher(cells: Cells) -> float:
    """The chance of so high a `both` if the two sides were independent."""
    if cells.both == 0 or cells.neither == 0:
        return 1.0
    deviation = math.sqrt(math.prod(cells.margins) / sum(cells) ** 3)
    if deviation > _WIDEST_SUMMED:
        return max(_saddlepoint_tail(cells, deviation), 0.0)
    if cells.excess >= 0:
        return min(_summed_tail(cells, deviation), 1.0)
    # The terms would rise, so sum the other tail, which is the upper one once the consequent is negated.
    return 1 - _summed_tail(Cells(cells.left + 1, cells.both - 1, cells.neither - 1, cells.right + 1), deviation)
