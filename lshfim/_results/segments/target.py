"""A target with its weights, and the sums over its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lshfim._common.types import Array, Flags, Floats
from lshfim._common.waiting import interruptibly, slabs


def _sizes_by(cells: Array, weights: Array | None) -> tuple[Array, Floats]:
    if weights is not None and weights.dtype != bool:
        distinct, places = np.unique(cells, return_inverse=True)
        return distinct, np.bincount(places, weights).astype(np.float64)
    ordered = cells.copy() if weights is None else cells[weights]
    ordered.sort(kind="stable" if cells.itemsize == 1 else None)  # which for bytes is a radix sort
    if ordered.dtype.kind == "f":
        ordered = ordered[: np.searchsorted(ordered, ordered.dtype.type("nan"))]
    is_first = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
    return ordered[is_first], np.diff(np.flatnonzero(is_first), append=len(ordered)).astype(np.float64)


def _sizes_by_slabs(cells: Array, weights: Array | None) -> tuple[Array, Floats]:
    """Where values repeat, no copy of the whole column is made."""
    parts = []
    for rows in slabs(len(cells)):
        parts.append(_sizes_by(cells[rows], None if weights is None else weights[rows]))
        if len(cells) <= rows.stop - rows.start:
            return parts[0]
        if len(parts[-1][0]) > (rows.stop - rows.start) // 8:
            return interruptibly(len(cells), lambda: _sizes_by(cells, weights))
    distinct, sizes = map(np.concatenate, zip(*parts, strict=True))
    return interruptibly(len(distinct), lambda: _sizes_by(distinct, sizes))


@dataclass(frozen=True)
class Target:
    """A row that does not count has the weight 0, and the value of one that does."""

    values: Array
    weights: Array | None  # floats, or flags where each row counts once or not at all
    name: str  # a column, a condition or an item; or "" for an array
    is_flag: bool
    n_blank: int = 0  # the rows with no target
    event: str | None = None  # of two texts, the one that is a 1
    offset: float = 0  # that was taken from all the values, whose mean would otherwise lose its digits to it
    column: str | None = None  # that it comes from
    weight: str | None = None  # the weights' column, or "" for an array
    used: tuple[int, ...] = ()  # the columns, or the item ids, that it and the weights come from

    def sum_over(self, rows: slice | Array, values: Array | None = None) -> float:
        """The weighted sum of these rows' values; or with none, of their weights."""
        if self.weights is None:
            return float(np.sum(values, dtype=np.float64)) if values is not None else float(len(self.values[rows]))
        return float(np.sum(self.weights[rows] if values is None else self.weights[rows] * values, dtype=np.float64))

    def sizes_by(self, cells: Array) -> tuple[Array, Floats]:
        """The distinct numbers in the rows that count, ascending and without NaN; and the rows of each."""
        distinct, sizes = _sizes_by_slabs(cells, self.weights)
        is_held = (sizes > 0) & ~np.isnan(distinct)
        return (distinct, sizes) if is_held.all() else (distinct[is_held], sizes[is_held])

    def counts_any(self, is_marked: Flags) -> bool:
        return bool(is_marked.any() if self.weights is None else self.weights[is_marked].any())

    @cached_property
    def size(self) -> float:
        return self.sum_over(slice(None))

    @cached_property
    def mean(self) -> float:
        return sum(self.sum_over(rows, self.values[rows]) for rows in slabs(len(self.values))) / self.size

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least value and the greatest."""
        return float(self.values.min()), float(self.values.max())

    @cached_property
    def deviation(self) -> float:
        """The standard deviation. Dividing by the span first keeps tiny values from vanishing when they are squared."""
        width = self.span[1] - self.span[0] or 1.0
        parts = ((rows, (self.values[rows] - self.mean) / width) for rows in slabs(len(self.values)))
        return width * float(np.sqrt(sum(self.sum_over(rows, part * part) for rows, part in parts) / self.size))

    @cached_property
    def has_whole_weights(self) -> bool:
        return self.weights is None or self.weights.dtype == bool or bool((self.weights % 1 == 0).all())
