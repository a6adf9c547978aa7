"""The conditions of `where`, such as "Quantity > 0". They are parsed, and never evaluated as code."""

import math
import re
from decimal import Decimal, InvalidOperation
from typing import Any, Literal, NamedTuple

from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.messages import passing, say
from lshfim._data.amounts import COMMA, POINT, read_amounts
from lshfim._data.dates import DAY, YEAR_FIRST, read_dates

Kind = Literal["text", "number", "date", "time"]

_QUOTED = r"""(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|`(?:[^`]|``)*`)"""
_OPERATOR = "(<=|>=|==|!=|<>|[<>=≤≥≠])"
_COMPARISON = re.compile(rf"({_QUOTED}\s*|.*?){_OPERATOR}(.*)", re.DOTALL)
_MISSING = re.compile(r"(.*\S)\s+is\s+(not\s+)?missing", re.DOTALL | re.IGNORECASE)
_JOINED = re.compile(rf"(?:\s(?:and|or)\s|[&|;,]).*(?:{_OPERATOR}|\sis\s.*missing)", re.DOTALL | re.IGNORECASE)
_SPELLED = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
CODE = re.compile("[A-Za-z]+[0-9]+|[0-9]+[A-Za-z][0-9]*")  # R1 and 21E03 equal no number, though they read as one
_LONGEST = 2000


class Comparison(NamedTuple):
    """A cell is compared with the values from `low` up to `high`. They differ only for a day, which has many times."""

    operator: str
    kind: Kind
    text: str
    low: Decimal = Decimal(0)
    high: Decimal = Decimal(0)


class Condition(NamedTuple):
    """A cell meets it if it passes all the comparisons. A missing cell meets it only if it `wants_missing`."""

    text: str
    column: str
    comparisons: tuple[Comparison, ...] = ()
    wants_missing: bool = False

    @property
    def kind(self) -> Kind:
        return self.comparisons[0].kind if self.comparisons else "text"


class _ConditionError(Exception):
    """What is wrong, without the condition's text."""


_FORMS = (
    "is no condition. Write it like 'Quantity > 0', 'Country != France', '6 <= month < 8', 'Date < 2025-04-01' or "
    "'Customer is not missing'."
)
_ONE_AT_A_TIME = (
    "joins several conditions. Give each by itself: a row is kept if it meets all. If this is one text, put quotes "
    "around it."
)


def _unquoted(text: str) -> str:
    return text[1:-1].replace(2 * text[0], text[0]) if re.fullmatch(_QUOTED, text) else text


def _number(text: str) -> Decimal | None:
    """A point is always a decimal point here."""
    point, comma = (float(read_amounts([text])[style][0]) for style in (POINT, COMMA))
    if not (re.search("[0-9]", text) and (math.isfinite(point) or math.isfinite(comma))):
        return None
    if "," in text and math.isfinite(point) and math.isfinite(comma):
        raise _ConditionError("has a comma that could mark decimals or thousands. Write 1500, or 1.5.")
    try:
        return Decimal(text)  # which keeps all the digits of a long id
    except InvalidOperation:
        return Decimal(point if math.isfinite(point) else comma)


def _instant(text: str, of_the_day: bool) -> Decimal | None:
    readings = read_dates([text], of_the_day)
    found = {float(values[0]) for style, values in readings.items() if style != YEAR_FIRST and math.isfinite(values[0])}
    if len(found) > 1:
        raise _ConditionError("has a date that could have the day or the month first. Write it like 2025-04-01.")
    return Decimal(found.pop()) if found else None


