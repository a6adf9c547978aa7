"""Workbooks: xlsx, xlsb, xls and ods. A sheet is turned into the text that a CSV file of it would have."""

import contextlib
import csv
import datetime
import io
import itertools
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import cache
from operator import itemgetter
from typing import IO, Any

from lshfim._common.errors import Error, InputError, brief
from lshfim._common.messages import passing, say
from lshfim._data.cells import list_in, trimmed
from lshfim._data.layout import Layout
from lshfim._readers import sheets
from lshfim._readers.delimited import DelimitedReader
from lshfim._readers.guess.evidence import MOST_TITLE_ROWS, SAMPLE_CELLS, SAMPLE_ROWS
from lshfim._readers.guess.separator import SEPARATORS
from lshfim._readers.reading import Part, ReadOptions
from lshfim._readers.text import Block

Rows = list[list[Any]]

_CELL_BYTES = 16  # what a cell is taken to add to a block of text


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value).upper() if isinstance(value, bool) else str(value)


def _texts(cells: list[Any]) -> Iterable[str]:
    """Each distinct number or date is printed once."""
    types = set(map(type, cells))
    if types <= {str}:
        return cells
    if bool in types and not types.isdisjoint([int, float]):  # True equals 1
        return map(_text, cells)
    return map({value: _text(value) for value in set(cells)}.__getitem__, cells)


