"""Stage 4: two ordered tables of rules. The first picks a layout, and the second says when to doubt it.

In each, the first rule that applies wins. Every rule has an example, in which " / " ends a line, and a test holds
that the example reaches just that rule. An example that starts with "typed:" stands for Parquet or JSON Lines,
and there ";" stands for a comma within a cell.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import IntEnum
from operator import attrgetter
from typing import Any, NamedTuple

from lshfim._common.messages import say
from lshfim._readers.guess import columns
from lshfim._readers.guess.case import Case
from lshfim._readers.guess.columns import Placed, UnsureError


class Choice(NamedTuple):
    example: str
    options: Mapping[str, Any]
    applies: Callable[[Case], object]
    place: Callable[[Case], Placed]


def _ask(cause: str) -> Callable[[Case], Placed]:
    def ask(case: Case) -> Placed:
        raise UnsureError(cause)

    return ask


def _listed_columns(case: Case) -> Placed:
    placed = columns.as_listed_columns(case.sample, case.options)
    items = placed.layout.items
    if len(items) == 1 and not (items[0] in case.list_columns or placed.layout.has_cell_lists or case.options.item_sep):
        raise UnsureError(say("{item=} needs {transaction=} too, and a long table; or a column of lists."))
    return placed


def _the_list_column(case: Case) -> Placed:
    [position] = case.own_list_columns
    options = replace(case.options, item=case.sample.rows[0][position] or position)
    return columns.as_listed_columns(case.sample, options)


def _given(*layouts: str) -> Callable[[Case], bool]:
    return lambda case: case.options.layout in layouts


def _has_item(case: Case) -> bool:
    return case.options.item is not None


def _has_transaction(case: Case) -> bool:
    return case.options.transaction is not None


_as_baskets, _as_onehot = attrgetter("baskets"), attrgetter("onehot")
_NEEDS_ITEM = say("{transaction=} needs {item=} too, or a {layout=} in which it only names the rows.")

# fmt: off
CHOICES = (
    # What the options say.
    Choice("id,tea,jam,age / 7,1,0,30 / 8,1,1,40", {"item": ["tea", "jam"]},
           lambda c: c.lists_columns_of_flags, _as_onehot),
    Choice("1,tea / 1,jam", {"layout": "long"},
           lambda c: c.options.is_long, attrgetter("long")),
    Choice("tea,jam,age / 2,0,30 / 1,3,40", {"item": ["tea", "jam"]},
           lambda c: c.lists_columns_of_quantities, _ask("These columns could hold quantities, or items.")),
    Choice('day,list / Mon,"[1, 2]"', {"item": "list"},
           lambda c: _has_item(c) and _given("auto", "baskets")(c), _listed_columns),
    Choice("age / 30", {"layout": "categorical"},
           _given("categorical"), lambda c: columns.as_categorical(c.sample, c.options)),
    Choice("tea,jam / 2,", {"layout": "quantities"},
           _given("quantities"), lambda c: c.quantities),
    Choice("tea / 1", {"layout": "onehot"},
           _given("onehot"), _as_onehot),
    Choice("typed: id,items / 1,[1]", {},
           lambda c: len(c.own_list_columns) == 1, _the_list_column),
    Choice("typed: tags,items / [1],[2]", {},
           lambda c: c.own_list_columns, _ask("Several columns hold lists.")),
    Choice('typed: id,en / 1,{"parts":[1]}', {},
           lambda c: c.list_columns, _ask("The lists are within another column.")),
    Choice("tea,jam / jam", {"layout": "baskets"},
           _given("baskets"), _as_baskets),
    # What the cells say.
    Choice("tea,jam / 1,0 / 1,1", {},
           lambda c: c.is_a_table_of_flags, _as_onehot),
    Choice("tea,jam / 1,0 / 0,1 / 2,1", {},
           lambda c: c.is_nearly_a_table_of_flags, _as_onehot),
    Choice("typed: Item 1,Item 2 / tea,jam", {},
           lambda c: c.has_numbered_names and (c.sample.is_typed or _has_transaction(c)), _as_baskets),
    Choice("typed: tea / 0", {},
           lambda c: c.has_only_numeric_columns, _as_onehot),
    Choice("typed: items / {a;b}", {},
           lambda c: c.sample.is_typed and c.baskets.layout.has_cell_lists, _as_baskets),
    Choice("typed: order,sku / 1,tea", {},
           lambda c: c.sample.is_typed, _ask("This table could mean several things.")),
    Choice("order,sku / 1,tea", {"transaction": "order"},
           _has_transaction, _ask(_NEEDS_ITEM)),
    Choice("tea,jam / jam", {},
           lambda c: True, _as_baskets),
)
# fmt: on


class Severity(IntEnum):
    NONE = 0
    HINT = 1  # a warning
    LIKELY = 2  # an error; but only a warning between spaces, where tables are rare
    PLAIN = 3  # an error


NONE, HINT, LIKELY, PLAIN = Severity


class Doubt(NamedTuple):
    example: str
    options: Mapping[str, Any]
    applies: Callable[[Case], object]
    severity: Severity
    severity_if_asked: Severity  # when the user has passed this layout
    cause: str  # "{}" stands for the first row


_HEADER = "The first row could be a header."
_COLUMNS = "Every row has the same columns, so this could be a table and not baskets."
_QUANTITIES = "Each column has a name and holds numbers, so this could be a table of quantities."

# fmt: off
DOUBTS_OF_BASKETS = (
    Doubt("order,tea,jam / 1,2, / 2,,3 / 3,4,4", {},
          lambda c: c.is_a_table_of_quantities, PLAIN, HINT, _QUANTITIES),
    Doubt("items / tea,jam / tea", {},
          lambda c: c.starts_like_a_header, PLAIN, PLAIN, "The first row could be a header or a basket."),
    Doubt("Waren / 4,7 / 9 / 7 / 4,9 / 7,9,4", {},
          lambda c: c.starts_with_an_odd_row, LIKELY, HINT, "The first row is unlike the rest, and could be a header."),
    Doubt("[tea, jam] / [tea]", {},
          lambda c: c.body.width > 1 and c.body.are_in_brackets, PLAIN, PLAIN,
          "Each row is in brackets, which would become part of the items."),
    Doubt("T1 tea,jam / T2 tea / T3 jam,tea", {},
          lambda c: c.body.width > 1 and c.body.glued_id_mark, LIKELY, HINT,
          "Each row starts with an id that no separator parts from the first item."),
    Doubt("1,tea / 1,jam / 2,tea / 2,jam / 3,tea", {},
          lambda c: c.is_keyed_like_a_long_table, LIKELY, HINT,
          "The first column comes in runs, so this could be a table with one item a row."),
    Doubt("T7,tea,jam / T9,jam / T3,tea", {},
          lambda c: c.body.width > 1 and c.body.is_led_by_ids, PLAIN, NONE,
          "The first column could hold items, or name each basket."),
    Doubt("shop,price / north,2 / south,3", {},
          lambda c: c.has_a_table_header, PLAIN, NONE, "This looks like a table with a header."),
    Doubt("one,two / a,b / b, / b,a / a,", {},
          lambda c: c.may_have_a_header_above_padding and c.table.wandering, HINT, NONE, _HEADER),
    Doubt("one,two / a,b / a, / c,b / a,", {},
          lambda c: c.may_have_a_header_above_padding, LIKELY, NONE, _HEADER),
    Doubt("from,to" + " / a,b / b,c" * 5, {},
          lambda c: c.is_a_grid_with_an_odd_top and len(c.table.rows) > 10, PLAIN, NONE, _HEADER),
    Doubt("from,to / a,b / b,c", {},
          lambda c: c.is_a_grid_with_an_odd_top, LIKELY, NONE, _HEADER),
    Doubt("red,small / blue,large / red,large", {},
          lambda c: c.has_fixed_columns, LIKELY, NONE, _COLUMNS),
    Doubt(" / ".join(["a,b / b,c / c,a"] * 7), {},
          lambda c: c.is_another_grid and not c.body.is_padded and len(c.table.rows) >= 20, HINT, NONE, _COLUMNS),
    Doubt("# March / tea,jam / tea", {},
          lambda c: c.starts_with_a_title, HINT, HINT, "The row {} was read as a basket, but could be a title."),
    Doubt("tea,jam,rice / 2,3 / 4 / 3,2,4", {"header": True},
          lambda c: c.is_numbers_under_item_names, HINT, NONE, _QUANTITIES),
)
DOUBTS_OF_LONG_TABLES = (
    Doubt("1,tea,jam / 2,tea,jam,rice / 3,jam", {"transaction": 0, "item": 1},
          lambda c: c.do_items_spill, PLAIN, PLAIN, "Rows go on after the item's cell, as if with more items."),
)
DOUBTS_OF_QUANTITIES = (
    Doubt("order,sku,n / 1,7,2 / 1,8,1 / 2,7,1", {"layout": "quantities"},
          lambda c: c.names_a_key_and_an_item, HINT, HINT, "Its columns are named as a long table's are."),
    Doubt("Bon,tea,jam / 517,1,0 / 203,2,1 / 940,0,1", {"layout": "quantities"},
          lambda c: c.are_first_amounts_all_new, HINT, HINT, "The first column is an item, but could hold ids."),
    Doubt("tea,jam,Total / 1,0,3 / 2,1,8", {"layout": "quantities"},
          lambda c: c.has_a_total, HINT, HINT, "A total would be an item in nearly every transaction."),
)
# fmt: on
# For each way of reading, its doubts and its name in a warning.
_DOUBTS = {
    "ragged": (DOUBTS_OF_BASKETS, "one basket a line"),
    "long": (DOUBTS_OF_LONG_TABLES, "one item a row"),
    "quantities": (DOUBTS_OF_QUANTITIES, "a quantity for each item"),
}


def first_doubt(case: Case, placed: Placed) -> tuple[Doubt, Severity, str] | None:
    doubts, read_as = _DOUBTS.get("ragged" if placed.layout.is_ragged else placed.layout.kind, ((), ""))
    is_asked = case.options.layout != "auto"
    for doubt in doubts:
        severity = doubt.severity_if_asked if is_asked else doubt.severity
        if severity and doubt.applies(case):
            return doubt, severity, read_as
    return None


def first_choice(case: Case) -> Choice:
    return next(choice for choice in CHOICES if choice.applies(case))
