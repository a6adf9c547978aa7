"""What a reading makes of the sample, and how bad that is.

Faults add up. One that surely shows a misread, such as items that are all amounts, weighs about 3. A name that speaks
for a reading takes off about 1. A categorical table can be made of anything, so it starts with more than the others.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from lshfim._data.cells import MISSING_WORDS, PRESENT, flag_of
from lshfim._data.layout import ID_NAME, TRANSACTION_NAME, Layout
from lshfim._readers.guess.case import Case
from lshfim._readers.guess.columns import Placed
from lshfim._readers.guess.evidence import ITEM_NAME, Row, column_of, comes_in_runs, counts_up
from lshfim._readers.guess.likely import LikelyColumn, LikelyTable

_ITEM_WORD = re.compile("(?i)item|produ[cik]t|sku|arti(?:cle|kel|culo)|description|d[ée]signation|goods|title")
_CLASS_WORD = re.compile("categ|type|group|class|department|brand|status", re.IGNORECASE)
_BUYER_WORD = re.compile("customer|client|member|user|kunde|household|student|patient", re.IGNORECASE)
_ORDER_WORD = re.compile(r"trans|order|invoice|basket|receipt|ticket|bill|visit|session|\bbon", re.IGNORECASE)
_ID_WORD = re.compile(r"(?:^|[ _.-])(?:id|no|nr|num|number|code)(?:$|[ _.-])|(?-i:[a-z](?:Id|ID|No)$)", re.IGNORECASE)
_MANY_CATEGORIES = 100
_USUAL_LINES = 30  # a transaction with more is rare


def key_faults(column: LikelyColumn) -> float:
    """As the column that names a long table's transactions."""
    if TRANSACTION_NAME.fullmatch(column.name):
        naming = 1.2
    else:
        has_id_word = bool(_ID_WORD.search(column.name) or (column.name and ID_NAME.fullmatch(column.name)))
        naming = 0.5 * has_id_word + 0.5 * bool(_ORDER_WORD.search(column.name) and (has_id_word or column.are_ids))
        naming -= 0.7 * bool(_ITEM_WORD.search(column.name))
    n_lines = column.counts.total() / max(len(column.counts), 1)
    return (
        3 * column.are_amounts
        + (0.8 if column.are_times else 0.4 * (not column.are_ids))
        + 3 * (1 - column.counts.total() / max(len(column.cells), 1))
        + column.scattered_share
        + (n_lines == 1)
        + (len(column.counts) == 1)
        + min(math.log2(max(n_lines / _USUAL_LINES, 1)), 2)
        - naming
    )


def item_faults(column: LikelyColumn) -> float:
    """As the one column of items."""
    name = column.name
    naming = bool(_ITEM_WORD.search(name)) + 0.1 * bool(ITEM_NAME.fullmatch(name))
    naming -= 0.3 * bool(_CLASS_WORD.search(name))
    if name and not _ITEM_WORD.search(name) and (_BUYER_WORD.search(name) or ID_NAME.fullmatch(name)):
        naming = -1
    return (
        3 * column.is_a_measure
        + 0.7 * column.are_small_counts
        + 0.3 * column.are_numbers
        + 2 * (1 - column.counts.total() / max(len(column.cells), 1))
        + 2 * (len(column.counts) == 1)
        + 2 * column.are_flags(is_quantity=False)
        + 2 * counts_up(column.cells)
        - naming
    )


def _share(part: float, whole: int) -> float:
    return part / max(whole, 1)


