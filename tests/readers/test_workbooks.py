"""Workbooks that are easy to misread, with each library that reads them."""

import datetime
import io
import re
import sys
import warnings
import zipfile

import openpyxl
import pytest
from helpers.baskets import rows_of
from helpers.saving import as_xlsx, saved

from lshfim import InputError

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

LONG = {"transaction": "order", "item": "items"}


@pytest.fixture(params=["calamine", "openpyxl"])
def any_engine(request, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl" if request.param == "calamine" else "python_calamine", None)


NOTES = [["Exported on Monday"]]
WORKBOOKS = {
    "error cells": (
        as_xlsx([["order", "items"], [1, "tea"], [1, "#N/A"], [2, "#DIV/0!"], [2, "jam"]]), LONG, [{"tea"}, {"jam"}],
    ),
    "error cells in baskets": (
        as_xlsx([["tea", "#N/A"], ["jam", "tea"], ["jam"]]), {}, [{"tea"}, {"jam", "tea"}, {"jam"}],
    ),
    "an unused formula": (as_xlsx([["order", "items", "sum"], [1, "tea", "=A2*2"]]), LONG, [{"tea"}]),
    "a note after": (as_xlsx([["order", "items"], [1, "tea"]], Notes=NOTES), LONG, [{"tea"}]),
    "a note before": (as_xlsx(NOTES, Data=[[], ["", "Order", "Items"], ["", 1, "tea"]]), LONG, [{"tea"}]),
    "unused columns, far down": (
        as_xlsx([["", "note\n2", "order", "price", "items"], *(["", "a\nb", i // 2, 2.5, i % 3] for i in range(2100))]),
        LONG,
        [{i % 3, (i + 1) % 3} for i in range(0, 2100, 2)],
    ),
    "types of cell": (
        as_xlsx([["order", "items"], *([1, cell] for cell in (True, 1, 2.5, datetime.datetime(2024, 1, 2), "a\nb"))]),
        LONG,
        [{"TRUE", "1", "2.5", "2024-01-02", "a\nb"}],
    ),
}  # fmt: skip
USED_FORMULAS = [
    (as_xlsx([["order", "items"], [1, "tea"], [2, "=B2"]]), LONG),
    (as_xlsx([["tea"], ["jam", "tea"], ["=A1"]]), {}),
]


@pytest.mark.parametrize("name", WORKBOOKS)
def test_workbooks(name, read, any_engine):
    content, options, expected = WORKBOOKS[name]
    assert rows_of(read(content, **options)) == expected


@pytest.mark.parametrize(("content", "options"), USED_FORMULAS, ids=["long", "baskets"])
def test_a_formula_with_no_result_in_a_used_column_is_refused(content, options, read, any_engine):
    with pytest.raises(InputError, match=r"Row 3 has the formula '=[AB]\d' with no stored result"):
        read(content, **options)


def with_a_stray_cell(place, states_its_size=True):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active[place] = "tea", "jam", "x"
    if states_its_size:
        return saved(book.save)
    with zipfile.ZipFile(io.BytesIO(saved(book.save))) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<dimension[^>]*>", b"", old.read(name)))
    return file.getvalue()


@pytest.mark.parametrize("states_its_size", [True, False])
@pytest.mark.parametrize("place", ["XFD100000", "CQ1048576", "XFD3000"])
def test_a_stray_cell_far_from_the_data_is_refused(place, states_its_size, read, any_engine):
    with pytest.raises(InputError, match=f"reaches to the cell {place}. Delete any stray cells"):
        read(with_a_stray_cell(place, states_its_size))


@pytest.mark.parametrize("place", ["A30000", "E30000"])
def test_a_stray_cell_nearer_by_is_read(place, read):
    assert rows_of(read(with_a_stray_cell(place), layout="baskets", header=False)) == [{"tea"}, {"jam"}, {"x"}]


def test_an_ods_sheet_that_is_too_large_gets_the_message_about_stray_cells(read):
    cell = '<table:table-cell office:value-type="string"><text:p>tea</text:p></table:table-cell>'
    wide = f'<table:table-row>{cell}<table:table-cell table:number-columns-repeated="16382"/>{cell}</table:table-row>'
    tall = f'<table:table-row table:number-rows-repeated="30000">{cell}</table:table-row>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f'<table:table table:name="sales">{wide}{tall}</table:table>')
    with pytest.raises(InputError, match="Delete any stray cells"):
        read(file.getvalue())


def test_a_warning_made_an_error_is_not_called_damage(read, monkeypatch):
    monkeypatch.setattr("lshfim._readers.sheets.open_book", lambda *_: warnings.warn("old", FutureWarning, 1))
    with pytest.raises(FutureWarning, match="old"):
        read(as_xlsx([["tea", "jam"]]))
