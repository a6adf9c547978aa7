"""One whole column of a table that is wanted as it is: as numbers, dates or times, or else as categories."""

import contextlib
import numbers
import re
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import message_of, say
from lshfim._common.types import Array, Flags, Floats, Ids
from lshfim._data.amounts import COMMA, POINT, one_of_each_currency, read_amounts
from lshfim._data.batches import recoded
from lshfim._data.cells import BOOLEANS, MISSING_WORDS, typed
from lshfim._data.condition_texts import bound_text
from lshfim._data.conditions import CODE, Condition, Kind
from lshfim._data.dates import DAY, read_dates
from lshfim._data.field_columns import FieldColumn, StyleChoice, as_printed, is_a_duration
from lshfim._data.missing_words import way_to_drop
from lshfim._data.row_filter import EXACT_FLOATS, has_flag, has_text, is_passed
from lshfim._data.spellings import differ, is_readable

_SAMPLED_TEXTS = 50
_FEW_VALUES = 20  # So few serve as categories too.
_INFINITIES = {sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")}
_FEW_STRAYS = 5  # With more kinds of text among its numbers, a column holds codes.
# A padded code such as 007, or a version that could be a date.
_LIKE_A_CODE = re.compile(r"0[0-9]+|[0-9]{1,2}\.[0-9]\.[0-9]{2}|[0-9]\.[0-9]{2}\.[0-9]{2}")
_ADDRESS = re.compile(r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}")
_VERSION_NAME = re.compile(r"(?:.*[ _.-])?(?:ver|release|build|firmware)|.*version.*", re.IGNORECASE)


class Quantities(NamedTuple):
    """A number for each row, or NaN. Dates count microseconds since 1970, and times those since midnight."""

    values: Array
    kind: Kind
    has_decimal_commas: bool = False

    def is_missing(self) -> Flags:
        return np.isnan(self.values)

    def as_floats(self) -> Floats:
        return as_printed(self.values)


class Categories(NamedTuple):
    """A code for each row, or -1."""

    codes: Ids
    texts: list[str]


def _microseconds(instants: Array) -> Floats:
    values = instants.astype("M8[us]", copy=False).view(np.int64).astype(np.float64)
    values[np.isnat(instants)] = np.nan
    return values


def _is_a_number(value: Hashable) -> bool:
    return is_a_duration(value) or (isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool))


def _is_read(kind: Kind, texts: Sequence[str]) -> Flags:
    readings = read_amounts(texts) if kind == "number" else read_dates(texts, of_the_day=kind == "time")
    return is_readable(readings)


def _are_versions(name: str, texts: Sequence[str]) -> bool:
    """No program writes both 4.9 and 4.10 for numbers."""
    if len(texts) > 5 * _FEW_VALUES:
        return False
    fractions = {text.partition(".")[2] for text in texts if re.fullmatch(r"[0-9]+\.[0-9]{1,2}", text)}
    is_mixed = any(len(digits) == 1 for digits in fractions) and any(digits[1:] == "0" for digits in fractions)
    return is_mixed or (bool(fractions) and _VERSION_NAME.fullmatch(name) is not None)


class _StrayTextError(InputError):
    """`n_kinds` different texts stand among a column's numbers or dates."""

    n_kinds = 0


