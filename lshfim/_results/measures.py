"""The measures of a rule, from the counts of its two sides and of their union.

Each is written with one division at the end, so that on integer counts it is correctly rounded. They hold as well
for supports, with n = 1.
"""

from collections.abc import Callable
from typing import get_args

import numpy as np

from lshfim._types import Array, Correction, Floats

CORRECTIONS = get_args(Correction)
_FROM_CONFIDENCE = ("conviction", "zhangs_metric", "certainty")  # these have a value of their own for a zero divisor


def _ratio(top: Array, bottom: Array, at_zero: float) -> Floats:
    return np.divide(top, bottom, out=np.full(len(top), at_zero), where=bottom != 0)  # type: ignore[no-any-return]


MEASURES: dict[str, Callable[[Array, Array, Array, int], Floats]] = {
    "antecedent support": lambda a, c, both, n: a / n,
    "consequent support": lambda a, c, both, n: c / n,
    "support": lambda a, c, both, n: both / n,
    "confidence": lambda a, c, both, n: both / a,
    "lift": lambda a, c, both, n: both * n / (a * c),
    "representativity": lambda a, c, both, n: np.ones(len(both)),
    "leverage": lambda a, c, both, n: (both * n - a * c) / float(n * n),
    "conviction": lambda a, c, both, n: _ratio((n - c) * a, n * (a - both), np.inf),
    "zhangs_metric": lambda a, c, both, n: _ratio(both * n - a * c, np.maximum(both * (n - a), a * (c - both)), 0.0),
    "jaccard": lambda a, c, both, n: both / (a + c - both),
    "certainty": lambda a, c, both, n: _ratio(both * n - a * c, a * (n - c), 0.0),
    "kulczynski": lambda a, c, both, n: both * (a + c) / (2.0 * a * c),
}


def measure_of(name: str, a: Array, c: Array, both: Array, n: int) -> Floats:
    """On data that the rules did not come from, a side may never occur. What that leaves undefined is NaN."""
    with np.errstate(invalid="ignore"):
        values = MEASURES[name](a, c, both, n)
    if name in _FROM_CONFIDENCE and not a.all():
        values[a == 0] = np.nan
    return values


def _harmonic(n: int) -> float:
    return float((1 / np.arange(1, n + 1)).sum()) if n < 10**6 else float(np.log(n) + np.euler_gamma + 0.5 / n)


def adjust(p_values: Floats, correction: str, n_tests: int) -> Floats:
    """Correct for `n_tests` tests, of which those not given are taken to have p = 1."""
    if correction in ("none", "bonferroni"):
        return np.minimum(p_values * (1 if correction == "none" else n_tests), 1.0)
    order = np.argsort(p_values)
    ranks = np.arange(1, len(order) + 1)
    if correction == "holm":
        ascending = np.maximum.accumulate(p_values[order] * (n_tests + 1 - ranks))
    else:
        scale = n_tests * (_harmonic(n_tests) if correction == "by" else 1)
        ascending = np.minimum.accumulate((p_values[order] * scale / ranks)[::-1])[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(ascending, 1.0)
    return adjusted
