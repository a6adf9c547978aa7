"""Numbers as people save them: with a decimal point or comma, thousands marks, a currency, or brackets for a minus."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lshfim._common.types import Floats
from lshfim._data.spellings import Readings, by_shape

POINT, COMMA = "a decimal point", "a decimal comma"

_CODES = (
    "AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|KWD|LKR|MAD|MXN|"
    "MYR|NGN|NOK|NZD|PEN|PHP|PKR|PLN|QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|XAF|XOF|ZAR"
)
_WORDS = "[Kk]r|zł|Kč|Ft|lei|лв|руб|р|грн|TL|Rs|Rp|RM|R|S/|S?Fr|kn|din|[Ee]uros?|đ|円|元|원"
_CURRENCY = rf"(?:[A-Z]{{0,3}}[$¢£¤¥֏฿₠-₿＄￡￥￦]|(?:{_CODES}|{_WORDS})\.?)"
_SPACES = " \xa0\u2009\u202f"
_GROUP_MARKS = _SPACES + "'’"
_SIGNS = rf"[-−–+()%{_SPACES}]*"
_AMOUNT = re.compile(
    rf"({_SIGNS})(?:({_CURRENCY})({_SIGNS}))?"
    rf"([.,]?[09](?:[09.,]|[{_GROUP_MARKS}](?=9))*?(?:[eE][-+]?9{{1,3}})?)(?:[.,][-–]{{1,2}})?"  # 5,- is a round price
    rf"({_SIGNS})(?:({_CURRENCY})({_SIGNS}))?"
)
_ACCOUNTANTS_ZERO = re.compile(rf"(?:{_CURRENCY}\s*)?[-–—](?:\s*{_CURRENCY})?")
_WHOLE = re.compile(r"9+|9{1,3}(?:,999)+|9{1,3}(?:\.999)+")
_NO_THOUSANDTHS = re.compile(r"(?:[¥￥円₩￦원₫đ]|Rp|Ft|JPY|KRW|VND|IDR|CLP|COP|HUF|ISK|XAF|XOF)\.?")
_MINUS_SIGNS = str.maketrans("−–", "--", _SPACES)
# The signs before the digits and after them, and whether they make the number negative.
_IS_NEGATIVE = {("", ""): False, ("+", ""): False, ("-", ""): True, ("", "-"): True, ("(", ")"): True}


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Digits are grouped in threes, or as in India's 12,34,567."""
    mark = f"[{thousands}{_GROUP_MARKS}]"
    whole = f"[09]*|9{{1,3}}(?:{mark}999)+|99?(?:{mark}99)+{mark}999"
    return re.compile(rf"(?:{whole})(?:[{decimal}]9*)?(?:[eE][-+]?9+)?")


# For each style: the shapes of digits that it reads, and the table that turns them into Python's spelling.
_STYLES = {
    POINT: (_digits_pattern(".", ","), str.maketrans("", "", "," + _GROUP_MARKS)),
    COMMA: (_digits_pattern(",", "."), str.maketrans(",", ".", "." + _GROUP_MARKS)),
}


class _Shape(NamedTuple):
    digits: slice
    is_negative: bool
    is_percent: bool
    currency: str | None


def _parsed(shape: str) -> _Shape | None:
    match = _AMOUNT.fullmatch(shape)
    if match is None or (match[2] and match[6]):
        return None
    before, after = ((match[i] + (match[i + 2] or "")).translate(_MINUS_SIGNS) for i in (1, 5))
    is_negative = _IS_NEGATIVE.get((before, after.replace("%", "", 1)))
    if is_negative is None:
        return None
    return _Shape(slice(*match.span(4)), is_negative, "%" in after, match[2] or match[6])


def _are_whole_prices(shapes: Sequence[str]) -> bool:
    """Whether "$1,200" has a thousands mark. A price of "$300" beside it shows that, and so does the yen."""
    prices = [(parsed.currency, shape[parsed.digits]) for shape in shapes if (parsed := _parsed(shape))]
    if not all(_WHOLE.fullmatch(digits) and currency != "KWD" for currency, digits in prices):  # it has three decimals
        return False
    return any(currency and (digits.isdigit() or _NO_THOUSANDTHS.fullmatch(currency)) for currency, digits in prices)


def read_amounts(texts: Sequence[str]) -> Readings:
    readings = {style: np.full(len(texts), np.nan) for style in _STYLES}
    groups = list(by_shape(texts))
    are_whole = _are_whole_prices([shape for shape, _ in groups])
    for shape, positions in groups:
        if _ACCOUNTANTS_ZERO.fullmatch(shape):
            for values in readings.values():
                values[positions] = 0
        elif parsed := _parsed(shape):
            digits = "\0".join([texts[i][parsed.digits] for i in positions.tolist()])
            for style, (pattern, table) in _STYLES.items():
                has_decimals = ("." if style == POINT else ",") in shape[parsed.digits]
                if pattern.fullmatch(shape[parsed.digits]) and not (are_whole and has_decimals):
                    readings[style][positions] = _floats(digits.translate(table).split("\0"), parsed)
    return readings


def plain_numbers(texts: Sequence[str]) -> Floats | None:
    """The fast path, for numbers as programs print them. None for other texts, or if a point may mark thousands."""
    joined = "\n" + "\n".join(texts) + "\n"
    if joined.encode(errors="replace").translate(None, b"0123456789.-+e\n") or joined.count("\n") != len(texts) + 1:
        return None
    is_a_code = joined.count("e") != joined.count("e-") + joined.count("e+") or re.search("\n0[0-9]", joined)
    if is_a_code or ("." in joined and not re.search(r"\.(?![0-9]{3}\n)|\n-?0\.", joined)):
        return None
    try:
        return np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return None


def _floats(texts: list[str], shape: _Shape) -> list[float]:
    sign = -1 if shape.is_negative else 1
    if shape.is_percent and "e" not in texts[0].lower():  # dividing by 100 would round a second time
        return [sign * float(text + "e-2") for text in texts]
    return [sign * float(text) / (100 if shape.is_percent else 1) for text in texts]


def one_of_each_currency(texts: Sequence[str]) -> list[int]:
    """The position of the first text with each currency."""
    firsts: dict[str, int] = {}
    for shape, positions in by_shape(texts):
        if (parsed := _parsed(shape)) and parsed.currency:
            currency = parsed.currency.rstrip(".").upper()
            firsts.setdefault({"EUR": "€", "USD": "$", "US$": "$", "GBP": "£"}.get(currency, currency), positions[0])
    return [*firsts.values()]
