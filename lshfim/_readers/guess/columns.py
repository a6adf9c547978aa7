"""Where the header and the ids of a long, one-hot or categorical table are."""

from collections.abc import Sequence

from lshfim._data.tables import key_columns
from lshfim._messages import say
from lshfim._readers.cells import NOT_A_FLAG, flag_value, is_number
from lshfim._readers.layout.evidence import (
    MOST_TITLE_ROWS,
    Layout,
    Row,
    ambiguous,
    as_positions,
    column_of,
    counts_up,
    extent,
    has_name_words,
    heads_numbers,
    id_columns,
    n_filled,
    recurs,
    table_start,
)
from lshfim._readers.reading import ReadOptions


def _names(header: Row, body: Sequence[Row]) -> tuple[str, ...]:
    """R leaves the name of its index column out, so that the header is one cell short."""
    is_short = len(body) > 1 and all(len(row) == len(header) + 1 for row in body) and counts_up(column_of(body, 0))
    return ("",) * is_short + tuple(header[: extent(header)])


def long_layout(rows: Sequence[Row], options: ReadOptions) -> Layout:
    start, width = table_start(rows), max(map(extent, rows))
    wanted = [*options.transaction_columns, options.item]
    if options.transaction is None and options.item is None and width == 2:
        wanted = [0, 1]
    elif options.transaction is None or options.item is None:
        raise ambiguous(say("A long table needs both {transaction=} and {item=}."), rows[start])
    words = {str(name).strip().casefold() for name in as_positions((), wanted, width) if isinstance(name, str)}
    named = [i for i, row in enumerate(rows[: MOST_TITLE_ROWS + 1]) if words and words <= {c.casefold() for c in row}]
    start = named[0] if named else start
    first, body = rows[start], rows[start + 1 :]
    has_header = options.header
    if has_header == "auto":
        has_header = bool(words) or heads_numbers(first, body) or (has_name_words(first) and not recurs(first, body))
        is_numbered = list(first) == list(map(str, range(width))) and not all(map(is_number, body[0] if body else ()))
        has_header = has_header or is_numbered
        if not (has_header or recurs(first, body) or any(map(is_number, first))):
            raise ambiguous("The first row could be a header or data.", first)
    names = _names(first, body) if has_header else None
    wanted = as_positions(names or (), wanted, width)
    keys, item = key_columns(names or list(range(width)), wanted[:-1], wanted[-1])
    return Layout("long", start + bool(has_header) if has_header else 0, names, tuple(keys), item)


def _table(kind: str, rows: Sequence[Row], start: int, has_header: bool, options: ReadOptions) -> Layout:
    names = _names(rows[start], rows[start + 1 :]) if has_header else None
    return Layout(kind, start + has_header, names, id_columns(names, rows[start + has_header :], options))


def onehot_layout(rows: Sequence[Row], options: ReadOptions) -> Layout:
    """The layout of what is, or may be, a one-hot table."""
    start = table_start(rows)
    has_header = options.header
    if has_header == "auto":
        words = [cell for cell in rows[start] if flag_value(cell) == NOT_A_FLAG]
        is_indexed = len(rows) > start + 2 and counts_up(column_of(rows[start:], 0))
        has_header = len(words) > (is_indexed and rows[start][0] in words)
        # Columns can be named x, y, n or t, which are flags too, but not flags of the kind that is below them.
        kinds = [{is_number(cell) or len(cell) > 1 for cell in row if cell} for row in rows[start : start + 2]]
        has_header |= len(kinds) == 2 and kinds[0] == {False} and kinds[1] == {True}
    layout = _table("onehot", rows, start if has_header else 0, bool(has_header), options)
    body = rows[layout.n_skipped :]
    if 0 not in layout.ignored and has_header and len(body) > 2:
        firsts = column_of(body, 0)
        if len(set(firsts)) == len(firsts) and sum(flag_value(cell) == NOT_A_FLAG for cell in firsts) > len(firsts) / 2:
            return Layout("onehot", layout.n_skipped, layout.names, (0, *layout.ignored))
    return layout


def looks_onehot(rows: Sequence[Row], layout: Layout) -> bool:
    body = [[cell for i, cell in enumerate(row) if i not in layout.ignored] for row in rows[layout.n_skipped :]]
    body = [row for row, whole in zip(body, rows[layout.n_skipped :], strict=True) if tuple(whole) != layout.names]
    values = {cell: flag_value(cell) for cell in set().union(*body)}
    names = [name for i, name in enumerate(layout.names or ()) if i not in layout.ignored]
    has_repeats = any(len(set(row) - {""}) < n_filled(row) for row in body)
    if 1 not in values.values() or max(map(len, body)) < 2:
        return False
    if NOT_A_FLAG in values.values():
        # Mostly zeros and ones under words: reading it as one-hot will name the cell that is not.
        cells = [cell for row in body for cell in row if cell]
        is_mostly = sum(values[cell] != NOT_A_FLAG and is_number(cell) for cell in cells) > len(cells) / 2
        return is_mostly and bool(names) and not any(map(is_number, names)) and not has_name_words(names)
    if any(len(row) < len(names or body[0]) for row in body) and not (has_repeats and names):
        return False
    is_plain = all(len(cell) > 1 or is_number(cell) for cell, value in values.items() if value)
    if has_name_words(names) and len(names) == 2:
        return False
    return has_repeats or (is_plain and bool(names) and not any(map(is_number, names)))


def categorical_layout(rows: Sequence[Row], options: ReadOptions) -> Layout:
    start, has_header = table_start(rows), options.header
    first, body = rows[start], rows[start + 1 :]
    if has_header == "auto":
        n_recurring = sum(
            cell in column_of([row for row in body if row != first], i) for i, cell in enumerate(first) if cell
        )
        has_header = n_recurring == 0 or heads_numbers(first, body)
        if not has_header and n_recurring < n_filled(first) / 2:
            raise ambiguous("The first row could be a header or data.", first)
    return _table("categorical", rows, start if has_header else 0, bool(has_header), options)
