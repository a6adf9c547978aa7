"""The readings that a doubtful sample allows, most likely first."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import Any

from lshfim._data.cells import NOT_A_FLAG, flag_of, is_number
from lshfim._data.layout import ID_NAME, TRANSACTION_NAME
from lshfim._readers.guess import columns
from lshfim._readers.guess.case import Case
from lshfim._readers.guess.evidence import (
    ITEM_NAME,
    Cells,
    are_lists,
    column_of,
    comes_in_runs,
    heads_numbers,
    id_shape,
    is_like_the_rest,
    is_unique,
    recurs,
    without,
)

Settings = dict[str, Any]
Offer = tuple[str, Settings]  # what the rows would be, and the options that read them so

LONG, BASKETS, CATEGORIES = "one item a row", "a basket a row", "a value for each column"
_ITEM_WORD = re.compile("item|produ[cik]t|sku|arti(?:cle|kel)|description|d[ée]signation|goods", re.IGNORECASE)
_BUYER_WORD = re.compile("customer|client|member|user|kunde", re.IGNORECASE)


class KeySign(IntEnum):
    """How much a column looks like a long table's key."""

    NONE = 0
    REPEATED_IDS = 1
    RUNS = 2
    RUNS_OF_IDS = 3
    NAMED_AS_AN_ID = 4
    NAMED_AS_A_TRANSACTION = 5


class LikelyTable:
    """The sample under its most likely header, whatever the options say of its layout."""

    def __init__(self, case: Case) -> None:
        self.case, sample = case, case.sample
        plain = Case(sample, replace(case.options, transaction=None, item=None, layout="auto"))
        is_odd_at_top = plain.starts_with_an_odd_row or plain.starts_like_a_header or plain.starts_with_a_title
        rest, header = Cells(sample.rows[1:]), columns.header_option(sample, case.options)
        is_uneven = rest.is_ragged or (rest.is_padded and not rest.is_untidy and rest.wandering >= 0.3)
        named = columns.named_row(sample, case.options)
        if named is not None:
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
        self.names = columns.names_in(self.top, below) if self.has_header else ()
        self.cells = Cells(without(below if self.has_header else sample.rows, case.options.na_values))
        if list(self.names) == [*map(str, range(self.cells.width))]:  # as pandas names the columns of padded baskets
            self.has_numbered_names |= self.cells.is_padded and not self.cells.is_untidy and self.cells.wandering > 0
        self.columns = [column_of(self.cells.rows, i) for i in range(max(self.cells.width, len(self.names)))]

    def name(self, i: int) -> str:
        return self.names[i] if i < len(self.names) else ""

    def _is_id_name(self, i: int) -> bool:
        return bool(self.name(i) and ID_NAME.fullmatch(self.name(i)))

    def option_for(self, positions: Sequence[int]) -> Any:
        names = [self.name(i) if self.name(i) and self.names.count(self.name(i)) == 1 else i for i in positions]
        return names[0] if len(names) == 1 else names

    def _key_sign(self, i: int) -> KeySign:
        cells, is_narrow = self.columns[i], len(self.columns) <= 3
        shapes = set(map(id_shape, cells))
        if self._is_id_name(i) and not (is_unique(cells) and len(cells) > 2 and len(self.columns) > 2):
            is_a_transaction = TRANSACTION_NAME.fullmatch(self.name(i))
            return KeySign.NAMED_AS_A_TRANSACTION if is_a_transaction else KeySign.NAMED_AS_AN_ID
        if comes_in_runs(cells) and len(set(cells)) > len(cells) / 200:
            if shapes.isdisjoint([None, "date"]):
                return KeySign.RUNS_OF_IDS
            are_names = i == 0 and is_narrow and len(set(cells)) > 2
            return KeySign.RUNS if None not in shapes or are_names else KeySign.NONE
        is_repeated = None not in shapes and is_narrow and not is_unique(cells)
        return KeySign.REPEATED_IDS if is_repeated and (i == 0 or not self.names) else KeySign.NONE

    def _item_signs(self, i: int) -> tuple[int, ...]:
        cells, name = self.columns[i], self.name(i)
        is_wanted = name.casefold() == str(self.case.options.item).casefold()
        is_text = not all(is_number(cell) or id_shape(cell) == "date" or ":" in cell[:3] for cell in cells if cell)
        by_name = bool(_ITEM_WORD.search(name)), bool(ITEM_NAME.fullmatch(name)), not _BUYER_WORD.search(name)
        return is_wanted, *by_name, is_text, len(set(cells)), -i

    @cached_property
    def as_long(self) -> tuple[KeySign, Settings] | None:
        positions, wanted = range(len(self.columns)), self.case.options.named_columns
        if len(positions) < 2 or self.cells.is_ragged or self.has_numbered_names:
            return None
        likeliest = max(positions, key=lambda i: (self._key_sign(i), -i))
        item = max((i for i in positions if i != likeliest), key=self._item_signs)
        key = next((i for i in positions if i != item and self.name(i).casefold() in wanted), likeliest)
        settings: Settings = {"transaction": self.option_for([key]), "item": self.option_for([item])}
        keys, cells = self.columns[key], self.columns[item]
        if are_lists(cells):
            return max(KeySign), settings
        if is_unique(keys) and len(keys) > 2:
            sep = next((sep for sep in ",;|" if sum(sep in cell for cell in cells) > len(cells) / 4), None)
            is_listed = sep is not None and (self._is_id_name(key) or None not in map(id_shape, keys))
            return (max(KeySign), settings | {"item_sep": sep}) if is_listed else None
        sign = self._key_sign(key)
        has_equal_pairs = len(set(zip(keys, cells, strict=True))) < 0.7 * len(keys)
        if sign < KeySign.NAMED_AS_AN_ID and (has_equal_pairs or (sign <= KeySign.RUNS and self.cells.is_padded)):
            sign = KeySign.NONE
        return (sign, settings) if sign or len(positions) == 2 else None

    @cached_property
    def leading_ids(self) -> list[int]:
        if self.cells.width > 1 and self._is_id_name(0):
            return [0]
        n = 0
        while n < min(3, self.cells.width - 1) and Cells(self.cells.rows, range(n)).is_led_by_ids:
            n += 1
        return list(range(n))

    def _as_matrix(self, layout: str, others: list[int]) -> Settings | None:
        """The settings for a table with a named column for each item and a few `others`; or None if it is not one."""
        if len(self.names) < self.cells.width or len(self.names) - len(others) < max(len(others), 2):
            return None
        return {"layout": layout} | ({"transaction": self.option_for(others)} if others else {})

    def _columns_of_words(self, is_quantity: bool) -> list[int]:
        def has_words(cells: list[str]) -> bool:
            return any(flag_of(cell, is_quantity) == NOT_A_FLAG for cell in set(cells))

        return [i for i, cells in enumerate(self.columns) if has_words(cells)]

    @cached_property
    def as_onehot(self) -> Settings | None:
        others = self._columns_of_words(is_quantity=False)
        for i, column in ((i, Cells([self.columns[i]])) for i in others if i not in self.leading_ids):
            is_never_absent = len(self.columns[i]) > 2 and all(flag_of(cell, True) for cell in self.columns[i])
            is_a_key = self._is_id_name(i) or (others == [0] and is_never_absent)
            if (column.are_numbers and not is_a_key) or column.are_mostly_zeros_and_ones:
                return None
        return self._as_matrix("onehot", others) if Cells(self.cells.rows, others).are_flags else None

    @cached_property
    def as_quantities(self) -> Settings | None:
        is_asked = self.case.options.layout == "quantities"
        ids = [0] if is_asked and self.case.are_first_amounts_all_new else filter(self.name, self.leading_ids[:1])
        others = sorted({*self._columns_of_words(is_quantity=True), *ids})
        rest = Cells(self.cells.rows, others)
        names_an_item = any(ITEM_NAME.fullmatch(name) for name in self.names) or self.has_numbered_names
        has_absences = is_asked or rest.is_untidy or rest.is_padded or "0" in rest.distinct
        is_likely = rest.are_numbers and has_absences and not names_an_item
        return self._as_matrix("quantities", others) if is_likely else None

    @cached_property
    def na_values(self) -> list[str]:
        """The `na_values` that reading these rows as baskets would need, if they are padded with a word."""
        word = Cells(self.cells.rows, self.leading_ids).padding_word
        return [] if word is None else sorted({*self.case.options.na_values, word})

    @property
    def is_likely_baskets(self) -> bool:
        rest = Cells(without(self.cells.rows, self.na_values), self.leading_ids)
        if rest.is_ragged or rest.width < 2 or self.has_numbered_names:
            return True
        do_items_move = rest.wandering >= 0.3 and not rest.are_numbers
        return not rest.is_untidy and (do_items_move or (rest.is_padded and rest.has_single_items))


