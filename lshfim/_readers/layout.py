"""Deciding from its first rows what a grid of text is: baskets, or a long, one-hot or categorical table.

It decides only on evidence that baskets, or tables, would not give by chance. Otherwise it stops and asks.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lshfim._data.frames import find_column
from lshfim._data.tables import key_columns
from lshfim._errors import InputError, brief, warn
from lshfim._readers.cells import NOT_A_FLAG, flag_value, is_number
from lshfim._readers.reading import ReadOptions

Row = Sequence[str]  # trimmed cells

MOST_TITLE_ROWS = 10
_ID_NAME = re.compile(
    r"|unnamed: ?\d+|#|index|row|t?id|"
    r"(transaction|order|invoice|basket|receipt|ticket|bill|member|customer|user|session)"
    r"s?[ _-]?(id|no\.?|nr|num|number)?",
    re.IGNORECASE,
)
_ITEM_NAME = re.compile(r"(item|product|sku|article)(s|\(s\))?[ _-]?(id|no\.?|name|code|description)?", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D*?)(\d{1,18})")


@dataclass(frozen=True)
class Layout:
    kind: str
    n_skipped: int = 0  # non-blank rows before the data: titles, then any header
    names: tuple[str, ...] | None = None
    ignored: tuple[int, ...] = ()  # columns that number the rows; in a long table, those that name the transaction
    item: int = 0


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _extent(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _column(rows: Sequence[Row], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def _counts_up(cells: Sequence[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 19]
    return len(numbers) == len(cells) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _table_start(rows: Sequence[Row]) -> int:
    """The first row that is about as full as the table is wide. Rows above it are titles."""
    width = max(map(_extent, rows))
    least = max(min(0.75 * width, width - 1), 2)
    full = (i for i, row in enumerate(rows[: MOST_TITLE_ROWS + 1]) if _filled(row) + (not row[0]) >= least)
    return next(full, 0)


def _names(header: Row, body: Sequence[Row]) -> tuple[str, ...]:
    """R leaves the name of its index column out, so that the header is one cell short."""
    is_short = len(body) > 1 and all(len(row) == len(header) + 1 for row in body) and _counts_up(_column(body, 0))
    return ("",) * is_short + tuple(header[: _extent(header)])


def _has_name_words(row: Row) -> bool:
    return any(cell and (_ID_NAME.fullmatch(cell) or _ITEM_NAME.fullmatch(cell)) for cell in row)


def _recurs(row: Row, others: Sequence[Row]) -> bool:
    cells = set(row) - {""}
    return any(not cells.isdisjoint(other) for other in others if other != row) or (row in others and len(others) < 4)


def _heads_numbers(row: Row, body: Sequence[Row]) -> bool:
    """Whether a word stands above a column of numbers."""
    return bool(body) and any(
        cell and not is_number(cell) and all(map(is_number, _column(body, i))) for i, cell in enumerate(row)
    )


def _ambiguous(cause: str, row: Row) -> InputError:
    return InputError(
        f"{cause} Its columns start with {brief(row[: _extent(row)], 30)}. For one item a row, pass transaction= and "
        "item=. Otherwise pass layout='baskets', 'onehot' or 'categorical', with header=True or header=False."
    )


def _positions(names: Sequence[str], wanted: Sequence[Any], width: int) -> list[Any]:
    """Column names as they are; but digits that name no column, as the command line gives them, are positions."""
    return [
        int(name) if isinstance(name, str) and name.isdecimal() and name not in names and int(name) < width else name
        for name in wanted
    ]


def _long(rows: Sequence[Row], options: ReadOptions) -> Layout:
    start, width = _table_start(rows), max(map(_extent, rows))
    wanted = [*options.transaction_columns, options.item]
    if options.transaction is None and options.item is None and width == 2:
        wanted = [0, 1]
    elif options.transaction is None or options.item is None:
        raise _ambiguous("A long table needs both transaction= and item=.", rows[start])
    words = {str(name).strip().casefold() for name in _positions((), wanted, width) if isinstance(name, str)}
    named = [i for i, row in enumerate(rows[: MOST_TITLE_ROWS + 1]) if words and words <= {c.casefold() for c in row}]
    start = named[0] if named else start
    first, body = rows[start], rows[start + 1 :]
    has_header = options.header
    if has_header == "auto":
        has_header = bool(words) or _heads_numbers(first, body) or (_has_name_words(first) and not _recurs(first, body))
        if not (has_header or _recurs(first, body) or any(map(is_number, first))):
            raise _ambiguous("The first row could be a header or data.", first)
    names = _names(first, body) if has_header else None
    wanted = _positions(names or (), wanted, width)
    keys, item = key_columns(names or list(range(width)), wanted[:-1], wanted[-1])
    return Layout("long", start + bool(has_header) if has_header else 0, names, tuple(keys), item)


def _id_columns(names: Sequence[str] | None, body: Sequence[Row], options: ReadOptions) -> tuple[int, ...]:
    """The columns named by `transaction`, and leading ones that are named or numbered as an index is."""
    width = max(map(len, body), default=0)
    wanted = _positions(names or (), options.transaction_columns, width)
    found = [find_column(names or list(range(width)), name, "transaction") for name in wanted]
    for position in range(min(2, width - 1)):
        cells = _column(body, position)
        name = None if names is None or position >= len(names) else names[position]
        is_named = name is not None and _ID_NAME.fullmatch(name) and all(cells) and len(set(cells)) == len(cells)
        if position not in found and not (is_named or (len(cells) > 2 and _counts_up(cells) and position == 0)):
            break
        found.append(position)
    return tuple(sorted(set(found)))


def _table(kind: str, rows: Sequence[Row], start: int, has_header: bool, options: ReadOptions) -> Layout:
    names = _names(rows[start], rows[start + 1 :]) if has_header else None
    return Layout(kind, start + has_header, names, _id_columns(names, rows[start + has_header :], options))


def _onehot(rows: Sequence[Row], options: ReadOptions) -> Layout:
    """The layout of what is, or may be, a one-hot table."""
    start = _table_start(rows)
    has_header = options.header
    if has_header == "auto":
        words = [cell for cell in rows[start] if flag_value(cell) == NOT_A_FLAG]
        is_indexed = len(rows) > start + 2 and _counts_up(_column(rows[start:], 0))
        has_header = len(words) > (is_indexed and rows[start][0] in words)
        # Columns can be named x, y, n or t, which are flags too, but not flags of the kind that is below them.
        kinds = [{is_number(cell) or len(cell) > 1 for cell in row if cell} for row in rows[start : start + 2]]
        has_header |= len(kinds) == 2 and kinds[0] == {False} and kinds[1] == {True}
    layout = _table("onehot", rows, start if has_header else 0, bool(has_header), options)
    body = rows[layout.n_skipped :]
    if 0 not in layout.ignored and has_header and len(body) > 2:
        firsts = _column(body, 0)
        if len(set(firsts)) == len(firsts) and sum(flag_value(cell) == NOT_A_FLAG for cell in firsts) > len(firsts) / 2:
            return Layout("onehot", layout.n_skipped, layout.names, (0, *layout.ignored))
    return layout


def _looks_onehot(rows: Sequence[Row], layout: Layout) -> bool:
    body = [[cell for i, cell in enumerate(row) if i not in layout.ignored] for row in rows[layout.n_skipped :]]
    body = [row for row, whole in zip(body, rows[layout.n_skipped :], strict=True) if tuple(whole) != layout.names]
    values = {cell: flag_value(cell) for cell in set().union(*body)}
    names = [name for i, name in enumerate(layout.names or ()) if i not in layout.ignored]
    has_repeats = any(len(set(row) - {""}) < _filled(row) for row in body)
    if 1 not in values.values() or max(map(len, body)) < 2:
        return False
    if NOT_A_FLAG in values.values():
        # Mostly zeros and ones under words: reading it as one-hot will name the cell that is not.
        cells = [cell for row in body for cell in row if cell]
        is_mostly = sum(values[cell] != NOT_A_FLAG and is_number(cell) for cell in cells) > len(cells) / 2
        return is_mostly and bool(names) and not any(map(is_number, names)) and not _has_name_words(names)
    if any(len(row) < len(names or body[0]) for row in body) and not (has_repeats and names):
        return False
    is_plain = all(len(cell) > 1 or is_number(cell) for cell, value in values.items() if value)
    if _has_name_words(names) and len(names) == 2:
        return False
    return has_repeats or (is_plain and bool(names) and not any(map(is_number, names)))


def _categorical(rows: Sequence[Row], options: ReadOptions) -> Layout:
    start, has_header = _table_start(rows), options.header
    first, body = rows[start], rows[start + 1 :]
    if has_header == "auto":
        n_recurring = sum(
            cell in _column([row for row in body if row != first], i) for i, cell in enumerate(first) if cell
        )
        has_header = n_recurring == 0 or _heads_numbers(first, body)
        if not has_header and n_recurring < _filled(first) / 2:
            raise _ambiguous("The first row could be a header or data.", first)
    return _table("categorical", rows, start if has_header else 0, bool(has_header), options)


def _is_numbered_header(row: Row, body: Sequence[Row]) -> bool:
    """As in "Item 1, Item 2, ..." or pandas' "0, 1, ...", perhaps after the name of an index."""
    matches = [_NUMBERED.fullmatch(cell) for cell in row[: _extent(row)]]
    matches = matches[1:] if matches and matches[0] is None else matches
    if len(matches) < 2 or not all(matches) or not body or _extent(row) < max(map(_extent, body)):
        return False
    prefixes, numbers = zip(*(match.groups() for match in matches if match), strict=True)
    if len(set(prefixes)) > 1 or not _counts_up(numbers) or int(numbers[0]) > 1:
        return False
    skip = _extent(row) - len(matches)
    return (skip == 1 and not row[0]) or not any(
        (match := _NUMBERED.fullmatch(cell)) and match[1] == prefixes[0] for other in body for cell in other[skip:]
    )


