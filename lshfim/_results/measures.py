"""The measures of a rule, from the counts of its two sides and of their union.

Each is written as one fraction, so that on integer counts nothing is rounded before the division. They hold as well
for supports, with n = 1.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from lshfim._common.lazy import LazyModule
from lshfim._common.types import Array, Correction, Counts, Flags, Floats
from lshfim._common.waiting import slabs
from lshfim._kernels.base import Run, fisher
from lshfim._kernels.results import ratio_to_judge

if TYPE_CHECKING:
    from lshfim._kernels import best_rules
    from lshfim._results import huge_tables
else:
    best_rules = LazyModule("lshfim._kernels.best_rules")
    huge_tables = LazyModule("lshfim._results.huge_tables")
CORRECTIONS = get_args(Correction)
HUGE = 2**31  # From this many transactions on, twice a product of two counts can overflow an int64.
BEYOND_SUPPORTS = 2**50  # From this many on, a support has too few digits to tell its count.
_EXACT_ROWS = 1 << 14  # This many rules are held as Python's ints at a time.

# The top and the bottom of each fraction.
MEASURES: dict[str, Callable[[Any, Any, Any, int], tuple[Any, Any]]] = {
    "antecedent support": lambda a, c, both, n: (a, n),
    "consequent support": lambda a, c, both, n: (c, n),
    "support": lambda a, c, both, n: (both, n),
    "confidence": lambda a, c, both, n: (both, a),
    "lift": lambda a, c, both, n: (both * n, a * c),
    "representativity": lambda a, c, both, n: (np.ones(len(both)), 1),
    "leverage": lambda a, c, both, n: (both * n - a * c, n * n),
    "conviction": lambda a, c, both, n: ((n - c) * a, n * (a - both)),
    "zhangs_metric": lambda a, c, both, n: (both * n - a * c, np.maximum(both * (n - a), a * (c - both))),
    "jaccard": lambda a, c, both, n: (both, a + c - both),
    "certainty": lambda a, c, both, n: (both * n - a * c, a * (n - c)),
    "kulczynski": lambda a, c, both, n: (both * (a + c), 2 * a * c),
}
# These rest on confidence, and have a value of their own where the bottom is 0.
_AT_ZERO = {"conviction": np.inf, "zhangs_metric": 0.0, "certainty": 0.0}


def quotient(name: str, a: Array, c: Array, both: Array, n: int) -> Floats:
    """A measure in the arithmetic of the arrays' own type."""
    top, bottom = MEASURES[name](a, c, both, n)
    if name not in _AT_ZERO and top.dtype != object:
        return top / bottom  # type: ignore[no-any-return]
    values = np.full(len(top), _AT_ZERO.get(name, np.nan))
    np.divide(top, bottom, out=values, where=bottom != 0, casting="unsafe")
    return values


def measure_of(name: str, a: Counts, c: Counts, both: Counts, n: int) -> Floats:
    """On data that the rules did not come from, a side may never occur. What that leaves undefined is NaN."""
    if name == "log_likelihood":
        if n >= HUGE:
            return huge_tables.for_each_rule(huge_tables.log_likelihood, a, c, both, n)
        return best_rules.log_likelihoods(n, a, c, both)
    with np.errstate(invalid="ignore"):
        if n < HUGE:
            values = quotient(name, a, c, both, n)
        else:
            values = np.empty(len(both))
            for rows in slabs(len(both), _EXACT_ROWS):
                values[rows] = quotient(
                    name, a[rows].astype(object), c[rows].astype(object), both[rows].astype(object), n
                )
    if name in _AT_ZERO and not a.all():
        values[a == 0] = np.nan
    return values


def share_of(counts: Counts, totals: Counts | int, n: int) -> Floats:
    """counts / totals, correctly rounded, and NaN for 0 / 0. Neither is above n."""
    if n > 2**53:  # NumPy would round each to a double first.
        return measure_of("confidence", np.broadcast_to(totals, counts.shape), counts, counts, n)
    with np.errstate(invalid="ignore"):
        return counts / totals


def reaches(name: str, least: float, a: Counts, c: Counts, both: Counts, n: int) -> Flags:
    """Which rules meet a threshold. With huge counts, a measure just below it can be rounded up to it."""
    values = measure_of(name, a, c, both, n)
    if n >= HUGE:
        for row in np.flatnonzero(values == least).tolist():
            values[row] = ratio_to_judge(*MEASURES[name](a.item(row), c.item(row), both.item(row), n), least)
    return values >= least


def p_values_of(a: Counts, c: Counts, both: Counts, n: int) -> Floats:
    if n >= HUGE:
        return huge_tables.for_each_rule(huge_tables.fisher, a, c, both, n)
    return fisher(n, a, c, both, Run())


def _harmonic(n: int) -> float:
    return float((1 / np.arange(1, n + 1)).sum()) if n < 10**6 else float(np.log(n) + np.euler_gamma + 0.5 / n)


def adjust(p_values: Floats, correction: str, n_tests: int) -> Floats:
    """Correct for `n_tests` tests, of which those not given are taken to have p = 1."""
    if correction == "none":
        return p_values
    if correction == "bonferroni":
        return np.minimum(p_values * n_tests, 1.0)
    order = np.argsort(p_values)
    ranks = np.arange(1, len(order) + 1)
    if correction == "holm":
        ascending = np.maximum.accumulate(p_values[order] * (n_tests + 1 - ranks))
    else:
        scale = n_tests * _harmonic(n_tests) if correction == "by" else n_tests
        ascending = np.minimum.accumulate((p_values[order] * scale / ranks)[::-1])[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(ascending, 1.0)
    return adjusted
