"""The cells of a workbook's sheets, through python-calamine, or through openpyxl where only that is installed."""

import importlib.util
import inspect
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from operator import itemgetter
from typing import IO, Any, Protocol
from xml.etree import ElementTree

from lshfim._common.errors import InputError, require

# calamine makes room for a sheet's whole rectangle, and before version 0.11 it aborts the process if it cannot.
_MOST_CELLS = 10**8
_QUICK_CELLS = 10**7  # a rectangle that takes about a second, however empty it is
_STRAY_GROWTH = 100  # empty rows and columns that make a rectangle this many times as large lead up to a stray cell
_SCAN_BYTES = 1 << 22
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'r="([A-Z]+)(\d+)"[^>/]*>\s*<(?!/)')
_FORMULA = re.compile(
    rb"f(?<=[<:]f)(?: [^>]*)?(?:/>|>([^<]*)</(?:\w+:)?f>)"
    rb"\s*(<(?:\w+:)?v ?/>|<(?:\w+:)?v>([^<]*)</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_RECALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*>\s*<(?:\w+:)?$')


class Book(Protocol):
    is_visible: dict[str, bool]  # of each worksheet, by name

    def rows(self, name: str) -> list[list[Any]]:
        """The rows of a sheet, from cell A1 on. A blank or an error cell is ""."""


class _CalamineBook:
    def __init__(self, file: IO[bytes]) -> None:
        calamine = require("python_calamine", "excel")
        self._book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        self.is_visible = {sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible for sheet in sheets}

    def rows(self, name: str) -> list[list[Any]]:
        get_sheet = self._book.get_sheet_by_name
        # From version 0.12, calamine warns unless it is told whether to scan the sheet again for merged cells.
        options = {"load_merged_cells": False} if "load_merged_cells" in inspect.signature(get_sheet).parameters else {}
        return get_sheet(name, **options).to_python(skip_empty_area=False)  # type: ignore[no-any-return]


class _OpenpyxlBook:
    def __init__(self, file: IO[bytes]) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we do not read
            self._book = require("openpyxl", "excel").load_workbook(file, read_only=True, data_only=True)
        self.is_visible = {sheet.title: sheet.sheet_state == "visible" for sheet in self._book.worksheets}

    def rows(self, name: str) -> list[list[Any]]:
        sheet = self._book[name]
        sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            rows = [
                ["" if c.value is None or c.data_type == "e" else c.value for c in row] for row in sheet.iter_rows()
            ]
        width = max((i + 1 for row in rows for i, cell in enumerate(row) if cell != ""), default=0)
        return [row[:width] + [""] * (width - len(row)) for row in rows]


def _is_installed(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def open_book(file: IO[bytes], format: str) -> Book:
    file.seek(0)
    if format == "xlsx" and not _is_installed("python_calamine") and _is_installed("openpyxl"):
        return _OpenpyxlBook(file)
    return _CalamineBook(file)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _sheet_xml(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    def elements(path: str) -> Iterator[dict[str, str]]:
        tree = ElementTree.fromstring(archive.read(path))
        return ({key.rpartition("}")[2]: value for key, value in each.attrib.items()} for each in tree.iter())

    sheet_id = next(each["id"] for each in elements("xl/workbook.xml") if each.get("name") == name and "id" in each)
    target = next(each["Target"] for each in elements("xl/_rels/workbook.xml.rels") if each.get("Id") == sheet_id)
    return archive.open(posixpath.normpath(posixpath.join("/xl", target))[1:])


def _pieces(xml: IO[bytes]) -> Iterator[bytes]:
    """They overlap by more than a formula's 8,192 characters, so that each cell is whole in one of them."""
    text = b""
    while more := xml.read(_SCAN_BYTES):
        yield (text := text[-(1 << 14) :] + more)


def stray_cells_error(problem: str) -> InputError:
    return InputError(f"{problem} Delete any stray cells, or save it as CSV.")


def check_size(archive: zipfile.ZipFile, name: str) -> None:
    with _sheet_xml(archive, name) as xml:
        corner = _DIMENSION.search(xml.read(4096))
    if corner and (_column_number(corner[1]) + 1) * int(corner[2]) <= _QUICK_CELLS:
        return
    # The stated corner may only be formatted, and some programs state none.
    columns, rows = set[bytes](), set[bytes]()
    with _sheet_xml(archive, name) as xml:
        for text in _pieces(xml):
            filled = _FILLED_CELL.findall(text)
            columns.update(map(itemgetter(0), filled))
            rows.update(map(itemgetter(1), filled))
    last_column, last_row = max(columns, key=_column_number, default=b"A"), max(map(int, rows), default=0)
    n_cells = (_column_number(last_column) + 1) * last_row
    if n_cells > min(max(_QUICK_CELLS, _STRAY_GROWTH * len(columns) * len(rows)), _MOST_CELLS):
        raise stray_cells_error(f"The sheet {name!r} reaches to the cell {last_column.decode()}{last_row}.")


def formulas_without_results(
    archive: zipfile.ZipFile, name: str, has_flags: bool = False
) -> dict[int, tuple[int, str]]:
    """The row and the text of the first formula with no stored result, for each column of an xlsx sheet.

    Both libraries give such a cell as blank, so the XML is searched. XlsxWriter stores 0 for every result, and asks
    the spreadsheet program to work them out. So in such a workbook, a column whose results are all 0 has none.
    A sheet that `has_flags` may well have such a column, so there any other result speaks for them all.
    """
    found: dict[int, tuple[int, str]] = {}
    zeros: dict[int, tuple[int, str] | None] = {}
    may_have_stand_ins = _RECALCULATED.search(archive.read("xl/workbook.xml")) is not None
    with _sheet_xml(archive, name) as xml:
        for text in _pieces(xml):
            if b"<f" not in text and b":f" not in text:
                continue
            for formula in _FORMULA.finditer(text):
                if formula[3] and not may_have_stand_ins:
                    continue
                if not (cell := _CELL.search(text, max(formula.start() - 200, 0), formula.start())):
                    continue
                column, place = (
                    _column_number(cell[1]),
                    (int(cell[2]), "=" + (formula[1] or b"").decode(errors="replace")),
                )
                if formula[3]:
                    zeros[column] = zeros.get(column, place) if formula[3] == b"0" else None
                elif not (formula[2] and b't="str"' in cell[0]):  # whose result is the empty text
                    found.setdefault(column, place)
    if has_flags and None in zeros.values():
        return found
    return {column: place for column, place in zeros.items() if place} | found
