"""What the first rows of a grid can show, whatever its layout."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lshfim._data.frames import find_column
from lshfim._errors import InputError, brief
from lshfim._messages import say
from lshfim._readers.cells import is_number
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


@dataclass(frozen=True)
class Layout:
    kind: str
    n_skipped: int = 0  # non-blank rows before the data: titles, then any header
    names: tuple[str, ...] | None = None
    ignored: tuple[int, ...] = ()  # columns that number the rows; in a long table, those that name the transaction
    item: int = 0


def n_filled(row: Row) -> int:
    return sum(map(bool, row))


def extent(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def column_of(rows: Sequence[Row], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def counts_up(cells: Sequence[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 19]
    return len(numbers) == len(cells) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def table_start(rows: Sequence[Row]) -> int:
    """The first row that is about as full as the table is wide. Rows above it are titles."""
    width = max(map(extent, rows))
    least = max(min(0.75 * width, width - 1), 2)
    full = (i for i, row in enumerate(rows[: MOST_TITLE_ROWS + 1]) if n_filled(row) + (not row[0]) >= least)
    return next(full, 0)


def has_name_words(row: Row) -> bool:
    return any(cell and (_ID_NAME.fullmatch(cell) or _ITEM_NAME.fullmatch(cell)) for cell in row)


def recurs(row: Row, others: Sequence[Row]) -> bool:
    cells = set(row) - {""}
    return any(not cells.isdisjoint(other) for other in others if other != row) or (row in others and len(others) < 4)


def heads_numbers(row: Row, body: Sequence[Row]) -> bool:
    """Whether a word stands above a column of numbers."""
    return bool(body) and any(
        cell and not is_number(cell) and all(map(is_number, column_of(body, i))) for i, cell in enumerate(row)
    )


def ambiguous(cause: str, row: Row) -> InputError:
    return InputError(
        say(
            "{} Its columns start with {}. For one item a row, pass {transaction=} and {item=}. Otherwise "
            "pass {layout='baskets'}, 'onehot' or 'categorical', with {header=True} or {header=False}.",
            cause,
            brief(row[: extent(row)], 30),
        )
    )


def as_positions(names: Sequence[str], wanted: Sequence[Any], width: int) -> list[Any]:
    """Column names as they are; but digits that name no column, as the command line gives them, are positions."""
    return [
        int(name) if isinstance(name, str) and name.isdecimal() and name not in names and int(name) < width else name
        for name in wanted
    ]


def id_columns(names: Sequence[str] | None, body: Sequence[Row], options: ReadOptions) -> tuple[int, ...]:
    """The columns named by `transaction`, and leading ones that are named or numbered as an index is."""
    width = max(map(len, body), default=0)
    wanted = as_positions(names or (), options.transaction_columns, width)
    found = [find_column(names or list(range(width)), name, "transaction") for name in wanted]
    for position in range(min(2, width - 1)):
        cells = column_of(body, position)
        name = None if names is None or position >= len(names) else names[position]
        is_named = name is not None and _ID_NAME.fullmatch(name) and all(cells) and len(set(cells)) == len(cells)
        is_numbered = position == 0 and len(cells) > 2 and counts_up(cells)
        if options.layout == "categorical":  # where ages or years may count up too
            is_numbered = is_numbered and name is None and int(cells[0]) <= 1
        if position not in found and not (is_named or is_numbered):
            break
        found.append(position)
    return tuple(sorted(set(found)))


def looks_keyed(rows: Sequence[Row]) -> bool:
    """Whether a few columns are led by numbers that come in runs, as the transactions of a long table do."""
    firsts = column_of(rows, 0)
    n_runs = sum(a != b for a, b in itertools.pairwise(firsts)) + 1
    return max(map(extent, rows)) <= 3 and 2 < n_runs == len(set(firsts)) < len(firsts) and all(map(is_number, firsts))
