"""Where to cut a column of numbers, dates or times, if the user gives no edges."""

import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from lshfim._common.types import Array, Floats
from lshfim._data.conditions import Kind
from lshfim._data.field_columns import as_printed

_HEAVY_SHARE = 0.25  # A value with this share of the rows, and at least two ranges' worth, is a range of its own.
_TAIL_SHARE = 0.25  # of a range
_LEEWAY = 0.2  # A cut may move by this share of a range, to reach a shorter number.
_MONTHS = 12  # With eight ranges and the tails, so few values might as well each have their own.
_CALENDAR_STEPS = (("Y", 1), ("M", 1), ("D", 1), ("h", 1), ("m", 15), ("m", 1), ("s", 1), ("ms", 1))
# No date outside the years 1000 to 9999 can be written in a condition.
_DATES = [float(np.datetime64(day, "us").astype(np.int64)) for day in ("1000-01-01", "9999-12-31")]


def _round_numbers_near(value: float, reach: float) -> Iterator[tuple[float, float]]:
    """The multiples of ever smaller steps on both sides of the value: of 100, 50, 10, 5, 1 and so on."""
    exact = Decimal(repr(value))
    top = math.ceil(math.log10(max(abs(value), reach, 1e-300)))
    for power in range(top, top - 17, -1):
        for step in (Decimal(1).scaleb(power), Decimal(5).scaleb(power - 1)):
            below = math.floor(exact / step) * step
            yield float(below), float(below + step)


def _round_instants_near(value: float) -> Iterator[tuple[float, float]]:
    for unit, step in _CALENDAR_STEPS:
        below = np.datetime64(int(value), "us").astype(f"M8[{unit}]").astype(np.int64) // step * step
        first, second = np.array([below, below + step]).astype(f"M8[{unit}]").astype("M8[us]").astype(np.int64)
        yield float(first), float(second)


def _shortest(above: float, best: float, at_most: float, kind: Kind) -> float:
    """The roundest value that is in (above, at_most], and among those the nearest to `best`."""
    reach = max((abs(end) for end in (above, at_most) if math.isfinite(end)), default=1.0)
    best = best if math.isfinite(best) else (above if math.isfinite(above) else 0.0)
    for pair in _round_numbers_near(best, reach) if kind == "number" else _round_instants_near(best):
        if fitting := [value for value in pair if above < value <= at_most]:
            return min(fitting, key=lambda value: abs(value - best)) + 0.0
    return best


def _wanted_cuts(sizes: Floats, is_heavy: Array, n_ranges: int, min_size: int) -> Iterator[tuple[float, float]]:
    """For each cut, how many of the rows with light values lie below it, and by how many that may be off."""
    total, n_parts = float(sizes[~is_heavy].sum()), max(n_ranges - int(is_heavy.sum()), 1)
    part = total / n_parts
    for i in range(1, n_parts):
        yield i * part, _LEEWAY * part
    tail = max(_TAIL_SHARE * part, min_size / (1 - _LEEWAY))
    if n_ranges >= 4 and tail <= part / 2:
        yield from ((at, _LEEWAY * tail) for at, end in ((tail, 0), (total - tail, -1)) if not is_heavy[end])


def _windows(sizes: Floats, n_ranges: int, min_size: int) -> list[tuple[int, int, int]]:
    """For each cut: the first, the best and the last of the distinct values that it may lie just below."""
    if len(sizes) <= (max(n_ranges, _MONTHS) if n_ranges >= 8 else n_ranges):
        return [(i, i, i) for i in range(1, len(sizes))]
    is_heavy = sizes >= sizes.sum() * max(_HEAVY_SHARE, 2 / n_ranges)
    fixed = {i for heavy in np.flatnonzero(is_heavy).tolist() for i in (heavy, heavy + 1) if 0 < i < len(sizes)}
    windows = {i: (i, i, i) for i in fixed}
    below = np.cumsum(np.where(is_heavy, 0, sizes))[:-1]  # each cut, from that below the second value on
    for at, leeway in _wanted_cuts(sizes, is_heavy, n_ranges, min_size):
        after = min(int(np.searchsorted(below, at)), len(below) - 1)
        best = after - 1 if after and at - below[after - 1] <= below[after] - at else after
        first = min(int(np.searchsorted(below, at - leeway)), best) + 1
        last = max(int(np.searchsorted(below, at + leeway, "right")) - 1, best) + 1
        if not any(first <= i <= last for i in fixed):
            windows.setdefault(best + 1, (first, best + 1, last))
    return [windows[i] for i in sorted(windows)]


def default_edges(values: Array, sizes: Floats, n_ranges: int, min_size: int, kind: Kind) -> list[float]:
    """`values` are distinct and ascend, and `sizes` has the rows of each."""
    edges: list[float] = []
    for first, best, last in _windows(sizes, n_ranges, min_size):
        above, nearest, at_most = as_printed(values[[first - 1, best, last]]).tolist()
        edge = _shortest(above, nearest, at_most, kind)
        is_writable = _DATES[0] <= edge <= _DATES[1] if kind == "date" else math.isfinite(edge)
        if is_writable and above < edge and (not edges or edges[-1] <= above):
            edges.append(edge)
    return edges


def edge_below(values: Array, kind: Kind) -> float | None:
    """A short value at or just below all of these, which ascend."""
    least, most = as_printed(values[[0, -1]]).tolist()
    if not math.isfinite(least) or (kind == "date" and not _DATES[0] <= least <= _DATES[1]):
        return None
    leeway = _TAIL_SHARE * _LEEWAY * (most - least) if math.isfinite(most - least) else 0
    return max(_shortest(least - leeway, least, least, kind), 0 if kind == "time" else -math.inf)
