"""Stage 3: where the header and the ids are, if the rows are of a given kind."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lshfim._common.errors import InputError
from lshfim._common.messages import say
from lshfim._data.cells import FOREIGN_FLAGS, NOT_A_FLAG, flag_of, is_number
from lshfim._data.layout import ID_NAME, Field, Kind, Layout, find_columns, long_layout
from lshfim._data.returns import QUANTITY_NAME, is_a_return
from lshfim._readers.guess.evidence import (
    MOST_TITLE_ROWS,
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
    id_shape,
    is_a_header,
    is_like_the_rest,
    is_odd_column,
    is_surely_a_header,
    is_unique,
    n_filled,
    recurs,
    without,
)
from lshfim._readers.reading import ReadOptions

_COLUMN_WORD = re.compile(r"((item|product|sku|article|col|column|field|var|v|x|unnamed)[ _.:#-]*)?", re.IGNORECASE)


class UnsureError(Exception):
    """The rows leave the layout open. The message is the cause, to which the advice is yet to be added."""


class Placed(NamedTuple):
    layout: Layout
    n_lead_rows: int = 0  # the titles, and then the header
    has_numbered_header: bool = False

    def cells(self, sample: Sample, options: ReadOptions) -> Cells:
        """The cells that hold items. A header that comes again, from joined files, is left out."""
        rows = [row for row in sample.rows[self.n_lead_rows :] if tuple(row) != self.layout.names]
        return Cells(without(rows, options.na_values), self.layout.left_out)


def header_option(sample: Sample, options: ReadOptions) -> bool | str:
    return True if sample.is_typed else options.header


def names_in(header: Row, body: Sequence[Row]) -> tuple[str, ...]:
    """The names of the columns. R leaves out the name of its index column, which is then added as blank."""
    is_short = len(body) > 1 and all(len(row) == len(header) + 1 for row in body) and counts_up(column_of(body, 0))
    names = tuple(header[: extent(header)])
    return ("", *names) if is_short else names


def _is_id_column(kind: Kind, name: str | None, cells: Sequence[str], position: int, is_leading: bool) -> bool:
    is_named = name is not None and ID_NAME.fullmatch(name) is not None
    if kind == "quantities" and is_named and name:
        return True
    if not is_leading:
        return kind != "baskets" and is_named and bool(name) and len(cells) > 2 and is_unique(cells)
    if is_named and is_unique(cells):
        return True
    if position > 0 or len(cells) <= 2:
        return False
    if kind == "categorical":  # where ages or years may count up too
        shapes = {*map(id_shape, cells)}
        are_codes = is_unique(cells) and len(shapes) == 1 and shapes.isdisjoint([None, "", "date"])
        return name is None and (are_codes or (counts_up(cells) and int(cells[0]) <= 1))
    if kind == "baskets":
        return counts_up(cells)
    is_numbered = counts_up(cells) and (kind == "onehot" or len(cells) >= 5)
    are_words = (flag_of(cell, kind == "quantities") == NOT_A_FLAG for cell in cells)
    return is_numbered or (name is not None and is_unique(cells) and sum(are_words) > len(cells) / 2)


def _may_hold_items(kind: Kind, field: Field, body: Sequence[Row]) -> bool:
    """The column of a condition holds items too, if it can."""
    if field.option != "where" or kind == "baskets":
        return False
    cells = set(column_of(body, field.position))
    return kind == "categorical" or all(flag_of(cell, kind == "quantities") != NOT_A_FLAG for cell in cells)


def _with_ids(kind: Kind, sample: Sample, names: tuple[str, ...] | None, n_lead: int, options: ReadOptions) -> Placed:
    """The columns that `transaction` names are the keys. Others that look like ids are skipped, or else stand in."""
    body = sample.rows[n_lead:]
    width = max(map(len, body), default=0)
    labels = names or range(width)
    named = find_columns(labels, options.transaction_columns, "transaction")
    items = tuple(sorted(find_columns(labels, options.item_columns, "item")))
    fields = tuple(f._replace(holds_items=_may_hold_items(kind, f, body)) for f in options.fields.placed(labels))
    found = list(sample.index)
    for position in (i for i in range(width) if i not in items):
        name = None if names is None or position >= len(names) else names[position]
        is_leading = position < min(2, width - 1) and set(range(position)) <= {*named, *found}
        is_candidate = is_leading or (width > 1 and name and ID_NAME.fullmatch(name))  # a lone column holds items
        if is_candidate and _is_id_column(kind, name, column_of(body, position), position, is_leading):
            found.append(position)
    if not set(named).isdisjoint(items):
        raise InputError(say("{transaction} and {item} must name different columns."))
    keys = named or tuple(found[len(sample.index) :][-1:]) or tuple(i for i in sample.index if i not in items)
    skipped = tuple(sorted(set(found) - set(keys)))
    return Placed(Layout(kind, names, keys, skipped, items, fields, width=width), n_lead)


def _possible_headers(sample: Sample, most_titles: int) -> Sequence[Row]:
    """The rows at the top that could be the header. A typed table has no titles."""
    return sample.rows[:1] if sample.is_typed else sample.rows[: most_titles + 1]


def _row_with_names(sample: Sample, options: ReadOptions) -> int | None:
    top, words = _possible_headers(sample, MOST_TITLE_ROWS), options.named_columns
    return next((i for i, row in enumerate(top) if words and words <= {cell.casefold() for cell in row}), None)


def _table(kind: Kind, sample: Sample, has_header: bool, options: ReadOptions) -> Placed:
    start = sample.start
    if (named := _row_with_names(sample, options)) is not None and header_option(sample, options) is not False:
        start, has_header = named, True
    names = names_in(sample.rows[start], sample.rows[start + 1 :]) if has_header else None
    return _with_ids(kind, sample, names, start + 1 if has_header else 0, options)


def _starts_with_item_numbers(rows: Sequence[Row]) -> bool:
    """Whether the first row of a table of quantities is the items' numbers. Those differ, and none is blank."""
    first_item = 0 if rows[0][0] else 1  # a blank corner stands above the rows' ids
    numbers = rows[0][first_item:]
    if len(rows) < 2 or len(numbers) < 2 or not is_unique(numbers) or not all(map(str.isdecimal, numbers)):
        return False
    below = {cell.partition(".")[0] for row in rows[1:] for cell in row[first_item:]}
    if min(map(len, numbers)) > max(map(len, below)) or (counts_up(numbers) and len(numbers) > 3):
        return True
    raise InputError(
        say("The first row could be item numbers or quantities. Pass {header=True} for the first, or {header=False}.")
    )