def _has_id_shape(rows: Sequence[Row]) -> bool:
    """Whether the first column is all "17" or all "T17", and no other cell is."""
    shapes = {match[1] if (match := _NUMBERED.fullmatch(cell)) else None for cell in _column(rows, 0)}
    others = {match[1] if (match := _NUMBERED.fullmatch(cell)) else None for row in rows for cell in row[1:] if cell}
    return len(rows) > 2 and len(shapes) == 1 and None not in shapes and bool(others) and shapes.isdisjoint(others)


def _baskets(rows: Sequence[Row], options: ReadOptions) -> Layout:
    start = _table_start(rows)
    has_header = options.header
    if has_header == "auto" and _is_numbered_header(rows[start], rows[start + 1 :]):
        header = tuple(rows[start][: _extent(rows[start])])
        return Layout("baskets", start + 1, header, () if _NUMBERED.fullmatch(header[0]) else (0,))
    if has_header == "auto":
        first, body = rows[0], rows[1:]
        has_header = any(isinstance(name, str) for name in _positions((), options.transaction_columns, 2**31))
        is_indexed = not first[0] and _counts_up(_column(body, 0))
        if not has_header and body and (is_indexed or (_has_name_words(first) and not _recurs(first, body))):
            raise _ambiguous("The first row could be a header or a basket.", first)
    names, body = (tuple(rows[0][: _extent(rows[0])]), rows[1:]) if has_header else (None, rows)
    ignored = _id_columns(names, body, options)
    if names is None and options.transaction is None:
        ignored = ignored if options.layout == "auto" and _has_id_shape(body) else ()
        ignored = (0,) if not body[0][0] and _counts_up(_column(body[1:], 0)) else ignored
    return Layout("baskets", int(has_header), names, ignored)


