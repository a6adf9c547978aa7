"""What a cell means. docs/data.md has this as a table. It is applied to distinct values, never to each cell."""

import contextlib
import numbers
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from lshfim._data.coding import is_missing

ABSENT, PRESENT, NOT_A_FLAG = 0, 1, 2

MISSING_WORDS = frozenset({"", "?", "na", "nan", "n/a", "#n/a", "null", "none", "<na>", "\\n"})
FILLER_MARKS = frozenset({"-", "0", "-1"})  # they pad rows too, but are as often items
# A spreadsheet spells a boolean in its user's language.
_TRUE = "true wahr vrai verdadero verdadeiro vero waar prawda истина sant sann sand igaz pravda tosi doğru"
_FALSE = "false falsch faux falso onwaar fałsz ложь falskt usann falsk hamis nepravda epätosi yanliş yanlış"
BOOLEANS = {"true": _TRUE.split(), "false": _FALSE.split()}
_YES = "ja j oui sí si sì sim s tak da да ano áno igen kyllä evet ya ναι так 是 有 はい 예 네 نعم כן हाँ có ใช่"
_NO = "nein nee nej nei non não nao nie ne nu нет не nem ei hayır hayir tidak όχι οχι ні 否 无 いいえ 아니오 아니요 لا"
_NO += " לא नहीं không ไม่ใช่"
# These are names and codes too, such as "Ei" and "NE", so they need more evidence than English flags do.
FOREIGN_FLAGS = frozenset(f"{_TRUE} {_FALSE} {_YES} {_NO}".split()) - {"true", "false"}
_TRUE_WORDS = {*_TRUE.split(), *_YES.split(), "yes", "t", "y", "x"}
_FALSE_WORDS = {*_FALSE.split(), *_NO.split(), "no", "f", "n"}
_ZERO_OR_ONE = re.compile(r"([01])(?:[.,]0*)?(?:e[+-]?0+)?")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?")
_QUANTITY = re.compile(r"[-+]?([.,]?[0-9][0-9.,' \xa0]*)(?:e[-+]?[0-9]+)?")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,299}")
_INVISIBLE = "\ufeff\u200b"  # a byte-order mark from joined files, and a zero-width space


def trimmed(text: str) -> str:
    text = text.strip()
    return trimmed(text.strip(_INVISIBLE)) if text and (text[0] in _INVISIBLE or text[-1] in _INVISIBLE) else text


def typed(label: Hashable) -> Hashable:
    """An int for the text of a plain decimal integer. That loses nothing, since str() gives the text back."""
    return int(label) if isinstance(label, str) and _PLAIN_INTEGER.fullmatch(label) else label


def settled(labels: Sequence[Hashable]) -> Sequence[Hashable]:
    """All of a file's labels as the user gets them: ints only if no label is other text."""
    if any(type(label) is str and not _PLAIN_INTEGER.fullmatch(label) for label in labels):
        return [str(label) if type(label) is int else label for label in labels]
    return [int(label) if type(label) is str else label for label in labels]


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def flag_of(text: str, is_quantity: bool = False) -> int:
    """ABSENT, PRESENT or NOT_A_FLAG, for trimmed text."""
    text = text.casefold()
    if text in _TRUE_WORDS:
        return PRESENT
    if text in _FALSE_WORDS or text in MISSING_WORDS:
        return ABSENT
    if is_quantity and text in ("-", "–"):  # an accountant's zero
        return ABSENT
    if is_quantity and (quantity := _QUANTITY.fullmatch(text)):
        is_positive = text[0] != "-" and any(digit in quantity[1] for digit in "123456789")
        return PRESENT if is_positive else ABSENT
    match = _ZERO_OR_ONE.fullmatch(text)
    return NOT_A_FLAG if match is None else int(match[1])


