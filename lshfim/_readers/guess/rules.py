"""Whether rows are baskets, and whether a header or a column of ids comes with them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lshfim._messages import say
from lshfim._readers.cells import is_number
from lshfim._readers.layout.evidence import (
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
    looks_keyed,
    n_filled,
    recurs,
    table_start,
)
from lshfim._readers.reading import ReadOptions

_NUMBERED = re.compile(r"(\D*?)(\d{1,18})")
_COLUMN_WORD = re.compile(r"((item|product|sku|article|col|column|field|var|v|x|unnamed)[ _.:#-]*)?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}([ T].*)?")
_NUMBERS_ROWS = say("The first column could hold items, or name each basket ({layout='baskets'} with {transaction=0}).")


class Doubt(NamedTuple):
    cause: str
    weight: int  # HINT is a warning; LIKELY is an error, but only a warning between spaces; PLAIN is an error


HINT, LIKELY, PLAIN = range(3)


def _shape(cell: str) -> str | None:
    """The kind of id that a cell could be: "T" for "T17", "" for "17", or "date"."""
    match = _NUMBERED.fullmatch(cell)
    return match[1] if match else "date" if _DATE.fullmatch(cell) else None


def _is_odd_column(rows: Sequence[Row], position: int) -> bool:
    """Whether the column is all of one kind of id, which some other column never is."""
    shapes = set(map(_shape, column_of(rows, position)))
    others = {_shape(cell) for row in rows for cell in row[position + 1 :] if cell}
    return len(rows) > 2 and len(shapes) == 1 and None not in shapes and bool(others) and shapes.isdisjoint(others)


def _is_led_by_ids(rows: Sequence[Row]) -> bool:
    firsts = column_of(rows, 0)
    is_unique = len(set(firsts)) == len(firsts) >= 10 and None not in map(_shape, firsts)
    is_apart = is_unique and not any(set(firsts).intersection(row[1:]) for row in rows)
    has_common_items = len({cell for row in rows for cell in row[1:]}) < sum(len(row) - 1 for row in rows) / 2
    return _is_odd_column(rows, 0) or (is_unique and counts_up(firsts)) or (is_apart and has_common_items)


def _n_leading_names(row: Row, body: Sequence[Row]) -> int | None:
    """For a header such as "Date, Item 1, Item 2" or pandas' "0, 1, 2": the columns before the numbered ones."""
    cells = row[: extent(row)]
    n_leading = max((i + 1 for i, cell in enumerate(cells) if not _NUMBERED.fullmatch(cell)), default=0)
    parts = [match.groups() for cell in cells[n_leading:] if (match := _NUMBERED.fullmatch(cell))]
    if len(parts) < 2 or not body or len(cells) < max(map(extent, body)):
        return None
    (prefix, first), numbers = parts[0], [number for _, number in parts]
    is_run = {word for word, _ in parts} == {prefix} and counts_up(numbers) and int(first) <= (prefix != "")
    if not (is_run and _COLUMN_WORD.fullmatch(prefix)) or recurs(cells[:n_leading], body):
        return None
    is_indexed = n_leading == 1 and not row[0] and counts_up(column_of(body, 0))
    is_unlike_items = not any(_shape(cell) == prefix for other in body for cell in other[n_leading:])
    is_padded = all(len(other) >= len(cells) for other in body)
    return n_leading if is_indexed or (is_unlike_items and (prefix or is_padded)) else None


def _check_for_a_header(rows: Sequence[Row]) -> None:
    for number, row in enumerate(rows[: min(3, len(rows) - 1)]):
        is_indexed = not row[0] and counts_up(column_of(rows[number + 1 :], 0))
        is_padded = all(len(other) == len(row) for other in rows) and any(extent(other) < len(row) for other in rows)
        is_pandas = is_padded and list(row) == list(map(str, range(max(len(row), 3)))) and not recurs(row[:1], rows[1:])
        if is_indexed or is_pandas or (has_name_words(row) and not recurs(row, rows[number + 1 :])):
            raise ambiguous("The first row could be a header or a basket.", row)
        if n_filled(row) > 1 or recurs(row, rows[number + 1 :]):  # only a title can stand above a header
            return