def _are_names_like_flags(first: Row, second: Row) -> bool:
    """Columns can be named x, y or "ja", which are flags too, but not flags of the kind that is below them."""
    names, cells = ([*filter(None, row)] for row in (first, second))
    if not names or not cells or any(map(is_number, names)):
        return False
    if all(len(name) == 1 for name in names):
        return all(is_number(cell) or len(cell) > 1 for cell in cells)
    return all(map(is_number, cells)) and not FOREIGN_FLAGS.isdisjoint(map(str.casefold, names))


def as_flags(kind: Kind, sample: Sample, options: ReadOptions) -> Placed:
    """As a one-hot table, or one of quantities."""
    rows, has_header = sample.rows[sample.start :], header_option(sample, options)
    if has_header == "auto":
        words = [cell for cell in rows[0] if flag_of(cell, kind == "quantities") == NOT_A_FLAG]
        is_indexed = len(rows) > 2 and counts_up(column_of(rows, 0))
        n_index_names = 1 if is_indexed and rows[0][0] in words else 0
        has_header = len(words) > n_index_names
        has_header |= len(rows) > 1 and _are_names_like_flags(rows[0], rows[1])
        has_header = has_header or (options.layout == "quantities" and _starts_with_item_numbers(rows))
    return _table(kind, sample, bool(has_header), options)