def offers(table: LikelyTable) -> Iterator[Offer]:
    """The readings to offer, best first. One may come twice: early if the evidence favours it, and late in any case."""
    options, is_a_table = table.case.options, not table.cells.is_ragged
    sign, long = table.as_long or (KeySign.NONE, None)
    ids = {"transaction": table.option_for(table.leading_ids)} if table.leading_ids else {}
    baskets: Settings = {"layout": "baskets"} | ({"na_values": table.na_values} if table.na_values else {})
    own_ids = {} if options.transaction is None else {"transaction": options.transaction}
    is_asked_long = options.transaction is not None and options.item is not None
    has_whole_keys = sign >= KeySign.RUNS and not (long and is_unique(table.columns[0]) and table.as_quantities)
    is_asked_baskets = options.layout == "baskets" and table.is_likely_baskets
    is_gappy = table.as_quantities is not None and (table.cells.is_padded or "0" in table.cells.distinct)
    candidates: list[tuple[object, str, Settings | None]] = [
        *((True, f"the lists in {table.name(i)!r}", {"item": table.option_for([i])}) for i in table.case.list_columns),
        (is_asked_baskets and not (table.as_quantities or has_whole_keys), BASKETS, baskets | (own_ids or ids)),
        (options.layout == "categorical", CATEGORIES, {"layout": "categorical"}),
        (is_asked_long and is_a_table, LONG, {"transaction": options.transaction, "item": options.item}),
        (True, "a one-hot table", table.as_onehot),
        (has_whole_keys and not is_gappy, LONG, long),
        (True, "a quantity for each item", table.as_quantities),
        (table.is_likely_baskets and not (ids and has_whole_keys), BASKETS, baskets | ids),
        (sign, LONG, long),
        (is_a_table, CATEGORIES, {"layout": "categorical"}),
        (not (ids and has_whole_keys), BASKETS, baskets | ids),
        (ids, "a basket a row, with no ids", baskets),
        (True, LONG, long),
    ]
    return ((meaning, settings) for fits, meaning, settings in candidates if fits and settings)