def baskets_layout(rows: Sequence[Row], options: ReadOptions) -> Layout:
    start, has_header = table_start(rows), options.header
    if has_header == "auto":
        n_leading = _n_leading_names(rows[start], rows[start + 1 :])
        if n_leading is not None:
            return Layout("baskets", start + 1, tuple(rows[start][: extent(rows[start])]), tuple(range(n_leading)))
        has_header = any(isinstance(name, str) for name in as_positions((), options.transaction_columns, 2**31))
        if not has_header:
            _check_for_a_header(rows)
    if has_header:
        start = next((i for i, row in enumerate(rows[:3]) if n_filled(row) > 1 and has_name_words(row)), 0)
        names = tuple(rows[start][: extent(rows[start])])
        return Layout("baskets", start + 1, names, id_columns(names, rows[start + 1 :], options))
    ignored = id_columns(None, rows, options)
    if options.transaction is None:
        ignored = ignored if options.layout == "auto" and _is_odd_column(rows, 0) else ()
        ignored = (0,) if not rows[0][0] and counts_up(column_of(rows[1:], 0)) else ignored
    return Layout("baskets", 0, None, ignored)


def _share_wandering(rows: Sequence[Row]) -> float:
    """The share of the cells whose text is in more than one column. An item wanders; a column's value does not."""
    columns_of = defaultdict(set)
    for row in rows:
        for position, cell in enumerate(row):
            columns_of[cell].add(position)
    cells = [cell for row in rows for cell in row if cell]
    return sum(len(columns_of[cell]) > 1 for cell in cells) / len(cells)


def _doubt_of_a_grid(body: Sequence[Row], table: Sequence[Row], may_be_header: bool) -> Doubt | None:
    """For rows that are all stored equally wide. In baskets no item repeats, and blanks come only at the end."""
    wandering, width = _share_wandering(table), max(map(extent, table))
    is_untidy = sum(len(set(row) - {""}) < n_filled(row) or n_filled(row) < extent(row) for row in table) >= 0.2 * len(
        table
    )
    is_padded = sum(extent(row) < width for row in body) >= 0.2 * len(body)
    header = "The first row could be a header."
    if is_padded and sum(extent(row) == 1 for row in body) >= 0.05 * len(body):
        if may_be_header and len(table) > 4 and len(table) == len(body):
            return Doubt(header, HINT if wandering else LIKELY)
        return None
    if may_be_header and (not is_padded or is_untidy or len(table) == len(body) or not wandering):
        return Doubt(header, PLAIN if len(table) > 10 else LIKELY)
    columns = "Every row has the same columns, so this could be a table and not baskets."
    if is_padded:
        is_table = is_untidy or (wandering <= 0.1 and len(body) > 3) or any(_is_odd_column(table, i) for i in (1, 2))
        return Doubt(columns, LIKELY) if is_table else None
    is_numeric = width <= 3 and len(table) > 5 and all(is_number(cell) for row in table for cell in row if cell)
    if wandering < 0.3 or is_untidy or is_numeric or looks_keyed(table):
        return Doubt(columns, LIKELY)
    return Doubt(columns, HINT) if len(table) >= 20 else None


def doubt(rows: Sequence[Row], layout: Layout, options: ReadOptions) -> Doubt | None:
    """Why these rows may not be plain baskets."""
    body = [[cell for i, cell in enumerate(row) if i not in layout.ignored] for row in rows[layout.n_skipped :]]
    body = [row for row in body if extent(row)]
    if not body:
        return None
    if all(row[0][:1] + row[extent(row) - 1][-1] in ("[]", "{}") for row in body):
        return Doubt("Each row is in brackets, which would become part of the items. Save it as JSON Lines.", PLAIN)
    if max(map(extent, body)) < 2:
        return None
    if _is_led_by_ids(body):
        return Doubt(_NUMBERS_ROWS, PLAIN)
    table = body[table_start(body) :]
    may_be_header = layout.names is None and options.header == "auto" and not recurs(table[0], table[1:])
    width = max(map(extent, table))
    if sum(len(row) < width for row in table) > 0.2 * len(table) or len(body) > len(table) < 4:
        is_titled = may_be_header and has_name_words(table[0]) and heads_numbers(table[0], table[1:])
        return Doubt("This looks like a table with a header.", PLAIN) if is_titled else None
    if may_be_header and len(table) > 1 and (heads_numbers(table[0], table[1:]) or has_name_words(table[0])):
        return Doubt("This looks like a table with a header.", PLAIN)
    if len(table) <= 2 or len(set(map(tuple, table))) == 1:
        return None
    return _doubt_of_a_grid(body, table, may_be_header)
