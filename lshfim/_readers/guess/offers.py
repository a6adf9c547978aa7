"""The readings that a doubtful sample allows. `advising` tries them, and `outcomes` scores them."""

import heapq
from collections.abc import Iterator
from typing import Any

from lshfim._readers.guess.evidence import totals_among
from lshfim._readers.guess.likely import LikelyTable
from lshfim._readers.guess.outcomes import item_faults, key_faults

Settings = dict[str, Any]

_TRIED_COLUMNS = 4  # as the key of a long table, and as its items
_MOST_COLUMNS = 200  # a wider table is no long one
_MOST_LISTED = 12  # columns of items


def _as_long(table: LikelyTable) -> Iterator[Settings]:
    options, columns = table.case.options, table.columns[:_MOST_COLUMNS]
    keys: list[Any] = [table.option_for([c.position]) for c in heapq.nsmallest(_TRIED_COLUMNS, columns, key_faults)]
    items: list[Any] = [table.option_for([c.position]) for c in heapq.nsmallest(_TRIED_COLUMNS, columns, item_faults)]
    for key in keys if options.transaction is None else [options.transaction, *keys]:
        for item in items if options.item is None else [options.item, *items]:
            yield {"transaction": key, "item": item}


def _as_lists(table: LikelyTable) -> Iterator[Settings]:
    """Baskets that are each in one cell."""
    for column in table.columns[:_MOST_COLUMNS]:
        item = {"item": table.option_for([column.position])}
        if column.are_lists or column.position in table.case.list_columns:
            yield item
        elif not column.is_a_measure:
            n_holding = {sep: sum(n for cell, n in column.counts.items() if sep in cell) for sep in ",;|"}
            yield from (item | {"item_sep": sep} for sep, n in n_holding.items() if n > len(column.cells) / 4)


def _as_matrices(table: LikelyTable) -> Iterator[Settings]:
    """The columns that can hold flags or quantities are the items."""
    flags = [column for column in table.columns if column.are_flags(is_quantity=False)]
    numbers = [c for c in table.columns if c.are_flags(is_quantity=True) and not c.are_times]
    numbers = [c for c in numbers if c in flags or c.absent_share or not (c.names_the_rows and c.position < 2)]
    totals = totals_among([column.position for column in numbers], table.names, table.cells.rows)
    amounts = [column for column in numbers if column.position not in totals]
    gappy = [column for column in amounts if column.absent_share]
    for layout, items in (("onehot", flags), ("quantities", amounts), ("quantities", gappy)):
        if len(items) < 2 or (layout == "quantities" and (items == flags or not table.names)):
            continue
        others = [column.position for column in table.columns if column not in items]
        if len(others) > 1 and len(items) <= max(len(others), _MOST_LISTED):
            yield {"layout": layout, "item": table.option_for([column.position for column in items])}
        else:
            yield {"layout": layout} | ({"transaction": table.option_for(others)} if others else {})


def _as_categories(table: LikelyTable) -> Iterator[Settings]:
    yield {"layout": "categorical"}
    ids = [c.position for c in table.columns if c.names_the_rows and not c.are_numbers and len(c.cells) > 4]
    if 0 < len(ids) < len(table.columns):
        yield {"layout": "categorical", "transaction": table.option_for(ids)}


def offers(table: LikelyTable) -> Iterator[Settings]:
    """The options of each reading. Of two that are equally good, the earlier wins."""
    given = table.case.options.transaction
    if len(listed := table.case.options.item_columns) > 1 and given is None:
        yield from ({"layout": layout, "item": listed} for layout in ("quantities", "baskets"))
    baskets: Settings = {"layout": "baskets"} | ({"na_values": table.na_values} if table.na_values else {})
    if table.leading_ids or given is not None:
        yield baskets | {"transaction": table.option_for(table.leading_ids) if given is None else given}
    yield baskets
    if table.cells.is_ragged or table.has_numbered_names:
        return
    yield from _as_lists(table)
    yield from _as_matrices(table)
    yield from _as_long(table)
    yield from _as_categories(table)
