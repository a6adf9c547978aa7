"""Estimating a search for segments before it starts, and refusing one that would take many minutes.

The unit is a cycle. No figure depends on the machine or the threads, so a refusal does not.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import counted, passing, say
from lshfim._common.types import Floats
from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database
from lshfim._kernels.segments import MOST_CONDITIONS, MOST_CUBE_CELLS
from lshfim._mining.segments.search import Request
from lshfim._mining.segments.spaces import Space, largest_cube, products_of
from lshfim._results.segments.figures import Scoring
from lshfim._results.segments.targets import Target

_MOST_MINUTES = 8
_CYCLES_A_MINUTE = 2e11  # of one core
_UNITS = (("years", 525_600), ("days", 1440), ("hours", 60), ("minutes", 1))
_COUNTED_ROW = 2.0  # to add a row to a cube, or to gather one of its codes
_CUBE_CELL = 6.0  # to clear a cell and bound its cube
_SCANNED_CELL = 3.0  # for each cell of each line of a cube, where the target is noise and so little is pruned
_TALLIED_ITEM = 8.0
_NODE = 200.0
_JUDGED_ROW = 4.0  # to find a segment's rows and its figures
_JUDGED_SEGMENT = 1e6
_SAMPLED_SETS = 200
_WORTH_SAMPLING = 1e9


class _Level(NamedTuple):
    """The nodes with one number of items."""

    n_nodes: float
    n_rows: float  # of all those nodes
    n_tallied: float  # the rows that were tallied to find them


def _sampled_level(index: RowIndex, items: Database, n_sets: Floats, depth: int, least: float) -> tuple[float, float]:
    """Of the sets of this size in the rows, the share that have `least` rows; and the nodes for each such set."""
    random, counts = np.random.default_rng(depth), []
    ends = np.cumsum(n_sets)
    for row in np.searchsorted(ends, random.random(_SAMPLED_SETS) * ends[-1], "right").tolist():
        held = items.indices[items.indptr[row] : items.indptr[row + 1]]
        counts.append(index.count(random.choice(held, depth, replace=False).tolist()))
    frequent = [count for count in counts if count >= least]
    return len(frequent) / _SAMPLED_SETS, sum(1 / count for count in frequent) / _SAMPLED_SETS


def _levels(items: Database, max_conditions: int, least_rows: float, row_cycles: float, run: Run) -> list[_Level]:
    """A row of m items is in at most C(m, d) nodes of d items. Where that is much, a sample shows how many it is in."""
    lengths, levels, index, share = np.diff(items.indptr), [], None, 1.0
    by_length = np.bincount(lengths)
    choices = np.ones(len(by_length))
    for depth in range(1, max_conditions + 1):
        choices = choices * np.maximum(np.arange(len(by_length)) - depth + 1, 0) / depth
        total = float((choices * by_length).sum())
        n_tallied, nodes_a_set = total * share, share / least_rows
        if depth > 1 and n_tallied * row_cycles > _WORTH_SAMPLING:
            index = index or RowIndex(items, run)
            share, nodes_a_set = _sampled_level(index, items, choices[lengths], depth, least_rows)
        levels.append(_Level(min(total * nodes_a_set, math.comb(items.n_items, depth)), total * share, n_tallied))
    return levels


def _cycles_of_a_search(space: Space, n_rows: int, least_rows: float, run: Run) -> float:
    """`least_rows` is about how many rows make up `min_size`. What the kernel cannot hold takes for ever."""
    most, codes = space.max_conditions, [axis.n_codes for axis in space.axes]
    if most > MOST_CONDITIONS or largest_cube(codes, most) > MOST_CUBE_CELLS:
        return math.inf
    cells, boxes = products_of(codes, most), products_of((axis.n_conditions for axis in space.axes), most)
    # A line along a cube's last axis is bounded from its cells, and its boxes are seldom tried.
    line_share = sum(codes) / max(sum(axis.n_conditions for axis in space.axes), 1)

    def of_cubes(level: _Level, n_axes: int) -> float:
        n_cubes = sum(math.comb(len(codes), k) for k in range(1, n_axes + 1)) + (len(codes) if n_axes else 0)
        a_node = _CUBE_CELL * sum(cells[1 : n_axes + 1]) + _SCANNED_CELL * line_share * sum(boxes[1 : n_axes + 1])
        return (
            level.n_rows * n_cubes * _COUNTED_ROW + level.n_nodes * (a_node + _NODE) + level.n_tallied * _TALLIED_ITEM
        )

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
