"""Writing a condition so that `where` reads it back as it is meant."""

import re
from collections.abc import Iterator

import numpy as np

from lshfim._common.errors import InputError
from lshfim._data.bins import number_text
from lshfim._data.conditions import Condition, Kind, parse_condition, quoted

_LIKE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def _parsed(text: str) -> Condition | None:
    try:
        return parse_condition(text)
    except InputError:
        return None


def _spellings(column: str, before: str, after: str) -> Iterator[tuple[str, Condition]]:
    """The condition with its column bare and then in quotes, wherever that names the column."""
    for name in (column, quoted(column, '"')):
        if (parsed := _parsed(text := before + name + after)) is not None and parsed.column == column:
            yield text, parsed


def bound_text(value: float, kind: Kind, has_decimal_commas: bool = False) -> str:
    """Dates and times are in microseconds. Beside decimal commas, the point of 1.125 could mark thousands."""
    if kind == "number":
        text = number_text(value)
        return f"{text}0" if has_decimal_commas and _LIKE_THOUSANDS.fullmatch(text) else text
    day, _, time = str(np.datetime64(int(value), "us")).rstrip("0").removesuffix(".").removesuffix(":00").partition("T")
    if kind == "time":
        return time
    return day if time == "00:00" else f"{day} {time}"


def range_text(column: str, low: str | None, high: str | None) -> str:
    """The cells from `low` up to `high`, without the second. One of the two may be None."""
    before, after = ("", f" >= {low}") if high is None else ("" if low is None else f"{low} <= ", f" < {high}")
    return next(_spellings(column, before, after))[0]


def missing_text(column: str) -> str:
    return next(text for text, parsed in _spellings(column, "", " is missing") if parsed.wants_missing)


def equality_text(column: str, value: str, kind: Kind) -> str:
    """With the kind "text", the value is put in quotes where it would be taken for a number, a date or more."""
    for operand in (value, quoted(value, '"'), quoted(value, "`")):
        for text, parsed in _spellings(column, "", f" = {operand}"):
            if [(each.operator, each.kind, each.text) for each in parsed.comparisons] == [("=", kind, value)]:
                return text
    raise InputError(f"No condition can be written for a value of the column {column[:60]!r}. Rename or shorten it.")
