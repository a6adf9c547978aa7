"""Estimating a search for segments before it starts, and refusing one that would take many minutes.

The unit is a cycle. No figure depends on the machine or the threads, so a refusal does not.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import counted, passing, say
from lshfim._common.types import Array
from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database
from lshfim._kernels.segments import MOST_CONDITIONS, MOST_CUBE_CELLS
from lshfim._mining.segments.search import Request
from lshfim._mining.segments.spaces import Space, products_of
from lshfim._results.segments.figures import Scoring
from lshfim._results.segments.target import Target

_MOST_MINUTES = 8
_CYCLES_A_MINUTE = 2e11  # of one core
_UNITS = (("years", 525_600), ("days", 1440), ("hours", 60), ("minutes", 1))
_COUNTED_ROW = 2.0  # to add a row to a cube, or to gather one of its codes
_CUBE_CELL = 6.0  # to clear a cell and bound its cube
# To score a box where the target is noise. The more ranges an axis has, the less do the bounds prune.
_BOX_A_RANGE, _UNPRUNED_BOX = 0.08, 4.0
_TALLIED_ITEM = 8.0
_NODE = 200.0
_JUDGED_ROW = 4.0  # to find a segment's rows and its figures
_JUDGED_SEGMENT = 1e6
_SAMPLED_SETS = 100
_STRATA = 3  # for each doubling of the rows' length
_WORTH_SAMPLING = 1e9


class _Level(NamedTuple):
    """The nodes with one number of items."""

    n_nodes: float
    n_rows: float  # of all those nodes
    n_tallied: float  # the rows that were tallied to find them


def _sampled_shares(
    index: RowIndex, items: Database, rows: Array, depth: int, least_rows: float
) -> tuple[float, float]:
    """Of the sets of this size in these rows, the share that have `least_rows`; and the nodes for each such set."""
    random, counts = np.random.default_rng(depth), []
    for row in random.choice(rows, _SAMPLED_SETS).tolist():
        held = items.indices[items.indptr[row] : items.indptr[row + 1]]
        counts.append(index.count(random.choice(held, depth, replace=False).tolist()))
    frequent = [count for count in counts if count >= least_rows]
    return len(frequent) / _SAMPLED_SETS, sum(1 / count for count in frequent) / _SAMPLED_SETS


def _levels(items: Database, max_conditions: int, least_rows: float, row_cycles: float, run: Run) -> list[_Level]:
    """A row of m items is in at most C(m, d) nodes of d items. Where that is much, a sample shows how many it is in.

    Rows of like length are sampled by themselves, or the longest would hide all others.
    """
    lengths, index = np.diff(items.indptr), cache(lambda: RowIndex(items, run))
    by_length, sums = np.bincount(lengths), np.zeros((max_conditions, 3))
    for _, group in itertools.groupby(np.flatnonzero(by_length).tolist(), lambda m: int(_STRATA * math.log2(m + 1))):
        stratum, share = list(group), 1.0
        for depth in range(1, min(max_conditions, stratum[-1]) + 1):
            total = float(sum(math.comb(m, depth) * int(by_length[m]) for m in stratum))
            n_tallied, nodes_a_set = total * share, share / least_rows
            if depth > 1 and n_tallied * row_cycles > _WORTH_SAMPLING:
                rows = np.flatnonzero((lengths >= max(stratum[0], depth)) & (lengths <= stratum[-1]))
                share, nodes_a_set = _sampled_shares(index(), items, rows, depth, least_rows)
            sums[depth - 1] += total * nodes_a_set, total * share, n_tallied
    most_nodes = (math.comb(items.n_items, depth + 1) for depth in range(max_conditions))
    return [_Level(min(n, most), *rest) for (n, *rest), most in zip(sums.tolist(), most_nodes, strict=True)]


def _share_of_large_boxes(n_axes: int, least_share: float) -> float:
    """The chance that a box has this share of the rows, if each of its ranges has a share that is drawn evenly."""
    depth = -math.log(min(least_share, 1))
    return 1 - math.exp(-depth) * sum(depth**i / math.factorial(i) for i in range(n_axes))


def _cycles_of_a_search(space: Space, n_rows: int, least_rows: float, run: Run) -> float:
    """`least_rows` is about how many rows make up `min_size`. What the kernel cannot hold takes for ever."""
    most, codes = space.max_conditions, [axis.n_codes for axis in space.axes]
    if most > MOST_CONDITIONS or math.prod(sorted(codes, reverse=True)[:most]) > MOST_CUBE_CELLS:
        return math.inf
    cells = products_of(codes, most)
    boxes = products_of((axis.n_conditions for axis in space.axes), most)
    a_box = min(_BOX_A_RANGE * max((axis.n_ordered for axis in space.axes), default=0), _UNPRUNED_BOX)

    def of_cubes(level: _Level, n_axes: int) -> float:
        cycles = level.n_nodes * _NODE + level.n_tallied * _TALLIED_ITEM
        least_share = least_rows * level.n_nodes / level.n_rows if level.n_rows else 1
        for k in range(1, min(n_axes, len(codes)) + 1):
            cycles += level.n_rows * _COUNTED_ROW * (math.comb(len(codes), k) + (len(codes) if k == 1 else 0))
            n_tried = boxes[k] * _share_of_large_boxes(k - 1, max(least_share, 1e-12))
            cycles += level.n_nodes * (_CUBE_CELL * cells[k] + a_box * n_tried)
        return cycles

    levels = [_Level(1, n_rows, 0)]
    if space.items is not None:
        levels += _levels(space.items, most, max(least_rows, 1), _TALLIED_ITEM + _COUNTED_ROW * len(codes), run)
    return sum(of_cubes(level, most - depth) for depth, level in enumerate(levels))


class Plan(NamedTuple):
    space: Space
    n_searches: int
    cycles: float  # of one search
    minutes: float  # of all the work


def _plan(space: Space, target: Target, scoring: Scoring, request: Request, run: Run) -> Plan:
    n_rows, n_segments = len(target.values), min(request.top_k, math.exp(min(space.log_possible, 100)))
    if scoring.distinct:
        n_segments = min(n_segments, target.size / request.min_size, n_rows)
    n_searches = max(math.ceil(n_segments), 1) if scoring.distinct else 1
    cycles = _cycles_of_a_search(space, n_rows, request.min_size * n_rows / target.size, run)
    total = n_searches * cycles + n_segments * (_JUDGED_SEGMENT + _JUDGED_ROW * n_rows)
    return Plan(space, n_searches, cycles, total / _CYCLES_A_MINUTE)


def _duration(minutes: float) -> str:
    if math.isinf(minutes):
        return "more memory than it may have"
    unit, length = next(each for each in _UNITS if minutes >= 2 * each[1])
    return f"up to {min(minutes / length, 1e15):,.0f} {unit} on one core"


def plan_search(
    space_for: Callable[[int], Space], max_conditions: int, target: Target, scoring: Scoring, request: Request, run: Run
) -> Plan:
    """`space_for` gives the conditions for a value of `max_conditions`."""

    def plan_for(most: int) -> Plan:
        return _plan(space_for(most), target, scoring, request, run)

    asked, fitting = plan_for(max_conditions), 0
    if asked.minutes <= _MOST_MINUTES:
        return asked
    most = asked.space.max_conditions
    while fitting + 1 < most and plan_for(fitting + 1).minutes <= _MOST_MINUTES:
        fitting += 1
    ways = say(
        "{}, fewer {columns} or a lower {top_k}", say("fewer {bins}" if asked.space.axes else "a higher {min_size}")
    )
    if fitting:
        ways = say("{}, which fits. Or pass {}", passing(max_conditions=fitting), ways)
    problem = f"For segments of up to {counted(most, 'condition')}, the search would take {_duration(asked.minutes)}."
    raise LimitError(say("{} Pass {}.", problem, ways))
