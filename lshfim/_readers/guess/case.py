"""A sample with its options, and the facts that depend on both. The rules and the advice are written in these."""

import itertools
from dataclasses import dataclass
from functools import cached_property

from lshfim._data.cells import NOT_A_FLAG, is_number, list_in
from lshfim._data.layout import ID_NAME, TRANSACTION_NAME
from lshfim._readers.guess import columns
from lshfim._readers.guess.columns import Placed
from lshfim._readers.guess.evidence import (
    ITEM_NAME,
    NUMBERED,
    Cells,
    Row,
    Sample,
    are_lists,
    column_of,
    counts_up,
    extent,
    has_name_words,
    heads_numbers,
    is_like_the_rest,
    is_odd_column,
    is_unique,
    n_filled,
    recurs,
    table_start,
    totals_among,
)
from lshfim._readers.reading import ReadOptions

_RESULT_COLUMNS = (
    {"support", "itemsets"},
    {"antecedents", "consequents", "support"},
    {"item_position", "other_position", "strength", "count"},
)


@dataclass
class Case:
    sample: Sample
    options: ReadOptions

    @property
    def is_header_open(self) -> bool:
        return columns.header_option(self.sample, self.options) == "auto"

    @property
    def is_a_result(self) -> bool:
        return self.options.item is None and any(names <= set(self.sample.rows[0]) for names in _RESULT_COLUMNS)

    @cached_property
    def list_columns(self) -> list[int]:
        return [i for i, holds in enumerate(self.sample.holds or ()) if holds == "lists"]

    @property
    def own_list_columns(self) -> list[int]:
        return [i for i in self.list_columns if i not in self.sample.nested]

    # As a one-hot table.

    @cached_property
    def onehot(self) -> Placed:
        return columns.as_flags("onehot", self.sample, self.options)

    @cached_property
    def onehot_cells(self) -> Cells:
        return self.onehot.cells(self.sample, self.options)

    @cached_property
    def onehot_names(self) -> list[str]:
        layout = self.onehot.layout
        return [] if layout.names is None else [str(layout.name_of(i)) for i in layout.item_columns]

    @property
    def has_words_as_names(self) -> bool:
        return bool(self.onehot_names) and not any(map(is_number, self.onehot_names))

    @property
    def has_only_numeric_columns(self) -> bool:
        holds = self.sample.holds or ()
        return bool(holds) and all(holds[i] == "numbers" for i in self.onehot.layout.item_columns)

    @property
    def _starts_with_flags(self) -> bool:
        """Whether the first three rows hold only flags. This is a quick test, which most baskets fail."""
        return NOT_A_FLAG not in Cells(self.onehot_cells.rows[:3]).flags.values()

    @cached_property
    def is_a_table_of_flags(self) -> bool:
        cells, names = self.onehot_cells, self.onehot_names
        if (
            not self._starts_with_flags
            or not cells.are_flags
            or cells.are_foreign_codes
            or max(map(len, cells.rows)) < 2
            or (has_name_words(names) and len(names) == 2)
        ):
            return False
        if any(len(row) < len(names or cells.rows[0]) for row in cells.rows) and not (cells.has_repeats and names):
            return False
        is_plain = all(len(cell) > 1 or is_number(cell) for cell, flag in cells.flags.items() if flag)
        return cells.has_repeats or (is_plain and self.has_words_as_names)

    @property
    def lists_columns_of_flags(self) -> bool:
        """Whether `item` names several columns that hold only flags, and no layout is given."""
        options = self.options
        return options.layout == "auto" and len(options.item_columns) > 1 and self.onehot_cells.are_flags

    @property
    def is_nearly_a_table_of_flags(self) -> bool:
        """Whether all but a few cells are flags. It is then read as one-hot, so that the error names the odd cell."""
        cells = self.onehot_cells
        if not self.has_words_as_names or has_name_words(self.onehot_names) or not cells.are_mostly_zeros_and_ones:
            return False
        return cells.has_a_present_flag and not cells.are_flags and cells.width >= 2

    @cached_property
    def quantities(self) -> Placed:
        return columns.as_flags("quantities", self.sample, self.options)

    @cached_property
    def _quantity_cells(self) -> Cells | None:
        """The cells, if each column has a name of its own, as an item's, and holds only numbers."""
        placed = self.quantities
        names = [str(placed.layout.name_of(i)) for i in placed.layout.item_columns]
        are_generic = all(any(word.fullmatch(name) for word in (NUMBERED, ITEM_NAME, ID_NAME)) for name in names)
        if placed.layout.names is None or are_generic or any(map(is_number, names)):
            return None
        cells = placed.cells(self.sample, self.options)
        return cells if len(names) >= max(cells.width, 2) and cells.are_numbers else None

    @property
    def is_numbers_under_item_names(self) -> bool:
        return self._quantity_cells is not None

    @property
    def is_a_table_of_quantities(self) -> bool:
        cells = self._quantity_cells
        return cells is not None and (cells.is_untidy or "0" in cells.distinct) and not cells.is_ragged

    @property
    def lists_columns_of_quantities(self) -> bool:
        """Numbers that all have three digits or more are codes."""
        if self.options.layout != "auto" or len(self.options.item_columns) < 2 or not self.is_a_table_of_quantities:
            return False
        return any(len(cell) < 3 or not cell.isdecimal() for cell in self.onehot_cells.distinct)

    @cached_property
    def are_first_amounts_all_new(self) -> bool:
        """Whether the first item of a table of quantities never has the same amount twice, as if those were ids."""
        placed = self.quantities
        cells = column_of(self.sample.rows[placed.n_lead_rows :], 0)
        if placed.layout.keys or len(cells) <= 2 or not is_unique(cells) or not all(map(str.isdecimal, cells)):
            return False
        return len(cells) >= 20 or min(map(len, cells)) > 2

    @property
    def has_a_total(self) -> bool:
        """Whether one of the items of a table of quantities looks like the total of the others."""
        layout, n_lead_rows, _ = self.quantities
        names = [] if layout.names is None else self.sample.rows[n_lead_rows - 1]
        return not layout.items and bool(totals_among(layout.item_columns, names, self.sample.rows[n_lead_rows:]))

    @property
    def names_a_key_and_an_item(self) -> bool:
        names = self.sample.rows[self.sample.start]
        return all(any(word.fullmatch(name) for name in names if name) for word in (TRANSACTION_NAME, ITEM_NAME))

    # As baskets.

    @cached_property
    def baskets(self) -> Placed:
        return columns.as_baskets(self.sample, self.options)

    @property
    def has_numbered_names(self) -> bool:
        """Whether a header such as "Item 1, Item 2" stands above cells that are not all flags."""
        return self.baskets.has_numbered_header and NOT_A_FLAG in self.body.flags.values()

    @cached_property
    def body(self) -> Cells:
        return Cells([row for row in self.baskets.cells(self.sample, self.options).rows if any(row)])

    @cached_property
    def table(self) -> Cells:
        """The body without what would be titles, if it were a table."""
        return Cells(self.body.rows[table_start(self.body.rows, self.body.width) :] if self.body.rows else [])

    @property
    def has_titles(self) -> bool:
        return len(self.table.rows) < len(self.body.rows)

    @property
    def lacks_a_header(self) -> bool:
        return self.baskets.layout.names is None and self.is_header_open

    @cached_property
    def may_have_a_header(self) -> bool:
        return self.lacks_a_header and self.body.width > 1 and not recurs(self.table.rows[0], self.table.rows[1:])

    def _is_like_a_header(self, row: Row, below: list[Row]) -> bool:
        rows = self.sample.rows
        if not row[0] and counts_up(column_of(below, 0)):
            return True
        if self.sample.width == 1 and list_in(row[0]) is None and are_lists(column_of(below, 0)):
            return True
        if list(row) == [*map(str, range(max(len(row), 3)))]:  # as pandas numbers its columns
            is_padded = all(len(other) == len(row) for other in rows) and any(
                extent(other) < len(row) for other in rows
            )
            return is_padded and not recurs(row[:1], rows[1:])
        return has_name_words(row) and not recurs(row, below)

    @property
    def starts_like_a_header(self) -> bool:
        if not self.lacks_a_header:
            return False
        rows = list(self.sample.rows)
        for number, row in enumerate(rows[: min(3, len(rows) - 1)]):
            if self._is_like_a_header(row, rows[number + 1 :]):
                return True
            if n_filled(row) > 1 or recurs(row, rows[number + 1 :]):  # only a title can stand above a header
                break
        return False

    @property
    def starts_with_an_odd_row(self) -> bool:
        """Whether words stand above rows of numbers, or above rows that start with ids."""
        first, *below = self.sample.rows
        if not self.lacks_a_header or len(below) < 5 or any(map(is_number, first)) or recurs(first, below):
            return False
        cells = Cells(below)
        if is_like_the_rest(first, below):
            return False
        return cells.are_numbers or (cells.width > 1 and cells.is_led_by_ids)

    @property
    def starts_with_a_title(self) -> bool:
        """Whether the first row may be a title. The signs are a comment's mark, or the text's only gap below it."""
        rows, numbers = self.sample.rows, self.sample.record_numbers
        gaps = [i for i in range(1, len(numbers)) if numbers[i] > numbers[i - 1] + 1]
        is_set_off = len(gaps) == 1 and gaps[0] <= 3 and len(rows) >= 10
        is_a_title = self.sample.n_comments > 0 or (is_set_off and not any(rows[0][0] in row for row in rows[1:]))
        return self.lacks_a_header and is_a_title

    @property
    def is_ragged(self) -> bool:
        return self.table.is_ragged or (self.has_titles and len(self.table.rows) < 4)

    @property
    def has_a_table_header(self) -> bool:
        if not self.may_have_a_header:
            return False
        first, *below = self.table.rows
        is_above_numbers, has_names = heads_numbers(first, below), has_name_words(first)
        if self.is_ragged:
            return is_above_numbers and (has_names or (len(below) > 5 and not self.table.wandering))
        return bool(below) and (is_above_numbers or has_names)

    @cached_property
    def is_a_grid(self) -> bool:
        """Whether there are several different rows, all stored equally wide."""
        rows = self.table.rows
        return self.body.width > 1 and not self.is_ragged and len(rows) > 2 and len(set(map(tuple, rows))) > 1

    @property
    def is_padded_baskets(self) -> bool:
        return self.is_a_grid and self.body.is_padded and self.body.has_single_items

    @property
    def is_another_grid(self) -> bool:
        return self.is_a_grid and not self.is_padded_baskets

    @property
    def is_a_grid_with_an_odd_top(self) -> bool:
        if not (self.is_another_grid and self.may_have_a_header):
            return False
        return not (self.body.is_padded and self.has_titles and self.table.wandering) or self.table.is_untidy

    @property
    def is_keyed_like_a_long_table(self) -> bool:
        body = self.body
        return self.is_a_grid and body.is_keyed and not body.is_padded and not body.wandering

    @property
    def has_fixed_columns(self) -> bool:
        table = self.table
        if not self.is_another_grid:
            return False
        if self.body.is_padded:
            has_odd_column = any(is_odd_column(table.rows, i) for i in (1, 2))
            return table.is_untidy or (table.wandering <= 0.1 and len(self.body.rows) > 3) or has_odd_column
        is_numeric = table.width <= 3 and len(table.rows) > 5 and table.are_numbers
        return table.wandering < 0.3 or table.is_untidy or is_numeric or table.is_keyed or table.ends_in_times

    @property
    def may_have_a_header_above_padding(self) -> bool:
        return self.is_padded_baskets and self.may_have_a_header and len(self.table.rows) > 4 and not self.has_titles

    # As a long table.

    @cached_property
    def long(self) -> Placed:
        return columns.as_long(self.sample, self.options)

    @property
    def do_items_spill(self) -> bool:
        """Whether a long table's items go on in cells that no header names."""
        layout, rows = self.long.layout, self.sample.rows[self.long.n_lead_rows :]
        item = layout.items[-1]
        first_spare = max(layout.used_columns) + 1 if layout.names is None else len(layout.names)
        spare = [cell for row in rows for cell in itertools.takewhile(bool, row[first_spare:])]  # a note stands apart
        items = set(column_of(rows, item))
        if not spare or len({extent(row) for row in rows}) == 1:
            return False
        is_stored_ragged = len({len(row) for row in rows}) > 1
        are_items = sum(cell in items for cell in spare) >= len(spare) / 4 and (
            is_stored_ragged or not all(map(is_number, spare))
        )
        are_keys_unique = len({tuple(column_of([row], key)[0] for key in layout.keys) for row in rows}) == len(rows)
        return are_items or (is_stored_ragged and are_keys_unique and item == first_spare - 1)
