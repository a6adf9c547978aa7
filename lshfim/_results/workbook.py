"""Writing a result as an xlsx workbook, for people to read."""

import math
import os
import shutil
import tempfile
from typing import IO, Any

from lshfim._common.errors import LimitError, brief, require
from lshfim._results.columns import Column, LabelColumn, SetColumn
from lshfim._results.contents import Contents
from lshfim._results.display import set_text

SHEET_ROWS = 1_048_575  # beneath the header
_CELL_CHARACTERS = 32_767
_EXACT_NUMBERS = 10**15  # a spreadsheet keeps 15 digits
_WIDEST_COLUMN = 60
_MEASURED_ROWS = 1000  # The first this many rows decide a column's width.


def _label_value(label: Any) -> str | int:
    if type(label) is int and abs(label) < _EXACT_NUMBERS:
        return label
    return label if isinstance(label, str) and label.isprintable() else set_text([label])


def _values(column: Column) -> list[Any]:
    if isinstance(column, SetColumn):
        return [*map(set_text, column.tuples())]
    if isinstance(column, LabelColumn):
        return [math.nan if i < 0 else _label_value(column.labels[i]) for i in column.ids.tolist()]
    return column.tolist()  # type: ignore[no-any-return]


def _put_text(sheet: Any, row: int, place: int, text: str) -> None:
    if 2 * len(text) > _CELL_CHARACTERS and len(text.encode("utf-16-le")) > 2 * _CELL_CHARACTERS:
        raise LimitError(
            f"A cell of a workbook holds at most {_CELL_CHARACTERS:,} characters, and {brief([text])} is longer. "
            "Write CSV or Parquet instead."
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, place, "<", "r", text[2:])
    else:
        sheet.write_string(row, place, text)


def _start_sheet(book: Any, sheet: Any, values: dict[str, list[Any]]) -> None:
    bold = book.add_format({"bold": True})
    for place, (name, column) in enumerate(values.items()):
        width = max(len(name) + 2, 8, *(len(value) for value in column[:_MEASURED_ROWS] if isinstance(value, str)))
        sheet.set_column(place, place, min(width + 2, _WIDEST_COLUMN))
        sheet.write_string(0, place, name, bold)
    sheet.freeze_panes(1, 0)


def _fill_sheet(book: Any, sheet: Any, contents: Contents) -> None:
    row, n_columns = 0, 0
    for columns in contents.batches_within(SHEET_ROWS, "A sheet", "Write fewer, or write CSV or Parquet."):
        values = {name: _values(column) for name, column in columns.items()}
        if not n_columns:
            _start_sheet(book, sheet, values)
        n_columns = len(values)
        for cells in zip(*values.values(), strict=True):
            row += 1
            for place, value in enumerate(cells):
                if isinstance(value, str):
                    _put_text(sheet, row, place, value)
                elif math.isfinite(value):
                    sheet.write_number(row, place, value)
                elif math.isinf(value):  # A workbook has no infinity. NaN stays a blank cell.
                    sheet.write_string(row, place, str(value))
    sheet.autofilter(0, 0, row, n_columns - 1)


def write_workbook(contents: Contents, file: IO[bytes]) -> None:
    xlsxwriter = require("xlsxwriter", "excel")
    # The rows wait on disk. The book gets a file of its own, since after an error it would write to ours when freed.
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "book.xlsx")
        book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        sheet = book.add_worksheet(contents.kind)
        try:
            _fill_sheet(book, sheet, contents)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            sheet.row_data_fh.close()
        with open(path, "rb") as whole:
            shutil.copyfileobj(whole, file)