class Outcome:
    def __init__(self, table: LikelyTable, trial: Case, placed: Placed) -> None:
        self._table, self.options, self.layout = table, trial.options, placed.layout
        self.rows = [row for row in trial.sample.rows[placed.n_lead_rows :] if tuple(row) != placed.layout.names]
        self._policy, self._positions = trial.options.policy, placed.layout.item_columns

    def _cell_items(self, position: int, cell: str, layout: Layout) -> Sequence[object]:
        if layout.kind in ("onehot", "quantities"):
            return [layout.name_of(position)] if flag_of(cell, layout.kind == "quantities") == PRESENT else []
        if layout.kind == "categorical":
            return [] if self._policy.category(cell) is None else [f"{layout.name_of(position)}={cell}"]
        return self._policy.labels(cell, layout.has_cell_lists or position in self._table.case.list_columns)

    def _items_of(self, row: Row) -> list[str]:
        layout = self.layout
        positions = set(range(len(row))) - layout.left_out if layout.is_ragged else self._positions
        cells = ((i, row[i]) for i in sorted(positions) if i < len(row) and row[i])
        return [str(item) for i, cell in cells for item in self._cell_items(i, cell, layout)]

    def _key_of(self, row: Row) -> tuple[str, ...]:
        return tuple(row[i] if i < len(row) else "" for i in self.layout.keys)

    @cached_property
    def _by_key(self) -> dict[tuple[str, ...], list[str]]:
        by_key: dict[tuple[str, ...], list[str]] = {}
        for row in self.rows:
            if items := self._items_of(row):
                by_key.setdefault(self._key_of(row), []).extend(items)
        return by_key

    @cached_property
    def transactions(self) -> list[list[str]]:
        """With their repeats."""
        return [*self._by_key.values()] if self.layout.kind == "long" else [*map(self._items_of, self.rows)]

    def _columns(self, positions: Sequence[int]) -> list[LikelyColumn]:
        wanted = set(positions)
        return [column for column in self._table.columns if column.position in wanted]

    @cached_property
    def _lone_share(self) -> float:
        """Of the entries, those whose item is in no other transaction."""
        counts = Counter(item for items in self.transactions for item in set(items))
        return _share(sum(n == 1 for n in counts.values()), counts.total())

    def _basket_faults(self) -> float:
        """Transactions of one item, items that never come again, and items that repeat within their transaction."""
        sizes = [len(set(items)) for items in self.transactions]
        single_share = _share(sum(size < 2 for size in sizes), len(sizes))
        repeat_share = 1 - _share(sum(sizes), sum(map(len, self.transactions)))
        singles = 3 if single_share == 1 else 2 * max(2 * single_share - 1, 0) ** 2
        return singles + 0.7 * self._lone_share + 2.5 * repeat_share

    def _are_line_numbers(self) -> bool:
        """Whether each transaction's items are the first of one list, as 10, 20, 30 are."""
        longest = max(self.transactions, key=len, default=[])
        do_sizes_differ = any(len(items) < len(longest) for items in self.transactions)
        n_like_it = sum(items == longest[: len(items)] for items in self.transactions)
        return do_sizes_differ and len(self.transactions) > 3 and n_like_it >= 0.9 * len(self.transactions)

    def _lost_share(self) -> float:
        """Of the columns, those that vanish though they could hold items."""

        def loss(column: LikelyColumn) -> float:
            if column.are_small_counts and column.absent_share and column.counts:
                return 2  # a product, by the look of it
            if column.names_the_rows or not column.counts:
                return 0
            if column.is_a_measure or len(column.counts) == 1:
                return 0.3
            return 0.5 if column.are_numbers else 1

        return _share(sum(map(loss, self._columns([*self.layout.left_out]))), len(self._table.columns))

    def _faults_as_long(self) -> float:
        keys, items = self._columns(self.layout.keys), self._columns(self.layout.items)
        if not keys or not items or not all(map(all, self._by_key)):
            return math.inf  # a row with an item and a blank key would be refused
        faults = 0.5 + min(map(key_faults, keys)) + max(map(item_faults, items)) + self._basket_faults()
        faults += 3 * self._are_line_numbers()
        if keys[0].position > items[0].position:  # a key mostly comes first
            faults += 0.05 if keys[0].are_ids or _ORDER_WORD.search(keys[0].name) else 0.7
        return faults + any(key.casefold() in MISSING_WORDS for parts in self._by_key for key in parts)

    def _faults_as_lists(self) -> float:
        naming = any(_ITEM_WORD.search(column.name) for column in self._columns(self._positions))
        if self._table.case.lists_columns_of_quantities:  # numbers that repeat within a row are seldom items
            return 2 + self._basket_faults()
        if self.options.item_sep is None:
            return -0.5 + 0.3 * self._basket_faults() - 0.5 * naming
        return 0.4 + self._basket_faults() + self._lone_share + 2 * self._lost_share() - 0.5 * naming

    def _faults_as_ragged(self) -> float:
        table, keys = self._table, [*map(self._key_of, self.rows)]
        has_repeated_keys = self.layout.keys and len(set(keys)) < len(keys) and not table.has_numbered_names
        is_one_a_row = all(len(items) < 2 for items in self.transactions)
        faults = 0.4 if table.is_likely_baskets else 2.4
        if has_repeated_keys and is_one_a_row:
            faults += 3
        elif has_repeated_keys and not table.cells.is_ragged and comes_in_runs([*map("\0".join, keys)]):
            faults += 1.5
        if table.leading_ids and not self.layout.keys:
            faults += 1.5
        if table.cells.is_ragged or table.has_numbered_names:
            return faults
        items = [column for column in table.columns if column.position not in self.layout.keys]
        return faults + self._basket_faults() / 2 + 3 * _share(sum(c.is_a_measure for c in items), len(items))

    def _faults_as_matrix(self) -> float:
        def oddness(column: LikelyColumn) -> float:
            is_misnamed = column.name and (ITEM_NAME.fullmatch(column.name) or ID_NAME.fullmatch(column.name))
            is_always_there = self.layout.kind == "quantities" and not column.absent_share and len(column.cells) > 3
            return 4 * bool(is_misnamed) + 3 * is_always_there + column.are_amounts

        items = self._columns(self._positions)
        faults = 0.2 * (self.layout.kind == "quantities") + 3 * (not any(self.transactions))
        return faults + 4 * self._lost_share() + _share(sum(map(oddness, items)), len(items))

    def _faults_as_categories(self) -> float:
        def oddness(column: LikelyColumn) -> float:
            has_many_ids = column.are_ids and len(column.counts) > max(len(column.cells) / 3, _MANY_CATEGORIES)
            as_ids = 4 if has_many_ids and not column.names_the_rows else column.names_the_rows
            return 2 * column.is_a_measure + 0.5 * column.are_flags(False) + 2 * column.are_lists + as_ids

        items = self._columns(self._positions)
        faults = 1.3 + 0.3 * (not self._table.has_header) + 2 * (len(items) < 2)
        return faults + self._lone_share + _share(sum(map(oddness, items)), len(items))

    def _has_unnamed_items(self) -> bool:
        """A table with a header is refused if a column with no name holds items."""
        layout = self.layout
        if layout.kind == "baskets" or layout.items or layout.names is None:
            return False
        is_a_matrix = layout.kind != "categorical"
        has_nameless = is_a_matrix and any("" in items for items in self.transactions)
        return has_nameless or any(column_of(self.rows, layout.n_columns))

    def faults(self) -> float:
        """What the user has passed already counts for a reading."""
        kind, given = self.layout.kind, self._table.case.options
        if self._has_unnamed_items():
            return math.inf
        if kind == "baskets":
            faults = self._faults_as_ragged() if self.layout.is_ragged else self._faults_as_lists()
        elif kind == "long":
            faults = self._faults_as_long() - 2 * (given.layout == "long" or bool(given.value))
        else:
            faults = self._faults_as_categories() if kind == "categorical" else self._faults_as_matrix()
        n_kept = sum(
            getattr(given, name) is not None and getattr(given, name) == getattr(self.options, name)
            for name in ("transaction", "item")
        )
        return faults - n_kept - {"baskets": 0.3, "categorical": 3}.get(kind, 0) * (given.layout == kind)