_PRINTED_TEXT = r"""[ub]?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_ELEMENT = rf"""(?:np\.\w+\()?({_PRINTED_TEXT})\)?|""" + r"""([^,\s'"\[\]{}][^,\[\]{}]*)"""
_BRACKETED = re.compile(
    r"(?:(?:frozen)?set\()?(?:\[(.*)\]|\{(.*)\}|c?\((\s*[ub]?['\"].*)?\))\)?|(?:frozen)?set\(\)", re.DOTALL
)
_QUOTED_CELL = re.compile(rf"(?!\"){_PRINTED_TEXT}|'(?:[^']|''|(?<=\w)'(?=\w))*'")
_ESCAPE = re.compile(r"\\(U000[0-9a-fA-F]{5}|u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)")


def _unescaped(quoted: str) -> str:
    def character(match: re.Match[str]) -> str:
        escape = match[1]
        return chr(int(escape[1:], 16)) if len(escape) > 1 else {"n": "\n", "t": "\t", "r": "\r"}.get(escape, escape)

    text = _ESCAPE.sub(character, quoted.lstrip("ub")[1:-1])
    if quoted[0] == "b":  # each escape was a byte
        with contextlib.suppress(UnicodeError):
            return text.encode("latin-1").decode()
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # JSON writes an emoji as two halves


def is_quoted(text: str) -> bool:
    """Whether this is a text as Python prints one, such as b'tea', or as SQL does."""
    return _QUOTED_CELL.fullmatch(text) is not None


def unquoted(value: Hashable) -> Hashable:
    if not (isinstance(value, str) and is_quoted(text := trimmed(value))):
        return value
    return trimmed(text[1:-1].replace("''", "'") if "''" in text[1:-1] else _unescaped(text))


def list_in(text: str) -> list[str] | None:
    """The elements of a list as Python, NumPy, R, JSON or PostgreSQL print one; None for other text."""
    match = _BRACKETED.fullmatch(text)
    if match is None:
        return None
    inside = match[1] or match[2] or match[3] or ""
    if re.sub(_ELEMENT, "", inside).strip(", \n\t"):
        return None
    elements = re.findall(_ELEMENT, inside)
    if len(elements) == 1 and all(map(is_number, elements[0][1].split() or [""])):  # NumPy has no commas
        return elements[0][1].split()  # type: ignore[no-any-return]
    nulls = ("None", "null", "NULL", "nan", "NaN")
    return [_unescaped(quoted) if quoted else bare for quoted, bare in elements if bare.strip() not in nulls]


@dataclass(frozen=True)
class CellPolicy:
    """Files have one policy, whatever their format. Data in memory keeps its values as they are given."""

    is_file: bool
    casefold: bool = False
    na_values: frozenset[str] = frozenset()
    item_sep: str | None = None

    @property
    def first_row(self) -> int:
        """The number that messages give the first row."""
        return 1 if self.is_file else 0

    @property
    def only_trims(self) -> bool:
        return not (self.casefold or self.na_values or self.item_sep)

    def na_values_with(self, *words: Hashable) -> list[str]:
        """What to pass so that these count as missing too."""
        return sorted({*self.na_values, *map(str, words)})

    def key(self, value: Hashable) -> Hashable | None:
        """What a cell that names a transaction holds, or None if it is blank."""
        return typed(trimmed(value) or None) if self.is_file and isinstance(value, str) else value

    def value(self, value: Hashable) -> Hashable | None:
        """What any other cell holds, or None if it is missing."""
        if not self.is_file or value is None:
            return value
        if isinstance(value, str):
            value = trimmed(value)
        return None if value == "" or (self.na_values and self._is_listed_as_missing(str(value))) else value

    def _is_listed_as_missing(self, text: str) -> bool:
        """A whole number matches with or without the ".0" that a column of floats gives it."""
        whole = text.removesuffix(".0")
        return not self.na_values.isdisjoint((whole, f"{whole}.0") if _PLAIN_INTEGER.fullmatch(whole) else (text,))

    def category(self, value: Hashable) -> Hashable | None:
        value = self.value(value)
        return None if self.is_file and value == "?" else value

    def label(self, value: Hashable) -> Hashable | None:
        value = self.value(value)
        return value.casefold() if self.casefold and isinstance(value, str) else value

    def labels(self, value: Hashable, may_be_a_list: bool) -> list[Hashable]:
        """The items in one cell."""
        parts: Sequence[Hashable] = [value := self.value(value)]
        if isinstance(value, str):
            elements = list_in(value) if may_be_a_list else None
            if elements is not None and (len(elements) != 1 or self.item_sep is None):
                parts = elements
            elif self.item_sep is not None:
                parts = (value if elements is None else elements[0]).split(self.item_sep)
        return [label for label in map(self.label, parts) if label is not None]

    def flag(self, value: Any, is_quantity: bool) -> int:
        """ABSENT, PRESENT or NOT_A_FLAG, for a cell of a one-hot table or of one of quantities."""
        value = self.value(value)
        if is_missing(value):
            return ABSENT
        if self.is_file and isinstance(value, str):
            return flag_of(value, is_quantity)
        if not isinstance(value, numbers.Real | Decimal | np.bool_):
            return NOT_A_FLAG
        number = float(value)
        if not is_quantity and number not in (0, 1):
            return NOT_A_FLAG
        return PRESENT if number > 0 else ABSENT


AS_GIVEN = CellPolicy(is_file=False)