class TableColumn:
    """`stored` has the cells, if their type is one of NumPy's. `field` is called only if their texts are needed.

    `style` is the decimal mark to assume where no cell shows it. `remark` is told what was assumed.
    """

    def __init__(
        self,
        name: str,
        stored: Array | None,
        field: Callable[[], FieldColumn],
        remark: Callable[[str], None],
        *,
        is_categorical: bool = False,
        has_stored_decimals: bool = False,
        style: str = POINT,
    ) -> None:
        self.name, self._stored, self._make_field, self._remark = name, stored, field, remark
        self._is_categorical, self._has_stored_decimals, self._style = is_categorical, has_stored_decimals, style
        self.doubt = ""  # why a column with many numbers or dates is taken for text

    @cached_property
    def _field(self) -> FieldColumn:
        return self._make_field()

    @cached_property
    def _used(self) -> Array:
        """The codes of the values that some row has. The other rows of a file may have been filtered out."""
        is_used = np.zeros(len(self._field.is_missing) + 1, bool)
        is_used[self._field.codes] = True
        return np.flatnonzero(is_used[:-1] & ~self._field.is_missing)

    def _sample(self) -> list[int]:
        codes = self._used[:: max(len(self._used) // _SAMPLED_TEXTS, 1)].tolist()
        return [code for code in codes if self._field.texts[code].casefold() not in MISSING_WORDS]

    def _likely_kind(self) -> Kind:
        field, codes = self._field, self._sample()
        texts, values = [field.texts[code] for code in codes], [field.values[code] for code in codes]
        if values and all(map(_is_a_number, values)):
            return "number"
        if not texts or any(map(_LIKE_A_CODE.fullmatch, texts)) or all(map(_ADDRESS.fullmatch, texts)):
            return "text"
        if sum(CODE.fullmatch(text) is not None for text in texts) > len(texts) / 2:  # R1 is no price in rand
            return "text"
        if _is_read("number", texts).mean() > 0.5:
            # Where cells have types, someone chose text. That holds for codes, but not for many amounts like "$1.50".
            is_chosen = not field.is_tokenized and sum(map(_is_a_number, values)) < len(values) / 2
            are_codes = is_chosen and (len(self._used) <= _FEW_VALUES or all(map(str.isdecimal, texts)))
            return "text" if are_codes or _are_versions(self.name, field.texts) else "number"
        if _is_read("date", texts).mean() > 0.5:
            return "date"
        return "time" if _is_read("time", texts).mean() > 0.5 else "text"

    @cached_property
    def quantities(self) -> Quantities | None:
        """None, if the column holds neither numbers nor dates nor times."""
        if self._is_categorical or (self._stored is not None and self._stored.dtype == bool):
            return None
        if self._stored is not None:
            return self.read_as("date" if self._stored.dtype.kind == "M" else "number")
        if (kind := self._likely_kind()) == "text":
            return None
        try:
            return self.read_as(kind)
        except InputError as error:
            are_strays = not isinstance(error, _StrayTextError) or error.n_kinds <= _FEW_STRAYS
            self.doubt = message_of(error) if are_strays and len(self._used) > _FEW_VALUES else ""
            return None

    def read_as(self, kind: Kind) -> Quantities:
        """A cell that is no such thing is an error, unless it is a word for a missing value."""
        stored = self._stored
        if stored is not None and kind == "number" and stored.dtype.kind != "M":
            return Quantities(stored.view(np.uint8) if stored.dtype == bool else stored, kind)
        if stored is not None and kind != "number" and stored.dtype.kind == "M":
            return Quantities(_microseconds(stored) if kind == "date" else _microseconds(stored) % DAY, kind)
        field, choice = self._field, StyleChoice(kind, self._has_stored_decimals)
        readings = choice.learn(field)
        choice.settle()
        values, *others = choice.possible(readings)
        is_open = differ(values, others)
        if (row := field.first_row(is_open & ~np.isnan(values))) is not None:
            if kind != "number":
                raise choice.ambiguous(field, row)
            choice.prefer(self._style)
            [values] = choice.possible(readings)
            code = field.codes[row]
            self._remark(
                f"{brief([field.texts[code]])} in the column {brief([self.name])} was read as {values[code]:.15g}"
            )
        values = self._with_words(values, kind)
        if kind == "number":
            self._tell_of_units()
        return Quantities(field.by_row(values, np.nan), kind, choice.has_decimal_commas)

    def _with_words(self, values: Floats, kind: Kind) -> Floats:
        """The values by code, with those of the words for infinity."""
        field, values, is_unread = self._field, values.copy(), np.zeros(len(values), bool)
        blanks = set()
        for code in self._used[np.isnan(values[self._used])].tolist():
            word = field.texts[code].casefold()
            if kind == "number" and word in _INFINITIES:
                values[code] = _INFINITIES[word]
            elif word in MISSING_WORDS or word == "nat":
                blanks.add(field.texts[code])
            else:
                is_unread[code] = True
        if (row := field.first_row(is_unread)) is not None:
            error = _StrayTextError(*field.unreadable(row, kind, "remove its row").args)
            error.n_kinds = int(is_unread.sum())
            raise error
        for text in sorted(blanks):
            self._remark(f"{brief([text])} counted as missing among numbers or dates")
        return values

    def _tell_of_units(self) -> None:
        field, column = self._field, f"the column {brief([self.name])}"
        texts = [field.texts[code] for code in self._sample()]
        if any(is_a_duration(field.values[code]) for code in self._sample()):
            self._remark(f"the durations of {column} count in seconds")
        elif len(currencies := one_of_each_currency(texts)) > 1:
            self._remark(f"{brief(texts[i] for i in currencies)} in {column} were taken as if in one currency")
        elif "-" in field.texts and field.texts.index("-") in self._used:
            way_out = way_to_drop(field.policy, "-")
            self._remark(say("'-' in {} was read as 0. If it means missing, {}", column, way_out))

    def described(self) -> str:
        """What the column holds, for a message."""
        found = self.quantities
        if found is None or found.is_missing().all():
            return brief(self.categories().texts, 5)
        ends = as_printed(np.array([np.nanmin(found.values), np.nanmax(found.values)])).tolist()
        return "values from {} to {}".format(*(bound_text(end, found.kind) for end in ends))

    def holds_integers(self) -> bool:
        """Whether the cells are stored or written as integers, and not as floats that happen to be whole."""
        if self._stored is not None and self._stored.dtype.kind in "iu":
            return True
        cells = (self._field.value_of(code) for code in self._used.tolist())
        return all(isinstance(typed(cell), numbers.Integral) or str(cell).casefold() in MISSING_WORDS for cell in cells)

    def categories(self) -> Categories:
        """Values are one category if no condition could tell them apart."""
        if self._stored is not None and self._stored.dtype == bool:
            return Categories(self._stored.astype(np.int32), ["False", "True"])
        field, used = self._field, self._used.tolist()
        texts = [field.texts[code].casefold() if field.policy.casefold else field.texts[code] for code in used]
        for word in sorted({text for text in texts if text.casefold() in BOOLEANS}, reverse=True):
            texts = [word if text.casefold() in BOOLEANS[word.casefold()] else text for text in texts]
        distinct = sorted(set(texts))
        new_codes = np.full(len(field.is_missing), -1, np.int32)
        new_codes[used] = [*map({text: code for code, text in enumerate(distinct)}.__getitem__, texts)]
        return Categories(recoded(field.codes, new_codes), distinct)

    def is_missing(self) -> Flags:
        if self._stored is not None:
            return np.isnan(self._stored)
        found = self.quantities
        return self._field.by_row(self._field.is_missing, True) if found is None else found.is_missing()

    def _has_codes(self) -> bool:
        """Whether some cell is like R1, which equals no number."""
        return any(CODE.fullmatch(self._field.texts[code]) for code in self._used.tolist())

    def _compared_as(self, condition: Condition) -> Quantities | None:
        """None, if the cells' texts are to be compared."""
        first = condition.comparisons[0]
        is_equality = first.operator in ("=", "!=")
        if first.kind == "text" or (is_equality and first.kind == "number" and abs(first.low) >= EXACT_FLOATS):
            return None
        if self.quantities is not None and self.quantities.kind == first.kind:
            return self.quantities
        if is_equality and first.kind == "number" and self._stored is None and self._has_codes():
            return None
        if not is_equality:
            return self.read_as(first.kind)
        with contextlib.suppress(InputError):
            return self.read_as(first.kind)
        return None

    def meets(self, condition: Condition) -> Flags:
        """Which rows meet a condition, as `where` means it."""
        if not condition.comparisons:
            return self.is_missing() == condition.wants_missing  # type: ignore[no-any-return]
        if (found := self._compared_as(condition)) is None:
            first, field = condition.comparisons[0], self._field
            is_equal = has_text(field, first.text)
            if first.kind == "number":
                is_equal = is_equal | has_flag(field, first.text)
            return field.by_row((is_equal == (first.operator == "=")) & ~field.is_missing, False)
        values = found.as_floats()
        passes = [is_passed(comparison, values) for comparison in condition.comparisons]
        return np.logical_and.reduce([*passes, ~found.is_missing()])  # type: ignore[no-any-return]


def style_for(sep: str | None) -> str:
    """A file has semicolons between its cells where the comma is taken by decimals."""
    return COMMA if sep == ";" else POINT