def _doubt(rows: Sequence[Row], layout: Layout, options: ReadOptions) -> tuple[str, bool] | None:
    """Why these rows may not be baskets, and whether that is more than their being equally long."""
    body = [[cell for i, cell in enumerate(row) if i not in layout.ignored] for row in rows[layout.n_skipped :]]
    body = [row for row in body if _extent(row)]
    if not body or max(map(_extent, body)) < 2:
        return None
    if _has_id_shape(body) or (len(body) >= 10 and _counts_up(_column(body, 0))):
        return "The first column could hold items, or the number of each transaction (transaction=0).", True
    start = _table_start(body)
    table = body[start:]
    width = max(map(_extent, table))
    if sum(len(row) < width for row in table) > 0.2 * len(table) or (start and len(table) < 4):
        is_titled = (
            _has_name_words(table[0]) and not _recurs(table[0], table[1:]) and _heads_numbers(table[0], table[1:])
        )
        return ("This looks like a table with a header.", True) if is_titled else None
    may_be_header = layout.names is None and options.header == "auto" and not _recurs(table[0], table[1:])
    if may_be_header and len(table) > 1 and (_heads_numbers(table[0], table[1:]) or _has_name_words(table[0])):
        return "This looks like a table with a header.", True
    if len(table) <= 2 or len(set(map(tuple, table))) == 1:
        return None

    columns_of = defaultdict(set)
    for row in table:
        for position, cell in enumerate(row):
            columns_of[cell].add(position)
    cells = [cell for row in table for cell in row if cell]
    wandering = sum(len(columns_of[cell]) > 1 for cell in cells) / len(cells)
    repeating = sum(len(set(row) - {""}) < _filled(row) for row in table) / len(table)
    holed = sum(_filled(row) < _extent(row) for row in table) / len(table)
    n_extents = len({_extent(row) for row in body})
    short = sum(_extent(row) < width for row in body) / len(body)
    # In baskets an item wanders between columns, is not repeated in a row, and blanks come only at the end.
    is_padded = (
        short >= 0.2 and holed < 0.2 and (wandering > 0.1 or n_extents > 2 or (short >= 0.5 and not may_be_header))
    )
    has_own_columns = may_be_header and wandering == 0 and len(table) > 4 and start == 0
    if is_padded and not has_own_columns and not (repeating > 0.5 > short):
        return None
    if may_be_header:
        return "The first row could be a header, which would make this a table.", len(table) > 10
    firsts = _column(table, 0)
    runs = sum(a != b for a, b in itertools.pairwise(firsts)) + 1
    is_keyed = width <= 3 and 2 < runs == len(set(firsts)) < len(firsts) and all(map(is_number, firsts))
    if wandering >= 0.3 and repeating < 0.2 and holed < 0.2 and not is_keyed:
        return None
    return "Every row has the same columns, so this could be a table and not baskets.", False


def decide(rows: Sequence[Row], options: ReadOptions, is_spaced: bool) -> Layout:
    """`rows` are the first rows that are not blank. Between spaces, a mere doubt is only a warning."""
    if options.is_long:
        return _long(rows, options)
    if options.item is not None:
        raise _ambiguous("item= needs transaction= too, and a long table.", rows[_table_start(rows)])
    if options.layout == "categorical":
        return _categorical(rows, options)
    if options.layout == "onehot":
        return _onehot(rows, options)
    if options.layout == "auto" and options.transaction is None:
        layout = _onehot(rows, options)
        if _looks_onehot(rows, layout):
            return layout
    elif options.layout == "auto":
        raise _ambiguous("transaction= needs item= too, or a layout= in which it only numbers the rows.", rows[0])
    layout = _baskets(rows, options)
    if options.layout == "auto" and (doubt := _doubt(rows, layout, options)):
        error = _ambiguous(doubt[0], layout.names or rows[_table_start(rows)])
        if doubt[1] or not is_spaced:
            raise error
        if len(rows) >= 10:
            warn(f"This was read as one basket a line. {error}")
    return layout
