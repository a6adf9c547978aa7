"""Excel workbooks, through openpyxl. Their cells are read as the text that a CSV file would have."""

import warnings
from collections.abc import Iterator
from typing import Any

from lshfim._data.coding import LabelledRows
from lshfim._errors import Error, InputError, brief, require
from lshfim._messages import passing, say
from lshfim._readers.grid import read_grid
from lshfim._readers.reading import Reading
from lshfim._readers.streams import Peekable


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).upper() if isinstance(value, bool) else str(value)


def _choose_sheet(book: Any, wanted: str | int | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    if wanted is None:
        used = [
            sheet
            for sheet in sheets.values()
            if sheet.sheet_state == "visible" and any(v is not None for row in sheet.values for v in row)
        ]
        if len(used) <= 1:
            return (used or book.worksheets)[0]
        raise InputError(
            say("Several sheets hold data: {}. Choose one with {sheet=}.", brief(sheet.title for sheet in used))
        )
    by_name = [sheet for title, sheet in sheets.items() if title.casefold() == str(wanted).casefold()]
    if not by_name and not (str(wanted).isdecimal() and int(wanted) < len(sheets)):
        raise InputError(say("{} is not in the workbook. Its sheets are {}.", passing(sheet=wanted), brief(sheets)))
    return by_name[0] if by_name else book.worksheets[int(wanted)]


def _rows(stream: Peekable, reading: Reading) -> list[list[str]]:
    openpyxl, file = require("openpyxl", "excel"), stream.whole_file()
    sheet = _choose_sheet(openpyxl.load_workbook(file, read_only=True), reading.options.sheet)
    reading.note(f"read from the sheet {sheet.title!r}")
    rows: list[list[str]] = []
    formulas = []
    for row in sheet.iter_rows():
        formulas += [(len(rows), i) for i, cell in enumerate(row) if cell.data_type == "f"]
        rows.append([_text(cell.value) for cell in row])
    if formulas:
        results = _choose_sheet(openpyxl.load_workbook(file, read_only=True, data_only=True), sheet.title)
        cells = list(results.iter_rows())
        for number, column in formulas:
            cell = cells[number][column]
            if cell.value is None and cell.data_type != "str":
                raise InputError(
                    f"Row {number + 1} has the formula {brief([rows[number][column]])} with no stored result. "
                    "Save the workbook from a spreadsheet program, or store the cell as text."
                )
            rows[number][column] = _text(cell.value)
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def read_xlsx(stream: Peekable, reading: Reading) -> Iterator[LabelledRows]:
    reading.need_memory("a workbook")
    reading.decided["format"] = "xlsx"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we do not read
            rows = _rows(stream, reading)
    except (Error, ImportError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever the zip and XML parsers raise
        raise InputError(
            f"This is a zip archive, but not a whole xlsx workbook ({error}). Unpack or save it again."
        ) from error
    return read_grid(iter(rows), reading)
