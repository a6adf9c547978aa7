"""Numbers and dates as people save them."""

import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshfim._data.amounts import COMMA, POINT, read_amounts
from lshfim._data.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, read_dates

pytestmark = pytest.mark.core


def readings(read, text):
    return {style: values[1] for style, values in read(["x", text, ""]).items() if not math.isnan(values[1])}


@pytest.mark.parametrize(
    ("texts", "point", "comma"),
    [
        (["12", "+12", "012", "$12", "12 €", "EUR 12", "12,-", "12.-", "kr. 12", "12 zł", "Rp12", "1200%"], 12, 12),
        (["-12", "−12", "(12)", "12-", "-$12", "$-12", "($12)", "$ (12)", "(12 €)", "-12\xa0€", "12- €"], -12, -12),
        (["-", "$ -", "- €", "0", "-0"], 0, 0),
        (["1 234", "1\u202f234", "1'234", "CHF 1’234"], 1234, 1234),
        (["1,234.5", "1 234.50", "US$1,234.50", "1.2345e3", "1.2345E+03", "Rs. 1,234.5"], 1234.5, None),
        (["1.234,5", "1\xa0234,50 €", "R$ 1.234,50", "1,2345E+03"], None, 1234.5),
        (["0.125", ".125", "12.5%", "£0.125"], 0.125, None),
        (["0,125", "12,5 %"], None, 0.125),
        (["1.234"], 1.234, 1234),
        (["1,234", "$1,234"], 1234, 1.234),
        (["1,234,567", "12,34,567"], 1234567, None),
        (["1234.567"], 1234.567, None),
        (["", "tea", "12 pcs", "A12", "1.2.3", "1,23,4", "(12", "--12", "-(12)", "$12 €", "12 34", "inf", "nan", "$",
          "2025-01-03", "1e", "1_000", "１２", "12\0", "9" * 500], None, None),
    ],
)  # fmt: skip
def test_amounts(texts, point, comma):
    expected = {style: value for style, value in ((POINT, point), (COMMA, comma)) if value is not None}
    assert {text: readings(read_amounts, text) for text in texts} == dict.fromkeys(texts, expected)


@given(
    st.lists(st.integers(-(10**13), 10**13)),
    st.sampled_from([(".", ","), (".", ""), (".", "'"), (",", "."), (",", "\xa0")]),
    st.sampled_from(["-{}", "({})", "{}-"]),
    st.sampled_from(["{}", "${}", "{} €"]),
)
def test_any_cents_in_any_locale_are_read_exactly(cents, marks, minus, currency):
    def spelled(n):
        digits = f"{abs(n) // 100:,}.{abs(n) % 100:02}".translate(str.maketrans(dict(zip(".,", marks, strict=True))))
        return (minus if n < 0 else "{}").format(currency.format(digits))

    found = read_amounts([*map(spelled, cents)])
    assert found[POINT if marks[0] == "." else COMMA].tolist() == [n / 100 for n in cents]
    assert np.isnan(found[COMMA if marks[0] == "." else POINT]).all()


def microseconds(*parts):
    return (datetime.datetime(*parts) - datetime.datetime(1970, 1, 1)) / datetime.timedelta(microseconds=1)


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-04", "2025/3/4", "2025.03.04", "20250304", "2025年3月4日", "2025. 3. 4.", "4 Mar 2025", "04-Mar-25",
        "04MAR2025", "March 4, 2025", "Mar. 4th, 2025", "Tuesday, March 4, 2025", "Tue 4 March 2025", "4. März 2025",
        "4 mars 2025", "4 de marzo de 2025", "2025-Mar-04", "2025-03-04T00:00:00Z", "2025-03-04 00:00:00.000+01:00",
        "2025-03-04 12:00 AM", "2025-03-04 0:00:00 UTC",
    ],
)  # fmt: skip
def test_dates_that_have_one_meaning(text):
    assert readings(read_dates, text) == dict.fromkeys([DAY_FIRST, MONTH_FIRST, YEAR_FIRST], microseconds(2025, 3, 4))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4/3/2025", {DAY_FIRST: (2025, 3, 4), MONTH_FIRST: (2025, 4, 3)}),
        ("04.03.2025", {DAY_FIRST: (2025, 3, 4)}),
        ("13-03-2025 8:26", {DAY_FIRST: (2025, 3, 13, 8, 26)}),
        ("3/13/99 12:05:09 p.m.", {MONTH_FIRST: (1999, 3, 13, 12, 5, 9)}),
        ("25/03/04 1:00 PM", {DAY_FIRST: (2004, 3, 25, 13), YEAR_FIRST: (2025, 3, 4, 13)}),
        *((text, {}) for text in ["2025-02-29", "13/13/2025", "2025-03-04 24:00", "4 jui 2025", "45720", "8:26", "x"]),
    ],
)
def test_dates_that_depend_on_the_style(text, expected):
    assert readings(read_dates, text) == {style: microseconds(*parts) for style, parts in expected.items()}


@given(st.lists(st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2068, 12, 31))))
def test_any_time_is_read_exactly(times):
    for style, form in {
        YEAR_FIRST: "%Y-%m-%dT%H:%M:%S.%f",
        DAY_FIRST: "%a %d %b %y %H:%M:%S,%f",
        MONTH_FIRST: "%m/%d/%Y %I:%M:%S.%f %p",
    }.items():
        expected = [microseconds(*time.timetuple()[:6], time.microsecond) for time in times]
        assert read_dates([time.strftime(form) for time in times])[style].tolist() == expected