def as_categorical(sample: Sample, options: ReadOptions) -> Placed:
    first, *body = sample.rows[sample.start :]
    has_header = header_option(sample, options)
    if has_header == "auto":
        others = [row for row in body if row != first]
        n_recurring = sum(cell in column_of(others, i) for i, cell in enumerate(first) if cell)
        cut_columns = {*map(str, options.bins)} if isinstance(options.bins, dict) else set()
        is_named = not cut_columns <= {*map(str, range(sample.width))}  # a position needs no header
        has_header = n_recurring == 0 or heads_numbers(first, body) or is_named
        if not has_header and n_recurring < n_filled(first) / 2:
            raise UnsureError("The first row could be a header or data.")
    placed = _table("categorical", sample, bool(has_header), options)
    return placed._replace(layout=placed.layout.as_columns()) if options.keeps_columns else placed


def named_row(sample: Sample, options: ReadOptions) -> int | None:
    """The row at the top that has the columns that the options name, or else the words of a header."""
    if (named := _row_with_names(sample, options)) is not None:
        return named
    top = sample.rows[: sample.start + 1]
    return next((i for i, row in enumerate(top) if n_filled(row) > 1 and has_name_words(row)), None)


def _has_cell_lists(layout: Layout, sample: Sample, n_lead: int) -> bool:
    texts = (i for i in layout.items if sample.holds is None or sample.holds[i] != "lists")
    return any(are_lists(column_of(sample.rows[n_lead:], i)) for i in texts)


def _quantity_field(layout: Layout) -> tuple[Field, ...]:
    """The column that would show returns, unless a condition on it or on the money has dealt with those."""
    tested = {field.position for field in layout.fields if field.option == "where"}
    if any(field.option == "value" and field.position in tested for field in layout.fields):
        return ()
    for position, name in sorted(enumerate(map(str, layout.names or ())), key=lambda named: len(named[1])):
        if position not in (*layout.keys, *layout.items) and QUANTITY_NAME.fullmatch(name):  # the plainest comes first
            return () if position in tested else (Field("quantity", position),)
    return ()


def returns_in(layout: Layout, rows: Sequence[Row]) -> Hashable | None:
    """The name of a long table's column of quantities, if these rows have returns."""
    if not layout.fields or layout.fields[-1].option != "quantity":
        return None
    lines = zip(column_of(rows, layout.fields[-1].position), column_of(rows, layout.items[0]), strict=True)
    has_returns = any(map(is_a_return, {quantity for quantity, item in lines if item}))
    return layout.name_of(layout.fields[-1].position) if has_returns else None


def as_long(sample: Sample, options: ReadOptions) -> Placed:
    transaction, item = options.transaction_columns, options.item_columns
    if not transaction and not item and sample.width - len(sample.index) == 2:
        transaction, item = [0], [1]
    elif not transaction or not item:
        raise UnsureError(say("A long table needs both {transaction=} and {item=}."))
    start = sample.start if (named := named_row(sample, options)) is None else named
    first, *body = sample.rows[start:]
    has_header = header_option(sample, options)
    if has_header == "auto":
        is_above_words = len(body) > 0 and not all(map(is_number, body[0]))
        is_numbered = list(first) == [*map(str, range(sample.width))] and is_above_words
        has_header = bool(options.named_columns) or is_a_header(first, body) or is_numbered
        if not (has_header or recurs(first, body) or any(map(is_number, first)) or is_like_the_rest(first, body)):
            raise UnsureError("The first row could be a header or data.")
    names = names_in(first, body) if has_header else None
    labels, n_lead = names or range(sample.width), start + 1 if has_header else 0
    layout = replace(long_layout(labels, transaction, item), names=names, width=sample.width)
    layout = replace(layout, fields=options.fields.placed(labels))
    has_lists = _has_cell_lists(layout, sample, n_lead)
    return Placed(replace(layout, fields=layout.fields + _quantity_field(layout), has_cell_lists=has_lists), n_lead)


