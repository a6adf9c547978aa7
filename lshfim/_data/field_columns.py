"""One field's cells over some batches, and how they are read as numbers or dates, in one style for the column."""

import datetime
import numbers
import re
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import passing, say
from lshfim._common.types import Array, Flags, Floats, Ids
from lshfim._common.waiting import gathered, slabs
from lshfim._data.amounts import COMMA, POINT, read_amounts
from lshfim._data.batches import Batch, Column, Values, listed, whole_as_int
from lshfim._data.cells import CellPolicy, trimmed
from lshfim._data.conditions import Kind
from lshfim._data.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, read_dates
from lshfim._data.layout import Layout
from lshfim._data.spellings import Readings, is_readable
from lshfim._kernels.ingest import Texts

Tables = Sequence[tuple[Batch, Layout]]

_SEARCHED_ROWS = 1 << 13  # at a time
_DAY_NUMBER = re.compile(r"[2-6][0-9]{4}(?:[.,][0-9]+)?")  # of the years 1954 to 2091
_WAYS_OUT = {
    "number": "Save the column with no thousands marks and with other than three decimals, or convert it to numbers.",
    "date": "Save the dates like 2025-04-01, or convert them from text to dates.",
}


def by_table(tables: Tables, of_rows: Array) -> Iterator[tuple[Batch, Layout, Array]]:
    """Each table with its part of an array that has a value for each row of them all."""
    parts = np.split(of_rows, np.cumsum([batch.n_rows for batch, _ in tables]))
    return ((*table, part) for table, part in zip(tables, parts, strict=False))


def _are_numbers(values: Values) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind in "iuf"


def joined_column(parts: Sequence[Column]) -> tuple[Ids, Array | list[Hashable]]:
    """The codes of a column's batches as one array, and the values that they stand for. Those may repeat."""
    tables = {id(part.values): part.values for part in parts}
    starts = dict(zip(tables, np.cumsum([0, *map(len, tables.values())]).tolist(), strict=False))
    shifted = [
        np.where(part.codes < 0, part.codes, part.codes + start) if (start := starts[id(part.values)]) else part.codes
        for part in parts
    ]
    codes = np.ascontiguousarray(shifted[0]) if len(shifted) == 1 else np.concatenate(shifted)
    arrays: list[Any] = [*tables.values()]
    if all(map(_are_numbers, arrays)) and len({array.dtype for array in arrays}) == 1:
        return codes, np.concatenate(arrays)
    return codes, [value for values in arrays for value in listed(values)]


def as_printed(numbers: Array) -> Floats:
    """A float32 stands for the decimal that it prints as, which is what a text file of it would hold."""
    if numbers.dtype.kind != "f" or numbers.dtype.itemsize >= 8:
        return numbers.astype(np.float64, copy=False)
    distinct, places = np.unique(numbers, return_inverse=True)
    return distinct.astype(str).astype(np.float64)[places]


def is_a_duration(value: Hashable) -> bool:
    return isinstance(value, datetime.timedelta | np.timedelta64)


def _stored_number(value: Any) -> float:
    """A duration counts in seconds."""
    if is_a_duration(value):
        return float(value / np.timedelta64(1, "s") if isinstance(value, np.timedelta64) else value.total_seconds())
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        return np.nan
    number: Any = value
    return float(str(number)) if isinstance(number, np.floating) or abs(number) > 1e300 else float(number)