class _SheetLines:
    """A sheet as lines of CSV. If it `is_pasted`, each row is one line of text already."""

    def __init__(self, rows: Rows, is_pasted: bool) -> None:
        self._rows, self._is_pasted, self._width = rows, is_pasted, max(len(rows[0]) if rows else 0, 1)
        n_blank = next((i for i, row in enumerate(rows) if row.count("") < len(row)), 0)
        self._n_head_rows = n_blank + min(max(2 * SAMPLE_CELLS // self._width, 50), 2 * SAMPLE_ROWS)
        self.ignored_columns: Collection[int] = ()  # they are left blank below the head, which saves printing them
        self.head, self.is_all_in_head = self._lines(rows[: self._n_head_rows]), len(rows) <= self._n_head_rows

    def _lines(self, rows: Rows) -> str:
        if self._is_pasted:
            return "".join("".join(map(_text, row)) + "\n" for row in rows)
        if all(row.count("") == len(row) for row in rows):  # as are the many on the way to a stray cell
            return (("," * (self._width - 1) or '""') + "\n") * len(rows)
        columns = (
            [""] * len(rows) if i in self.ignored_columns else _texts([*map(itemgetter(i), rows)])
            for i in range(len(rows[0]))
        )
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(zip(*columns, strict=True))
        return text.getvalue().replace("\0", "")

    def has_decimals(self, column: int) -> bool:
        cells = (row[column] for row in self._rows if column < len(row))
        return any(isinstance(cell, float) and not cell.is_integer() for cell in cells)

    def blocks(self, size: int) -> Iterator[Block]:
        step = max(size // _CELL_BYTES // self._width, 1)
        rest = (self._lines(self._rows[i : i + step]) for i in range(self._n_head_rows, len(self._rows), step))
        return (text.encode(errors="replace") for text in itertools.chain([self.head], rest) if text)


def _has_columns(rows: Rows, names: set[str]) -> bool:
    top = [row for row in rows[:SAMPLE_ROWS] if row.count("") < len(row)][: MOST_TITLE_ROWS + 1]
    return any(names <= {trimmed(_text(cell)).casefold() for cell in row} for row in top)


def _pasted_separator(rows: Rows, options: ReadOptions) -> str | None:
    """What separates the cells of text whose lines were pasted into one column."""
    filled = [[(i, cell) for i, cell in enumerate(row) if cell != ""] for row in rows[:SAMPLE_ROWS]]
    if len({i for row in filled for i, _ in row}) != 1:
        return None
    lines = [_text(cell) for row in filled for _, cell in row]
    counts = {sep: sum(sep in line for line in lines) for sep in SEPARATORS if sep != options.item_sep}
    best = max(counts, key=counts.__getitem__)
    if options.sep is None and counts[best] > len(lines) / 3 and list_in(lines[-1]) is None:
        problem = f"All the cells are in one column, and look like lines of text: {brief(lines, 2)}."
        raise InputError(say("{} To split them, pass {}.", problem, passing(sep=best)))
    return options.sep


@contextlib.contextmanager
def _parsing(format: str) -> Iterator[None]:
    try:
        yield
    except (Error, ImportError, MemoryError, KeyboardInterrupt, SystemExit, Warning):
        raise
    except BaseException as error:  # whatever the zip and XML parsers raise; a panic in Rust is no Exception
        if type(error).__name__ == "PasswordError":
            raise InputError("The workbook has a password. Save it without one.") from error
        too_large = "spans over 100 million cells, with the empty ones"
        if "limit exceeded" in str(error):
            raise sheets.stray_cells_error(f"A sheet {too_large}.") from error
        problem = f"This is not a whole {format} workbook ({error})"
        if format in ("ods", "xls"):  # calamine reads their sheets as it tries each format, and hides the cause
            raise sheets.stray_cells_error(f"{problem}, or one of its sheets {too_large}.") from error
        raise InputError(f"{problem}. Save it again, as xlsx or CSV.") from error


class WorkbookReader(DelimitedReader):
    def __init__(self, file: IO[bytes], format: str, archive: zipfile.ZipFile | None, part: Part) -> None:
        part.reading.need_memory("a workbook")
        part.facts["format"] = self._format = format
        self._archive = archive if format == "xlsx" else None
        with _parsing(format):
            self._book = sheets.open_book(file, format)
            rows_of = cache(self._rows_of)
            self._sheet = self._choose_sheet(rows_of, part.reading.options)
            rows = rows_of(self._sheet)
        part.reading.note(f"read from the sheet {self._sheet!r}")
        self._sep = _pasted_separator(rows, part.reading.options)
        self._sheet_lines = _SheetLines(rows, is_pasted=self._sep is not None)
        super().__init__(self._sheet_lines, part)
        self.own_sep = self._sep or ","

    def _rows_of(self, name: str) -> Rows:
        if self._archive is not None:
            sheets.check_size(self._archive, name)
        return self._book.rows(name)

    def _choose_sheet(self, rows_of: Any, options: ReadOptions) -> str:
        names, wanted = list(self._book.is_visible), options.sheet
        if wanted is not None:
            by_name = [name for name in names if name.casefold() == str(wanted).casefold()]
            if not by_name and not (str(wanted).isdecimal() and int(wanted) < len(names)):
                raise InputError(
                    say("{} is not in the workbook. Its sheets are {}.", passing(sheet=wanted), brief(names))
                )
            return by_name[0] if by_name else names[int(wanted)]
        used = [name for name in names if self._book.is_visible[name] and self._has_cells(name, rows_of(name))]
        fitting = [
            name for name in used if options.named_columns and _has_columns(rows_of(name), options.named_columns)
        ]
        if len(fitting or used) <= 1:
            return (fitting or used or names)[0]
        largest = max(fitting or used, key=lambda name: len(rows_of(name)))
        problem = f"Several sheets hold data: {brief(fitting or used)}."
        raise InputError(say("{} Choose one, such as the largest: {}.", problem, passing(sheet=largest)))

    def _has_cells(self, name: str, rows: Rows) -> bool:
        if any(row.count("") < len(row) for row in rows):
            return True
        return self._archive is not None and bool(sheets.formulas_without_results(self._archive, name))

    def use_columns(self, layout: Layout, margin: int) -> None:
        used = layout.used_columns
        for position in {field.position for field in layout.fields if field.option in ("where", "value", "columns")}:
            if self._sep is None and self._sheet_lines.has_decimals(margin + position):
                self.reading.stored_decimals.add(layout.name_of(position))
        if layout.kind == "long":  # elsewhere a row with only an unused cell is an empty transaction
            self._sheet_lines.ignored_columns = {margin + i for i in range(layout.n_columns) if i not in used}
        if self._archive is None:
            return
        with _parsing(self._format):
            has_flags = layout.kind in ("onehot", "quantities")
            formulas = sheets.formulas_without_results(self._archive, self._sheet, has_flags)
        needed = replace(layout, fields=tuple(f for f in layout.fields if f.option != "quantity")).used_columns
        for column in sorted(formulas):
            is_read = column - margin not in layout.skipped if layout.is_ragged else column - margin in needed
            if is_read or self._sep:
                raise InputError(
                    f"Row {formulas[column][0]} has the formula {brief([formulas[column][1]])} with no stored result. "
                    "Save the workbook from a spreadsheet program, or store the cell as text."
                )
