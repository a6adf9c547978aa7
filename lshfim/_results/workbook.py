"""Writing a result as an xlsx workbook, for people to read."""

import contextlib
import itertools
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Hashable, Iterator
from typing import IO, Any

from lshfim._common.errors import LimitError, brief, require
from lshfim._common.messages import encodable
from lshfim._results.added_columns import statistics_among
from lshfim._results.columns import Column, Columns, LabelColumn, SetColumn
from lshfim._results.contents import Contents
from lshfim._results.display import set_text
from lshfim._results.headings import MINOR_MEASURES, Heading, headings_of, kind_of, title_of
from lshfim._results.number_formats import number_format
from lshfim._results.ranges import RangeShortener
from lshfim._results.segments.wording import joined

SHEET_ROWS = 1_048_575  # beneath the header
_CELL_CHARACTERS = 32_767
_EXACT_NUMBERS = 10**15  # a spreadsheet keeps 15 digits
_WIDEST_COLUMN = 70
_MEASURED_ROWS = 1000  # The first this many rows decide a column's width and format.
_LINE_POINTS, _TALLEST_ROW = 15, 409
_LETTER_WIDTH = 1.15  # of a capital, beside a digit
_TITLE = {"bold": True, "font_size": 14}
_HEADER = {"bold": True, "bg_color": "#E6EFFC", "bottom": 1}
_WRAPPED = {"text_wrap": True, "valign": "top", "align": "left"}


def _label_value(label: Any) -> str | int:
    if type(label) is int and abs(label) < _EXACT_NUMBERS:
        return label
    return label if isinstance(label, str) and label.isprintable() else set_text([label])


def _values(column: Column, kind: str, shortened: Callable[[Hashable], Hashable]) -> list[Any]:
    if isinstance(column, SetColumn):
        return [(joined if kind == "segments" else set_text)(map(shortened, labels)) for labels in column.tuples()]
    if isinstance(column, LabelColumn):
        return [math.nan if i < 0 else _label_value(shortened(column.labels[i])) for i in column.ids.tolist()]
    if column.dtype.kind == "i":
        return [*map(_label_value, column.tolist())]
    return column.tolist()  # type: ignore[no-any-return]


def _put_text(sheet: Any, row: int, place: int, text: str, *style: Any) -> None:
    text = encodable(text)
    if 2 * len(text) > _CELL_CHARACTERS and len(text.encode("utf-16-le")) > 2 * _CELL_CHARACTERS:
        raise LimitError(
            f"A cell of a workbook holds at most {_CELL_CHARACTERS:,} characters, and {brief([text])} is longer. "
            "Write CSV or Parquet instead."
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, place, "<", "r", text[2:], *style)
    else:
        sheet.write_string(row, place, text, *style)


def _height(text: str, width: float) -> int:
    """In points, for wrapped text. Not every spreadsheet fits a row to its text by itself."""
    n_lines = sum(math.ceil(_LETTER_WIDTH * len(line) / width) or 1 for line in text.split("\n"))
    return min(n_lines * _LINE_POINTS, _TALLEST_ROW)


def _keeps_export_names(contents: Contents, columns: Columns) -> bool:
    """Programs may read the workbooks that lshfim 0.2 wrote too, so those keep their names and their one sheet."""
    is_old_kind = kind_of(contents) in ("itemsets", "rules") or "rule" in columns.keys() - contents.added
    is_captioned = contents.caption.title or contents.caption.note
    return is_old_kind and not is_captioned and "expected" not in statistics_among(contents.added)


def _in_reading_order(contents: Contents, columns: Columns) -> list[str]:
    if contents.kind not in ("itemsets", "rules"):
        return [*columns]
    sets = [name for name, column in columns.items() if isinstance(column, SetColumn)]
    minor = [name for name in columns if name in MINOR_MEASURES and name not in contents.added]
    return [*dict.fromkeys([*sets, "count", *(name for name in columns if name not in minor), *minor])]


def _set_columns(book: Any, sheet: Any, headings: dict[str, Heading], first: list[list[Any]]) -> list[int]:
    """Returns the widths."""
    widths = []
    for place, (heading, values) in enumerate(zip(headings.values(), first, strict=True)):
        if heading.style in ("items", "text"):
            style, width = _WRAPPED | {"num_format": "0"}, max(map(len, map(str, values)), default=0)
        else:
            pattern, width = number_format(heading, values)
            style = {"num_format": pattern, "valign": "top"}
        # A header shares its cell with the filter's button.
        widths.append(min(max(round(_LETTER_WIDTH * width) + 2, len(heading.title) + 5), _WIDEST_COLUMN))
        sheet.set_column(place, place, widths[-1], book.add_format(style))
    return widths


