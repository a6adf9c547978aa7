"""Workbooks that are easy to misread, with each library that reads them."""

import datetime
import sys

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


def test_a_stray_cell_in_the_last_corner_of_a_sheet_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD100000"] = "tea", "x"
    with pytest.raises(InputError, match="reaches to the cell XFD100000"):
        read(saved(book.save))
