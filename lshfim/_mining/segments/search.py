"""Running the kernel's search: once for the exact top k, or once for each distinct segment."""

import math
from typing import NamedTuple

import numpy as np

from lshfim._common.types import Floats
from lshfim._common.waiting import slabs
from lshfim._kernels.base import Run
from lshfim._kernels.segments import SegmentSearch
from lshfim._mining.segments.spaces import Found, Space
from lshfim._results.segments.figures import DISCOUNT, Figures, Judge, Scoring
from lshfim._results.segments.target import Target

_LEAST_EVIDENCE = 1e-9  # Below this, an excess may be an error of rounding.
_WHOLE_WEIGHTS = 2**32  # Up to this total, rounding each row's value before it is weighted loses little.


class Request(NamedTuple):
    top_k: int
    min_size: int
    alpha: float | None


class _Units(NamedTuple):
    """The kernel's numbers are these multiples of the user's."""

    size: float
    excess: float


def _scale_for(total: float) -> float:
    """The power of two that brings a total to between 2^50 and 2^51."""
    return math.ldexp(1, min(51 - math.frexp(total)[1], 1000))


def _whole_cells(target: Target, sign: int) -> tuple[Floats, _Units]:
    """Each row's size and excess, as whole numbers.

    All is rounded down, so that rows at the mean gain no excess. A weighted row is just the sum of as many equal rows.
    """
    has_few_whole_weights = target.has_whole_weights and target.size <= _WHOLE_WEIGHTS
    # The sum of the rows' distances from the mean is at most Nσ.
    units = _Units(
        1.0 if target.has_whole_weights else _scale_for(target.size), _scale_for(target.size * target.deviation)
    )
    mean = sign * target.mean
    if has_few_whole_weights and abs(mean) * units.excess < 2**53:
        mean = math.ceil(mean * units.excess) / units.excess
    cells = np.empty((len(target.values), 2))
    for rows in slabs(len(cells)):
        excess = (sign * target.values[rows].astype(np.float64) - mean) * units.excess
        weights = 1.0 if target.weights is None else target.weights[rows].astype(np.float64)
        cells[rows, 0] = np.ceil(weights * units.size)
        cells[rows, 1] = np.floor(excess) * weights if has_few_whole_weights else np.floor(excess * weights)
    return cells, units


def _least_score(judge: Judge, space: Space, scoring: Scoring, request: Request) -> float:
    """In units of σ for impact. With `alpha`, the search need not look below what could be significant."""
    if request.alpha is None or request.alpha == 1:
        return _LEAST_EVIDENCE
    total, evidence = judge.least_significant_excess(request.alpha, request.min_size)
    least = (evidence if scoring.by == "evidence" else total) * DISCOUNT ** (space.max_conditions - 1)
    return max(least, _LEAST_EVIDENCE)


def find_segments(
    space: Space, target: Target, scoring: Scoring, request: Request, n_searches: int, cycles: float, run: Run
) -> list[tuple[Found, Figures]]:
    """The segments in order. Some may not be significant."""
    judge = Judge(target, scoring)
    least_score = _least_score(judge, space, scoring, request)
    cells, units = _whole_cells(target, scoring.sign)
    axes = [(axis.codes, axis.n_ordered, axis.n_named, axis.n_codes, axis.has_whole_run) for axis in space.axes]
    search = SegmentSearch(
        cells, axes, space.items, run,
        max_conditions=space.max_conditions, by_evidence=scoring.by == "evidence", discount=DISCOUNT,
        total_size=float(cells[:, 0].sum()), min_size=request.min_size * units.size, n_searches=n_searches,
        cycles=cycles,
    )  # fmt: skip
    least_score *= target.deviation * units.excess / math.sqrt(units.size if scoring.by == "evidence" else 1)
    if not scoring.distinct:
        best = search.best(request.top_k, least_score)
        return [(segment, judge.add(space.rows_in(segment), len(segment))[0]) for segment in best]
    found: list[tuple[Found, Figures]] = []
    while best := search.best(1, least_score):
        figures, new_rows = judge.add(space.rows_in(best[0]), len(best[0]))
        found.append((best[0], figures))
        if len(found) == request.top_k:
            break
        search.set_aside(new_rows)
    return found