def _put_caption(book: Any, sheet: Any, contents: Contents, widths: list[int]) -> int:
    """Returns the number of rows that it takes."""
    row = 0
    for text, style, scale in ((contents.caption.title, _TITLE, 1.5), (contents.caption.note, {}, 1)):
        if text:
            sheet.set_row(row, min(scale * _height(text, sum(widths) / scale), _TALLEST_ROW))
            sheet.merge_range(row, 0, row, len(widths) - 1, "", wrapped := book.add_format(_WRAPPED | style))
            _put_text(sheet, row, 0, text, wrapped)
            row += 1
    return row and row + 1


def _put_header(book: Any, sheet: Any, row: int, headings: dict[str, Heading]) -> None:
    for place, heading in enumerate(headings.values()):
        placing = {} if heading.style in ("items", "text") else {"align": "right", "indent": 2}
        _put_text(sheet, row, place, heading.title, book.add_format(_HEADER | placing))
    sheet.freeze_panes(row + 1, 0)
    sheet.repeat_rows(row)


def _put_rows(sheet: Any, row: int, columns: list[list[Any]], widths: list[int]) -> int:
    """They go beneath this row. Returns the last."""
    for cells in zip(*columns, strict=True):
        row, height = row + 1, _LINE_POINTS
        for place, value in enumerate(cells):
            if isinstance(value, str):
                height = max(height, _height(value, widths[place]))
                _put_text(sheet, row, place, value)
            elif math.isfinite(value):
                sheet.write_number(row, place, value)
            elif math.isinf(value):  # A workbook has no infinity. NaN stays a blank cell.
                sheet.write_string(row, place, str(value))
        if height > _LINE_POINTS:
            sheet.set_row(row, height)
    return row


@contextlib.contextmanager
def _new_sheet(book: Any, name: str) -> Iterator[Any]:
    sheet = book.add_worksheet(name)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    try:
        yield sheet
    finally:
        sheet.row_data_fh.close()


def _explain(book: Any, sheet: Any, contents: Contents, headings: dict[str, Heading]) -> None:
    widths = [24, 110]
    sheet.set_column(0, 0, widths[0], book.add_format(_WRAPPED | {"bold": True}))
    sheet.set_column(1, 1, widths[1], book.add_format(_WRAPPED))
    source = [("Title", title_of(contents)), ("Result", contents.caption.summary), *contents.provenance.items()]
    meanings = [(heading.title, heading.meaning) for heading in headings.values() if heading.meaning]
    _put_rows(sheet, -1, [*map(list, zip(*source, (math.nan, math.nan), *meanings, strict=True))], widths)


def _fill_book(book: Any, contents: Contents, stack: contextlib.ExitStack) -> None:
    n_texts = bool(contents.caption.title) + bool(contents.caption.note)
    most = SHEET_ROWS - (n_texts and n_texts + 1)
    contents.check_rows(most, "A sheet", "Write fewer, or write CSV or Parquet.")
    first = next(batches := iter(contents.batches))
    known, is_plain = headings_of(contents, first), not _keeps_export_names(contents, first)
    if is_plain:
        headings = {name: known[name] for name in _in_reading_order(contents, first)}
    else:
        headings = {name: known[name]._replace(title=name) for name in first}
    shortened = RangeShortener(contents.labels if is_plain else ())

    def values_of(columns: Columns, rows: slice) -> list[list[Any]]:
        return [_values(columns[name][rows], contents.kind, shortened) for name in headings]

    sheet = stack.enter_context(_new_sheet(book, kind_of(contents)))
    widths = _set_columns(book, sheet, headings, values_of(first, slice(_MEASURED_ROWS)))
    header = last = _put_caption(book, sheet, contents, widths)
    _put_header(book, sheet, header, headings)
    for columns in itertools.chain([first], batches):
        last = _put_rows(sheet, last, values_of(columns, slice(None)), widths)
    sheet.autofilter(header, 0, last, len(headings) - 1)
    if is_plain:
        _explain(book, stack.enter_context(_new_sheet(book, "about")), contents, headings)


def write_workbook(contents: Contents, file: IO[bytes]) -> None:
    xlsxwriter = require("xlsxwriter", "excel")
    # The rows wait on disk. The book gets a file of its own, since after an error it would write to ours when freed.
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        path = os.path.join(folder, "book.xlsx")
        book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        try:
            _fill_book(book, contents, stack)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        with open(path, "rb") as whole:
            shutil.copyfileobj(whole, file)