def _comparison(operator: str, operand: str) -> Comparison:
    text, is_order = _unquoted(operand), operator in _MIRRORED
    if not text:
        raise _ConditionError("compares with nothing. For blank cells, write it like 'Customer is missing'.")
    is_in_backticks = text != operand and operand[0] == "`"
    if not is_order and (is_in_backticks or re.fullmatch("0[0-9]+", text) or CODE.fullmatch(text)):
        return Comparison(operator, "text", text)
    if (is_order or text == operand) and (number := _number(text)) is not None:
        return Comparison(operator, "number", text, number, number)
    if (instant := _instant(text, of_the_day=False)) is not None:
        return Comparison(operator, "date", text, instant, instant if ":" in text else instant + DAY - 1)
    if re.match("[0-9]{1,2}:", text) and (instant := _instant(text, of_the_day=True)) is not None:
        return Comparison(operator, "time", text, instant, instant)
    if is_order:
        raise _ConditionError(
            f"orders by {text!r}, which is no number, date or time. Write it like 2.5, 2025-04-01 or 14:30. "
            "Text can be compared with = and != alone."
        )
    return Comparison(operator, "text", text)


def _cut(text: str) -> tuple[str, str, str] | None:
    """What stands before the first operator, that operator, and the rest."""
    match = None if re.fullmatch(_QUOTED, text) else _COMPARISON.fullmatch(text)
    return match and (match[1].strip(), _SPELLED.get(match[2], match[2]), match[3].strip())


def _is_a_bound(text: str) -> bool:
    return bool(re.search("[0-9]", text)) and (_number(text) is not None or _instant(text, False) is not None)


def _parts(text: str) -> tuple[str, tuple[Comparison, ...], bool]:
    cut = _cut(text)
    if (missing := _MISSING.fullmatch(text)) and (cut is None or re.fullmatch(_QUOTED, missing[1])):
        if re.search(r"\sis\s.*missing\s", missing[1], re.IGNORECASE):
            raise _ConditionError(_ONE_AT_A_TIME)
        return missing[1], (), not missing[2]
    if cut is None or not cut[0]:
        raise _ConditionError(_FORMS)
    left, operator, right = cut
    if not re.fullmatch(_QUOTED, right) and _JOINED.search(right) and not re.match(_QUOTED + r"\s*[<>≤≥]", right):
        raise _ConditionError(_ONE_AT_A_TIME)
    if operator not in _MIRRORED:
        if re.match("[<>=]", right) and re.match(".*?=[<>=]", text):  # as in "a => 1", but not in "income = >50K"
            raise _ConditionError(_FORMS)
        return left, (_comparison(operator, right),), False
    if (second := _cut(right)) is None:
        if _is_a_bound(left) and right and not _is_a_bound(_unquoted(right)):
            return right, (_comparison(_MIRRORED[operator], left),), False
        return left, (_comparison(operator, right),), False
    column, other_operator, bound = second
    if not column or other_operator[0] != operator[0]:
        raise _ConditionError(_FORMS)
    comparisons = _comparison(_MIRRORED[operator], left), _comparison(other_operator, bound)
    if comparisons[0].kind != comparisons[1].kind:
        raise _ConditionError(f"has a {comparisons[0].kind} and a {comparisons[1].kind} as bounds. Give two of a kind.")
    return column, comparisons, False


def parse_condition(text: str) -> Condition:
    try:
        if len(text) > _LONGEST:
            raise _ConditionError(f"has more than {_LONGEST:,} characters. Filter the table before you pass it.")
        column, comparisons, wants_missing = _parts(text.strip())
    except _ConditionError as problem:
        raise InputError(say("{} {}", passing(where=text[:_LONGEST]), str(problem))) from None
    return Condition(text, _unquoted(column), comparisons, wants_missing)


def checked_where(where: Any) -> tuple[str, ...]:
    """The texts of the conditions, each of which parses."""
    texts = [where] if isinstance(where, str) else where
    if not isinstance(texts, list | tuple | set | frozenset) or not all(isinstance(text, str) for text in texts):
        raise InputError(checks.must_be("where", "a condition such as 'Quantity > 0', or a list of them", where))
    return tuple(parse_condition(text).text for text in texts)


def quoted(text: str, mark: str) -> str:
    return mark + text.replace(mark, 2 * mark) + mark


def quoted_if_need_be(column: str) -> str:
    """A column's name as a condition takes it."""
    is_plain = not re.search(_OPERATOR, column) and column[:1] not in "\"'`"
    return column if is_plain else quoted(column, '"')
