"""The columns that a result holds beside its own: floats, integers or text, with a value for each row."""

import math
import re
from collections.abc import Collection
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.pickling import pack, unpack
from lshfim._common.types import Array, Assessed
from lshfim._data.coding import is_missing
from lshfim._results.columns import SET_COLUMNS, TextColumn

AddedColumn: TypeAlias = TextColumn | Array


class Statistic(NamedTuple):
    dtype: type
    is_highest_best: bool


# The added columns that lshfim works out from the data. `evaluate` drops them, and `load` reads them from any format.
STATISTICS = {
    "p_value": Statistic(np.float64, is_highest_best=False),
    "p_adjusted": Statistic(np.float64, is_highest_best=False),
    "expected": Statistic(np.float64, is_highest_best=True),
    "adjusted_lift": Statistic(np.float64, is_highest_best=True),
    "evidence": Statistic(np.float64, is_highest_best=True),
    "customers": Statistic(np.int64, is_highest_best=True),
    "value": Statistic(np.float64, is_highest_best=True),
    "extra_value": Statistic(np.float64, is_highest_best=True),
}
_NAME = r"[^\W\d]([\w %$/().-]*[\w%$)])?"  # Such a name needs no quoting in any format, and is no formula.


def statistics_among(names: Collection[str]) -> list[str]:
    """A column such as "value" may be a user's. It is lshfim's only beside those that `assess` always gives."""
    is_assessed = all(name in names for name in ("expected", "adjusted_lift", "evidence"))
    return [name for name in names if name in STATISTICS and (is_assessed or name not in get_args(Assessed))]


def text_column(texts: list[str]) -> TextColumn:
    ids = {text: i for i, text in enumerate(sorted(set(texts)))}
    return TextColumn(np.fromiter(map(ids.__getitem__, texts), np.int32, len(texts)), tuple(map(str, ids)))


def _converted(values: Any) -> AddedColumn | None:
    """A copy, or None if the values are not all numbers or all text."""
    # NumPy's own guess would turn numbers among text into text, and cut off trailing NULs.
    array = np.asarray(values) if hasattr(values, "dtype") else np.array(values, object)
    if array.ndim != 1 or np.any(getattr(values, "recordmask", False)):  # NumPy would drop a masked array's mask.
        return None
    if array.dtype.kind in "OUT":
        cells = array.tolist()
        missing = "" if any(isinstance(cell, str) for cell in cells) else math.nan
        cells = [missing if is_missing(cell) else cell for cell in cells]
        if (cells or hasattr(values, "dtype")) and all(isinstance(cell, str) for cell in cells):
            return text_column(cells)
        if not all(isinstance(cell, int | float | np.number | np.bool_) for cell in cells):
            return None
        array = np.array(cells)
    if array.dtype.kind not in "biuf" or (array.dtype.kind == "u" and array.max(initial=0) >= 2**63):
        return None
    return array.astype(np.float64 if array.dtype.kind == "f" else np.int64)


def checked_column(name: str, values: Any, n_rows: int, taken: Collection[str]) -> AddedColumn:
    """`taken` has the names that already mean something for this kind of result."""
    if name in taken or name in SET_COLUMNS:
        raise InputError(f"The name {brief([name])} is taken by one of lshfim's columns or measures. Choose another.")
    if not isinstance(name, str) or not re.fullmatch(_NAME, name):
        raise InputError(
            f"{brief([name])} cannot name a column. Start with a letter, "
            "and go on with letters, digits, spaces or _ % $ / ( ) . -."
        )
    column = _converted(values)
    if column is None:
        raise InputError(
            f"The column {name!r} must be a list or an array of only numbers or only text. "
            "For a missing value, use None."
        )
    if len(column) != n_rows:
        raise InputError(f"The column {name!r} has {len(column):,} values. Give one for each of {n_rows:,} rows.")
    return column


def sort_key(name: str, column: AddedColumn) -> tuple[Array, bool]:
    """The values to sort by, and whether the highest come first."""
    if isinstance(column, TextColumn):
        return column.ids, False
    return column, name not in STATISTICS or STATISTICS[name].is_highest_best


def pack_column(column: AddedColumn) -> tuple[Any, ...]:
    return (*pack(column.ids), column.labels) if isinstance(column, TextColumn) else pack(column)


def unpack_column(packed: tuple[Any, ...]) -> AddedColumn:
    array: Array = unpack(packed[:2])
    return TextColumn(array, packed[2]) if len(packed) > 2 else array