class FieldColumn:
    """The field at this place among each layout's fields."""

    def __init__(self, tables: Tables, place: int, policy: CellPolicy) -> None:
        self._batches, self.policy, layout = [batch for batch, _ in tables], policy, tables[0][1]
        self.name = layout.name_of(layout.fields[place].position)
        self.codes, self._stored = joined_column([batch.fields[place] for batch in self._batches])
        self.has_texts = not isinstance(self._stored, np.ndarray) or bool(policy.na_values)
        self.is_tokenized = all(isinstance(batch.fields[place].values, Texts) for batch in self._batches)
        self._is_clean = self.is_tokenized and not policy.na_values  # the tokenizer trims, and codes no blank cell
        self._readings: dict[Kind, Readings] = {}

    @cached_property
    def values(self) -> list[Hashable]:
        """What each code stands for, or None if it is missing."""
        values = self._stored
        if self._is_clean:
            return list(values)
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            values = as_printed(values)
        return [*map(self.policy.value, listed(values))]

    def value_of(self, code: int) -> Hashable:
        """One of `values`. A column of floats has as many as it has rows, so they are not all listed."""
        if isinstance(self._stored, np.ndarray) and self._stored.dtype.kind == "f":
            return self.policy.value(as_printed(self._stored[code : code + 1]).item())
        return self.values[code]

    @cached_property
    def texts(self) -> list[str]:
        """The values as a text file would have them."""
        if self._is_clean:
            return list(map(str, self._stored))
        return ["" if value is None else trimmed(str(whole_as_int(value))) for value in self.values]

    @cached_property
    def is_missing(self) -> Flags:
        """For each code. Blank text is missing in memory too."""
        if self._is_clean or not self.has_texts:
            return np.zeros(len(self._stored), bool)
        return np.array([not text for text in self.texts], bool)

    def read(self, kind: Kind) -> Readings:
        if kind not in self._readings:
            self._readings[kind] = self._read(kind)
        return self._readings[kind]

    def _read(self, kind: Kind) -> Readings:
        if kind != "number":
            return read_dates(self.texts, of_the_day=kind == "time")
        if not self.has_texts:
            return dict.fromkeys((POINT, COMMA), as_printed(np.asarray(self._stored)))
        spelled = [i for i, value in enumerate(self.values) if isinstance(value, str)]
        if len(spelled) == len(self.values):
            return read_amounts(self.texts)
        readings = {}
        for style, amounts in read_amounts([self.texts[i] for i in spelled]).items():
            readings[style] = np.array([*map(_stored_number, self.values)], np.float64)
            readings[style][spelled] = amounts
        return readings

    def by_row(self, by_code: Array, if_missing: object) -> Array:
        return gathered(np.append(by_code, np.array(if_missing, by_code.dtype)), self.codes)

    def first_row(self, is_marked: Flags, is_wanted: Flags | None = None) -> int | None:
        """The first of the wanted rows whose code is marked."""
        if not is_marked.any():
            return None
        marks = np.append(is_marked, False)
        for rows in slabs(len(self.codes), _SEARCHED_ROWS):
            is_found = marks.take(self.codes[rows]) & (True if is_wanted is None else is_wanted[rows])
            if is_found.any():
                return int(rows.start + is_found.argmax())
        return None

    def cell(self, row: int) -> str:
        """A cell with its place, for a message."""
        value = self.value_of(self.codes[row])
        for batch in self._batches:
            if row < batch.n_rows:
                break
            row -= batch.n_rows
        of_file = f" of {batch.file_name}" if batch.file_name else ""
        return f"{brief([value])} in row {batch.row_numbers[row]}{of_file}"

    def unreadable(self, row: int, wanted: str, other_way: str) -> InputError:
        text = self.texts[self.codes[row]]
        way_out = say("Correct the cell, or {}.", other_way)
        if wanted in ("date", "time") and _DAY_NUMBER.fullmatch(text):
            way_out = say("If it is a spreadsheet's number for a day, format the column as dates and save it again.")
        elif self.policy.is_file and (text.startswith("#") or not any(map(str.isdigit, text))):
            listing = passing(na_values=self.policy.na_values_with(text))
            way_out = say("If it means missing, pass {}. {}", listing, way_out)
        return InputError(
            say("The column {} has {}, which is no {}. {}", brief([self.name]), self.cell(row), wanted, way_out)
        )


class FieldColumns:
    """The fields of some batches, by their place. A column that several options name is read once."""

    def __init__(self, tables: Tables, policy: CellPolicy) -> None:
        self.tables, self._policy = tables, policy
        self._by_position: dict[int, FieldColumn] = {}

    def __getitem__(self, place: int) -> FieldColumn:
        position = self.tables[0][1].fields[place].position
        if position not in self._by_position:
            self._by_position[position] = FieldColumn(self.tables, place, self._policy)
        return self._by_position[position]


class StyleChoice:
    """The styles in which a column's numbers or dates may still be written. Each batch of it may rule some out."""

    def __init__(self, kind: Kind, has_stored_decimals: bool = False) -> None:
        self._kind = kind
        self._styles = [POINT, COMMA] if kind == "number" else [DAY_FIRST, MONTH_FIRST, YEAR_FIRST]
        self._evidence = ""  # the cell that ruled out the latest style
        self._spans: dict[str, tuple[float, float]] = {}
        if has_stored_decimals and kind == "number":
            self._styles, self._evidence = [POINT], "a number that the workbook stores"

    def learn(self, column: FieldColumn) -> Readings:
        """Rule out each style that cannot read a cell which another can, and return all the styles' readings."""
        readings = column.read(self._kind)
        is_read = is_readable(readings)
        unread = {style: column.first_row(is_read & np.isnan(readings[style])) for style in self._styles}
        for row, style in sorted((row, style) for style, row in unread.items() if row is not None):
            if len(self._styles) == 1:
                raise InputError(
                    f"The column {brief([column.name])} spells its {self._kind}s in two ways. It has {style}, by "
                    f"{self._evidence}, but also has {column.cell(row)}. Save the whole column in one way."
                )
            self._styles.remove(style)
            self._evidence = column.cell(row)
        if YEAR_FIRST in self._styles and is_read.any():
            for style in self._styles:
                low, high = self._spans.get(style, (np.inf, -np.inf))
                self._spans[style] = np.nanmin(readings[style], initial=low), np.nanmax(readings[style], initial=high)
        return readings

    def settle(self) -> None:
        """Call it once the whole column is learnt. Days that are taken for years spread the dates over decades."""
        spans = {style: high - low for style, (low, high) in self._spans.items() if style in self._styles}
        if YEAR_FIRST in spans and len(spans) > 1 and spans.pop(YEAR_FIRST) >= 2 * min(spans.values()):
            self._styles.remove(YEAR_FIRST)

    @property
    def has_decimal_commas(self) -> bool:
        return self._styles == [COMMA]

    def prefer(self, style: str) -> None:
        """Keep only this style, if it is still possible."""
        self._styles = [style] if style in self._styles else self._styles

    def possible(self, readings: Readings) -> list[Floats]:
        return [readings[style] for style in self._styles]

    def ambiguous(self, column: FieldColumn, row: int) -> InputError:
        return InputError(
            f"The column {brief([column.name])} has {column.cell(row)}, and none of its cells shows whether it has "
            f"{' or '.join(self._styles)}. {_WAYS_OUT[self._kind]}"
        )