def as_listed_columns(sample: Sample, options: ReadOptions) -> Placed:
    """As baskets whose items are in some columns of a table: those that `item` names."""
    start = named_row(sample, options) or 0
    first, *body = sample.rows[start:]
    header = header_option(sample, options)
    has_header = header is True or bool(options.named_columns)
    has_header |= header == "auto" and is_surely_a_header(first, body)
    names = names_in(first, body) if has_header else None
    placed = _with_ids("baskets", sample, names, start + 1 if has_header else 0, options)
    has_lists = _has_cell_lists(placed.layout, sample, placed.n_lead_rows)
    return placed._replace(layout=replace(placed.layout, skipped=(), has_cell_lists=has_lists))


def _n_before_numbered_names(row: Row, body: Sequence[Row]) -> int | None:
    """For a header such as "Date, Item 1, Item 2" or pandas' "0, 1, 2": the columns before the numbered ones."""
    cells = row[: extent(row)]
    n_leading = max((i + 1 for i, cell in enumerate(cells) if not NUMBERED.fullmatch(cell)), default=0)
    parts = [match.groups() for cell in cells[n_leading:] if (match := NUMBERED.fullmatch(cell))]
    if len(parts) < 2 or not body or len(cells) < max(map(extent, body)):
        return None
    (prefix, first), numbers = parts[0], [number for _, number in parts]
    latest_start = 1 if prefix else 0  # "Item 1" may come first, but bare numbers start at 0
    is_run = {word for word, _ in parts} == {prefix} and counts_up(numbers) and int(first) <= latest_start
    if not (is_run and _COLUMN_WORD.fullmatch(prefix)) or recurs(cells[:n_leading], body):
        return None
    is_indexed = n_leading == 1 and not row[0] and counts_up(column_of(body, 0))
    others = {cell for other in body if other != row for cell in other[n_leading:]}
    is_padded = all(len(other) >= len(cells) for other in body)
    return n_leading if is_indexed or (prefix not in map(id_shape, others) and (prefix or is_padded)) else None


def _under_numbered_names(sample: Sample, options: ReadOptions) -> Placed | None:
    header, *body = sample.rows[sample.start :]
    n_leading = _n_before_numbered_names(header[: len(header) - len(sample.index)], Cells(body, sample.index).rows)
    if n_leading is None:
        return None
    placed = _with_ids("baskets", sample, tuple(header[: extent(header)]), sample.start + 1, options)
    keys = tuple(
        key for key in placed.layout.keys if key < n_leading or key in sample.index or options.transaction is not None
    )
    skipped = tuple(i for i in (*range(n_leading), *sample.index) if i not in keys)
    return Placed(replace(placed.layout, keys=keys, skipped=skipped), placed.n_lead_rows, has_numbered_header=True)


def _without_header(sample: Sample, options: ReadOptions) -> Placed:
    rows = sample.rows
    placed = _with_ids("baskets", sample, None, 0, options)
    if options.transaction is not None:
        return placed
    keys = placed.layout.keys if options.layout == "auto" and placed.layout.keys and is_odd_column(rows, 0) else ()
    keys = (0,) if not rows[0][0] and counts_up(column_of(rows[1:], 0)) else keys
    return Placed(replace(placed.layout, keys=keys, skipped=()))


def as_baskets(sample: Sample, options: ReadOptions) -> Placed:
    has_header = header_option(sample, options)
    placed = None if has_header is False else _under_numbered_names(sample, options)
    has_only_comments = sample.n_comments > 1 and not has_name_words(sample.rows[sample.n_comments])
    if placed is None and has_header is True and has_only_comments and not options.named_columns:
        placed = _with_ids("baskets", sample, (), sample.n_comments, options)
    if placed is None and (has_header is True or (has_header == "auto" and options.named_columns)):
        top = _possible_headers(sample, 2)
        start = next((i for i, row in enumerate(top) if n_filled(row) > 1 and has_name_words(row)), 0)
        start = start if (named := _row_with_names(sample, options)) is None else named
        header = sample.rows[start]
        placed = _with_ids("baskets", sample, tuple(header[: extent(header)]), start + 1, options)
    placed = placed or _without_header(sample, options)
    cells = placed.cells(sample, options)
    has_lists = cells.width == 1 and are_lists(column_of(cells.rows, 0))
    return placed._replace(layout=replace(placed.layout, has_cell_lists=has_lists))
