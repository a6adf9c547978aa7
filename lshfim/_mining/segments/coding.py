"""One column as codes, of which each condition is one or a run."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lshfim._common.messages import say
from lshfim._common.types import Array, Flags
from lshfim._common.waiting import gathered, slabs
from lshfim._data.batches import factorize_array, recoded
from lshfim._data.cells import typed
from lshfim._data.condition_texts import bound_text, equality_text, missing_text, range_text
from lshfim._data.conditions import Kind
from lshfim._data.field_columns import as_printed
from lshfim._data.layout import ID_NAME
from lshfim._data.table_columns import Categories, Quantities, TableColumn
from lshfim._mining.segments.cut_points import default_edges, edge_below
from lshfim._results.segments.target import Target

SUM_SLACK = 1 - 1e-9  # A sum of fractional weights may fall just short of its true value.
_FEWEST_IDS = 20
_FEWEST_ROW_NUMBERS = 150  # Fewer numbers in a row may be years or ages.
_REPEATS = 30  # A text that comes this often is no id.
LONGEST_TEXT = 500
_CODED_ROWS = 1 << 16  # at a time, so that they stay in the cache for all the edges
_CODE_NAME = re.compile(
    r"(?!.*(?:[ _]of[ _]|Of[A-Z]))(?:(?i:(?:.*[ _.-])?(?:id|key|code|zip|zipcode|postcode|sku))"
    r"|.*[a-z](?:ID|Id|Key|Code))"
)
IDS, _CONSTANT, _EMPTY = "as ids or free text", "as constant", "as empty, or as lists"


class CodedColumn(NamedTuple):
    """The codes mean what they do for an Axis of the kernel. `text` writes the condition of a run of them."""

    codes: Array
    n_ordered: int
    n_named: int
    n_codes: int
    text: Callable[[int, int], str]
    has_whole_run: bool = False

    @property
    def n_conditions(self) -> int:
        return max(math.comb(self.n_ordered + 1, 2) - 1, 0) + self.has_whole_run + self.n_named - self.n_ordered


class UselessError(Exception):
    """Why a column is left out, in words that follow "Left out"."""


def _threshold(edge: float, dtype: Any) -> Any:
    """What to compare with. A short float stands for the decimal that it prints as, so it is not widened."""
    if dtype.kind != "f" or dtype.itemsize >= 8:
        return np.float64(edge)
    with np.errstate(over="ignore"):
        nearest = np.array([edge], dtype)
    return nearest[0] if as_printed(nearest)[0] >= edge else np.nextafter(nearest[0], dtype.type(np.inf))


def _range_codes(values: Array, edges: Sequence[float]) -> Array:
    """How many edges are at or below each value."""
    codes, thresholds = np.zeros(len(values), np.uint8), [_threshold(edge, values.dtype) for edge in edges]
    for rows in slabs(len(values), _CODED_ROWS):
        part = np.ascontiguousarray(values[rows], None if values.dtype.kind == "f" else np.float64)
        for threshold in thresholds:
            codes[rows] += (part >= threshold).view(np.uint8)
    return codes


def as_ranges(
    name: str,
    column: Quantities,
    edges: Sequence[float],
    target: Target,
    sole_values: Mapping[int, float],
    lowest: float | None,
) -> CodedColumn:
    """`sole_values` has the value of each range that is to be written as an equality.

    `lowest` is a cut at or below all the values. It parts the cells that are there from the missing ones.
    """
    codes, n_ranges = _range_codes(column.values, edges), len(edges) + 1
    kind, has_commas = column.kind, column.has_decimal_commas
    has_missing = target.counts_any(is_missing := column.is_missing())
    if has_missing:
        codes += is_missing.view(np.uint8) * np.uint8(n_ranges)
    elif not edges:
        raise UselessError("for having one range")

    def text(first: int, end: int) -> str:
        if first == n_ranges:
            return missing_text(name)
        if end == first + 1 and first in sole_values:
            return equality_text(name, bound_text(sole_values[first], kind, has_commas), kind)
        if lowest is not None and end - first == n_ranges:
            return range_text(name, bound_text(lowest, kind, has_commas), None)
        low, high = (bound_text(edges[i - 1], kind, has_commas) if 0 < i < n_ranges else None for i in (first, end))
        return range_text(name, low, high)

    return CodedColumn(
        codes, n_ranges, n_ranges + has_missing, n_ranges + has_missing, text, has_missing and lowest is not None
    )


def as_categories(
    name: str, column: Categories, target: Target, min_size: int, may_be_ids: bool, are_numbers: bool = False
) -> CodedColumn:
    """Only the values that have `min_size` rows are conditions. The others share the last code."""
    codes, values = column
    sizes = np.zeros(len(values) + 1)
    for rows in slabs(len(codes)):
        sizes += np.bincount(codes[rows] + 1, None if target.weights is None else target.weights[rows], len(sizes))
    sizes = np.roll(sizes, -1)  # The missing come last, where the code -1 finds them.
    n_distinct, named = np.count_nonzero(sizes[:-1]), np.flatnonzero(sizes >= min_size * SUM_SLACK).tolist()
    kept = [values[code] if code < len(values) else None for code in named]
    if np.count_nonzero(sizes) < 2:
        raise UselessError(_CONSTANT if n_distinct else _EMPTY)
    are_mostly_new = n_distinct >= _FEWEST_IDS and n_distinct > sizes[:-1].sum() / 2
    if may_be_ids and are_mostly_new and sizes[:-1].max() < max(min_size, _REPEATS):
        raise UselessError(IDS)
    if any(len(value or "") > LONGEST_TEXT for value in kept):
        raise UselessError(IDS)
    if not named:
        raise UselessError(say("since no value has {min_size} rows"))
    new_codes = np.full(len(sizes), len(named), np.min_scalar_type(len(named)))
    new_codes[named] = range(len(named))
    codes = gathered(new_codes, codes)
    kind: Kind = "number" if are_numbers or all(isinstance(typed(value), int) for value in values) else "text"

    def text(first: int, end: int) -> str:
        value = kept[first]
        return missing_text(name) if value is None else equality_text(name, value, kind)

    return CodedColumn(codes, 0, len(named), int(codes.max()) + 1, text)


def only_the_missing(column: TableColumn, target: Target, min_size: int) -> CodedColumn | None:
    """Whether an id is there at all may still matter."""
    name, is_missing = column.name, column.is_missing()
    if target.sum_over(np.flatnonzero(is_missing)) < min_size:
        return None
    return CodedColumn((~is_missing).view(np.uint8), 0, 1, 2, lambda first, end: missing_text(name))


def _sole_values(values: Array, edges: Sequence[float], are_whole: bool) -> dict[int, float]:
    """A range is written as an equality if each has one value, or if it has room for only one whole number."""
    if len(edges) == len(values) - 1:
        return dict(enumerate(as_printed(values).tolist()))
    return {i: edges[i - 1] for i in range(1, len(edges)) if are_whole and edges[i] - edges[i - 1] == 1}


def _each_a_category(found: Quantities, values: Array, is_large: Flags) -> Categories:
    """`values` are those of the rows that count, and any other row gets some code. Only the large get a text."""
    cells, texts = found.values, [""] * len(values)
    if cells.dtype.kind in "iu":
        codes, distinct = factorize_array(cells)
    else:
        codes, bits = factorize_array(cells.astype(np.float64).view(np.int64))
        distinct = bits.view(np.float64)
    places = np.where(np.isnan(distinct), -1, np.searchsorted(values, distinct).clip(max=len(values) - 1))
    for place, value in zip(np.flatnonzero(is_large).tolist(), as_printed(values[is_large]).tolist(), strict=True):
        texts[place] = bound_text(value, "number", found.has_decimal_commas)
    return Categories(recoded(codes, places), texts)


def as_numbers(
    column: TableColumn, found: Quantities, n_ranges: int, target: Target, min_size: int, may_be_ids: bool, is_cut: bool
) -> CodedColumn:
    """Whole numbers may be ids or codes, unless the user has asked that the column `is_cut`."""
    values, sizes = target.sizes_by(found.values)
    if len(values) == 0:
        raise UselessError(_EMPTY)
    least, most = float(values[0]), float(values[-1])
    are_plain = found.kind == "number" and max(-least, most) < 2**53
    is_named_so = _CODE_NAME.fullmatch(column.name) is not None
    # Floats cannot tell longer integers apart. Those are hashes or keys, unless they are close, as nanoseconds are.
    are_instants = len(values) >= _FEWEST_IDS and 2**30 < most - least < most / 2 and not is_named_so
    if found.kind == "number" and not (are_plain or is_cut or are_instants) and column.holds_integers():
        return as_categories(column.name, column.categories(), target, min_size, may_be_ids)
    if len(values) == 1 and not target.counts_any(found.is_missing()):
        raise UselessError(_CONSTANT)
    are_whole = are_plain and bool((values[:100] % 1 == 0).all() and (values % 1 == 0).all())
    are_codes = are_whole and is_named_so and not is_cut
    are_all_new = are_whole and len(values) >= _FEWEST_IDS and sizes.max() <= 1
    count_rows = len(values) >= _FEWEST_ROW_NUMBERS and most - least < 2 * len(values)
    if may_be_ids and are_all_new and (are_codes or count_rows or ID_NAME.fullmatch(column.name)):
        raise UselessError(IDS)
    if (are_codes and not are_all_new) or (len(values) == 1 and are_plain):
        categories = _each_a_category(found, values, sizes >= min_size * SUM_SLACK**2)
        return as_categories(column.name, categories, target, min_size, may_be_ids, are_numbers=True)
    edges = default_edges(values, sizes, n_ranges, min_size, found.kind)
    sole_values = _sole_values(values, edges, are_whole) if are_plain else {}
    return as_ranges(column.name, found, edges, target, sole_values, edge_below(values, found.kind))
