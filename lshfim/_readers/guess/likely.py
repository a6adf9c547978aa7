"""A doubtful sample as a table under its most likely header, and what each of its columns is like."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from lshfim._data.amounts import read_amounts
from lshfim._data.cells import ABSENT, MISSING_WORDS, NOT_A_FLAG, flag_of, is_number
from lshfim._data.dates import read_dates
from lshfim._data.layout import ID_NAME, TOTAL_NAME
from lshfim._data.returns import QUANTITY_NAME
from lshfim._data.spellings import Readings, is_readable
from lshfim._readers.guess import columns
from lshfim._readers.guess.case import Case
from lshfim._readers.guess.evidence import (
    ITEM_NAME,
    UNIX_TIME,
    Cells,
    are_lists,
    column_of,
    heads_numbers,
    id_shape,
    is_like_the_rest,
    is_unique,
    recurs,
    without,
)

_MEASURE_WORD = re.compile("price|preis|prix|precio|harga|cost|rating|score|discount|weight", re.IGNORECASE)
_FRACTION = re.compile(r"[.,](?!0$)[0-9]")  # a column of floats may hold ids, as 17.0
_WITH_A_CURRENCY = re.compile(r"(?![A-Z]+[0-9]+$).*[^-0-9.,\s]")  # but R17 is a code
_SMALL_COUNT = re.compile(r"-?[12]?[0-9](?:\.0)?")
_CHECKED_VALUES = 100


def _are_nearly_all_read(readings: Readings) -> bool:
    is_read = is_readable(readings)
    return bool(len(is_read) and is_read.mean() >= 0.9)


class LikelyColumn:
    def __init__(self, position: int, name: str, cells: list[str]) -> None:
        self.position, self.name, self.cells = position, name, cells
        self.counts = Counter(cell for cell in cells if cell.casefold() not in MISSING_WORDS)
        self._some = [*itertools.islice(self.counts, _CHECKED_VALUES)]

    @cached_property
    def are_numbers(self) -> bool:
        return _are_nearly_all_read(read_amounts(self._some))

    @cached_property
    def are_amounts(self) -> bool:
        name = self.name
        if not self.are_numbers or (name and (ID_NAME.fullmatch(name) or ITEM_NAME.fullmatch(name))):
            return False
        is_named = _MEASURE_WORD.search(name) or TOTAL_NAME.fullmatch(name) or QUANTITY_NAME.fullmatch(name)
        return bool(is_named or any(map(_FRACTION.search, self._some)) or all(map(_WITH_A_CURRENCY.match, self._some)))

    @cached_property
    def are_times(self) -> bool:
        may_be_unix = not self.name or re.search("time|date", self.name, re.IGNORECASE)
        if may_be_unix and self._some and all(map(UNIX_TIME.fullmatch, self._some)):
            return True
        has_times = any(":" in cell for cell in self._some)
        return _are_nearly_all_read(read_dates(self._some, of_the_day=has_times))

    @property
    def is_a_measure(self) -> bool:
        return self.are_amounts or self.are_times

    @cached_property
    def are_small_counts(self) -> bool:
        return all(map(_SMALL_COUNT.fullmatch, self.counts))

    @cached_property
    def are_ids(self) -> bool:
        """Whether each cell is a number, or a code that ends in one."""
        return all(id_shape(cell.removesuffix(".0")) not in (None, "date") for cell in self._some)

    @cached_property
    def names_the_rows(self) -> bool:
        is_like_ids = len(self.cells) > 2 and is_unique(self.cells) and not self.are_small_counts
        return bool(self.name and ID_NAME.fullmatch(self.name)) or (is_like_ids and not self.are_amounts)

    @cached_property
    def are_lists(self) -> bool:
        return any(cell[0] in "[{(cfs" for cell in self._some[:1]) and are_lists(self.cells)

    def are_flags(self, is_quantity: bool) -> bool:
        return all(flag_of(cell, is_quantity) != NOT_A_FLAG for cell in self.counts)

    @cached_property
    def absent_share(self) -> float:
        """Of its cells, if they are quantities."""
        n_present = sum(n for cell, n in self.counts.items() if flag_of(cell, True) != ABSENT)
        return 1 - n_present / max(len(self.cells), 1)

    @cached_property
    def scattered_share(self) -> float:
        """Of the cells that repeat an earlier one, the share that are not right below it."""
        n_runs, n_distinct = sum(1 for _ in itertools.groupby(self.cells)), len(set(self.cells))
        return (n_runs - n_distinct) / max(len(self.cells) - n_distinct, 1)


class LikelyTable:
    """The sample under its most likely header, whatever the options say of its layout."""

    def __init__(self, case: Case) -> None:
        self.case, sample = case, case.sample
        plain = Case(sample, replace(case.options, transaction=None, item=None, layout="auto").without_fields())
        is_odd_at_top = plain.starts_with_an_odd_row or plain.starts_like_a_header or plain.starts_with_a_title
        rest, header = Cells(sample.rows[sample.n_comments or 1 :]), columns.header_option(sample, case.options)
        is_uneven = rest.is_ragged or (rest.is_padded and not rest.is_untidy and rest.wandering >= 0.3)
        named = columns.named_row(sample, case.options)
        is_a_comment = is_uneven and sample.n_comments > 0
        if is_a_comment:
            start = sample.n_comments - 1
        elif named is not None:
            start = named
        elif is_uneven and (is_odd_at_top or header is True):
            start = 0
        else:
            start = sample.start
        self.top, *below = sample.rows[start:]
        if header == "auto":
            is_data = is_uneven or any(map(is_number, self.top[:1])) or is_like_the_rest(self.top, below)
            is_new = not (is_data or recurs(self.top, below))
            header = is_odd_at_top or is_new or named is not None or heads_numbers(self.top, below)
        self.has_header = bool(header) or plain.baskets.has_numbered_header
        self.has_numbered_names = plain.has_numbered_names
        self.names = columns.names_in(self.top, below) if self.has_header and not is_a_comment else ()
        self.cells = Cells(without(below if self.has_header else sample.rows, case.options.na_values))
        if list(self.names) == [*map(str, range(self.cells.width))]:  # as pandas names the columns of padded baskets
            self.has_numbered_names |= self.cells.is_padded and not self.cells.is_untidy and self.cells.wandering > 0

    @cached_property
    def columns(self) -> list[LikelyColumn]:
        """But for a stored index that has no name, and for the notes beside a table."""
        names = self.names or [""] * self.cells.width
        found = (LikelyColumn(i, name, column_of(self.cells.rows, i)) for i, name in enumerate(names))
        return [column for column in found if not column.name.startswith("__index_level_")]

    def option_for(self, positions: Sequence[int]) -> Any:
        names = [self.names[i] if i < len(self.names) else "" for i in positions]
        given = [name if name and self.names.count(name) == 1 else i for name, i in zip(names, positions, strict=True)]
        return given[0] if len(given) == 1 else given

    @cached_property
    def leading_ids(self) -> list[int]:
        """The columns before the items of baskets. The last may be their number, as IBM's generator writes it."""
        if self.cells.width > 1 and self.names and self.names[0] and ID_NAME.fullmatch(self.names[0]):
            return [0]
        n = 0
        while n < min(3, self.cells.width - 1) and Cells(self.cells.rows, range(n)).is_led_by_ids:
            n += 1
        sizes = [str(extent - n - 1) for extent in self.cells.extents]
        return list(range(n + 1 if n and len(set(sizes)) > 1 and column_of(self.cells.rows, n) == sizes else n))

    @cached_property
    def na_values(self) -> list[str]:
        """The `na_values` that reading these rows as baskets would need, if they are padded with a word."""
        word = Cells(self.cells.rows, self.leading_ids).padding_word
        return [] if word is None else sorted({*self.case.options.na_values, word})

    @cached_property
    def is_likely_baskets(self) -> bool:
        rest = Cells(without(self.cells.rows, self.na_values), self.leading_ids)
        if rest.is_ragged or rest.width < 2 or self.has_numbered_names:
            return True
        do_items_move = rest.wandering >= 0.3 and not rest.are_numbers and not rest.has_columns_of_two_kinds
        return not rest.is_untidy and (do_items_move or (rest.is_padded and rest.has_single_items))
