"""Stage 2: what the first rows of a source show. Each fact has a name, and none decides anything."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from lshfim._data.cells import (
    ABSENT,
    FILLER_MARKS,
    FOREIGN_FLAGS,
    MISSING_WORDS,
    NOT_A_FLAG,
    PRESENT,
    flag_of,
    is_number,
    is_quoted,
    list_in,
    unquoted,
)
from lshfim._data.columns import Holds
from lshfim._data.layout import ID_NAME, TOTAL_NAME

Row = Sequence[str]  # trimmed cells

ENOUGH_ROWS = 50  # to decide the layout on
MOST_PARTS = 20  # the most files that are looked at for those
SAMPLE_ROWS = 1000
SAMPLE_CELLS = 30_000
MOST_TITLE_ROWS = 10
_MOST_COMMENTS = 100
_SUMMED_ROWS = 50
ITEM_NAME = re.compile(r"(item|product|sku|article)(s|\(s\))?[ _-]?(id|no\.?|name|code|description)?", re.IGNORECASE)
NUMBERED = re.compile(r"(\D*?)(\d{1,18})")
UNIX_TIME = re.compile(r"(?:[6-9][0-9]{8}|[12][0-9]{9})(?:[0-9]{3})?(?:\.[0-9]+)?")
_COMMENT = re.compile(r"(?:#+|%+|//|--)(?: |$)")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}([ T].*)?")


@dataclass(frozen=True)
class Sample:
    """The first rows that are not blank, as text. A format with typed columns gives their names as the first row."""

    rows: Sequence[Row]
    record_numbers: Sequence[int] = ()  # of the rows, which shows the gaps between them
    sep: str | None = None
    holds: Sequence[Holds] | None = None  # of each typed column
    index: tuple[int, ...] = ()  # the columns of a stored pandas index
    nested: tuple[int, ...] = ()  # the columns that are fields of another
    has_two_headers: bool = False  # which have been made one, below a title that stands for the first

    @property
    def is_typed(self) -> bool:
        return self.holds is not None

    @cached_property
    def width(self) -> int:
        return max(extents_of(self.rows))

    @cached_property
    def _cells_below_hashes(self) -> set[str]:
        return Cells([*itertools.dropwhile(lambda row: row[0].startswith("#"), self.rows)]).distinct

    def _is_a_comment(self, row: Row) -> bool:
        """A mark with no space after it may start an item, as in "#sun". It or the row's other items then recur."""
        if _COMMENT.match(row[0]):
            return self.sep == " " or " " in row[0] or n_filled(row) == 1
        if not row[0].startswith("#") or any(cell[0] == "#" for cell in self._cells_below_hashes):
            return False
        if row[0][1:2].isdigit() and self.sep != " ":  # as in "#2 pencil"
            return False
        others = set(row[1:]) - {""}
        return len(others & self._cells_below_hashes) <= len(others) / 2

    @cached_property
    def n_comments(self) -> int:
        """The rows at the top that are comments, if other rows follow."""
        return next((i for i, row in enumerate(self.rows[:_MOST_COMMENTS]) if not self._is_a_comment(row)), 0)

    @cached_property
    def start(self) -> int:
        if self.is_typed:
            return 0
        if self.n_comments:
            start = self.n_comments + table_start(self.rows[self.n_comments :])
            first, *body = self.rows[start:]
            if n_filled(first) > 1 and is_surely_a_header(first, body):
                return start
        return table_start(self.rows, self.width)

    def has_quoted_cells(self, left_out: Collection[int] = ()) -> bool:
        """Whether the top row or some column has all its texts in single quotes, or a cell is as Python's bytes are."""
        with_quotes = [row for row in self.rows if "'" in (text := "".join(row)) or '"' in text]
        cells = Cells(with_quotes, left_out).distinct
        quoted = {cell for cell in cells if cell[-1] in "'\"" and is_quoted(cell)}
        if not quoted or any(cell[0] != "'" for cell in quoted):
            return bool(quoted)
        if n_filled(self.rows[0]) > 1 and quoted.issuperset(Cells(self.rows[:1], left_out).distinct or [""]):
            return True
        body = Cells(self.rows[1:] or self.rows, left_out)
        columns = ([*filter(None, column_of(body.rows, i))] for i in range(body.width))
        return any(2 * len(cells) >= len(body.rows) and quoted.issuperset(cells) for cells in columns)

    def without_quotes(self) -> "Sample":
        n_kept = 1 if self.is_typed else 0
        rows = [[str(unquoted(cell)) for cell in row] for row in self.rows[n_kept:]]
        return replace(self, rows=[*self.rows[:n_kept], *rows])


def n_filled(row: Row) -> int:
    return len(row) - row.count("")


def extent(row: Row) -> int:
    """The length of the row without its trailing blanks."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return end


def extents_of(rows: Sequence[Row]) -> list[int]:
    return [len(row) if row and row[-1] else extent(row) for row in rows]


def column_of(rows: Sequence[Row], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def without(rows: Sequence[Row], na_values: Collection[str]) -> Sequence[Row]:
    return [["" if cell in na_values else cell for cell in row] for row in rows] if na_values else rows


def is_unique(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def counts_up(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or not (cells[0].isascii() and cells[0].isdigit() and len(cells[0]) < 19):
        return False
    return all(cell.lstrip("0") == str(number).lstrip("0") and cell for number, cell in enumerate(cells, int(cells[0])))


def comes_in_runs(cells: Sequence[str]) -> bool:
    """Whether equal cells are all next to each other, as the keys of a long table are."""
    return 1 < sum(a != b for a, b in itertools.pairwise(cells)) + 1 == len(set(cells)) < len(cells)


def _first_as_full(rows: Sequence[Row], least: float) -> int:
    for number, row in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        n_cells = n_filled(row) if row[0] else n_filled(row) + 1  # a header may leave its index column blank
        if n_cells >= max(least, 2):
            return number
    return 0


def _has_values_of(row: Row, others: Sequence[Row]) -> bool:
    """Whether a cell comes again in its column, among other values. A column of ticks may repeat its name."""
    return any(cell and {cell} < set(column_of(others, i)) - {""} for i, cell in enumerate(row))


def is_surely_a_header(row: Row, body: Sequence[Row]) -> bool:
    """A row of data with "NA" above numbers has one sign of a header too."""
    return is_a_header(row, body) and not (any(map(is_number, row)) or is_like_the_rest(row, body) or recurs(row, body))


def _is_data(rows: Sequence[Row], number: int) -> bool:
    row = rows[number]
    others = [other for other in rows[number + 1 :] if other != row] or [rows[number - 1]]
    starts_alike = is_like_the_rest(row, others) or (row[0] != "" and row[0] in column_of(others, 0))
    return not is_a_header(row, others) and (starts_alike or _has_values_of(row, others))


def table_start(rows: Sequence[Row], width: int = 0) -> int:
    """The first row that is about as full as the table is wide. Rows above it are titles.

    A note beside a row makes the table seem wider. So if that row is data, one as full as most is enough.
    """
    width = width or max(extents_of(rows))
    start = _first_as_full(rows, min(0.75 * width, width - 1))
    if start == 0:
        return 0
    earlier = _first_as_full(rows, sorted(map(n_filled, rows))[(len(rows) - 1) // 2])
    return earlier if earlier < start and _is_data(rows, start) else start


def has_name_words(row: Row) -> bool:
    return any(cell and (ID_NAME.fullmatch(cell) or ITEM_NAME.fullmatch(cell)) for cell in row)


def recurs(row: Row, others: Sequence[Row]) -> bool:
    """Whether cells of the row come again in the others, as items do and the names of a header do not."""
    cells = set(row) - {""}
    return any(not cells.isdisjoint(other) for other in others if other != row) or (row in others and len(others) < 4)


def heads_numbers(row: Row, body: Sequence[Row]) -> bool:
    """Whether a word stands above a column of numbers."""
    return bool(body) and any(
        cell and not is_number(cell) and all(i < len(other) and is_number(other[i]) for other in body)
        for i, cell in enumerate(row)
    )


def is_a_header(row: Row, body: Sequence[Row]) -> bool:
    return heads_numbers(row, body) or (has_name_words(row) and not recurs(row, body))


def id_shape(cell: str) -> str | None:
    """The kind of id that a cell could be: "T" for "T17", "" for "17", or "date"."""
    if match := NUMBERED.fullmatch(cell):
        return match[1]
    return "date" if _DATE.fullmatch(cell) else None


def is_like_the_rest(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row starts with the kind of id that the next one does."""
    return bool(below) and id_shape(row[0]) is not None and id_shape(row[0]) == id_shape(below[0][0])


def is_odd_column(rows: Sequence[Row], position: int) -> bool:
    """Whether the column is all of one kind of id, which no later column ever is."""
    if len(rows) <= 2 or (shape := id_shape(column_of(rows[:1], position)[0])) is None:
        return False
    if any(id_shape(cell.removesuffix(".0")) == shape for row in rows for cell in row[position + 1 :] if cell):
        return False
    has_others = any(any(row[position + 1 :]) for row in rows)
    return has_others and all(id_shape(cell) == shape for cell in column_of(rows, position))


def totals_among(positions: Sequence[int], names: Row, rows: Sequence[Row]) -> list[int]:
    """The columns of quantities that are seldom blank, and are named as a total or hold the sum of the others."""
    rows = rows[:_SUMMED_ROWS]

    def n_absent(position: int) -> int:
        return sum(flag_of(cell, True) == ABSENT for cell in column_of(rows, position))

    named = [i for i in positions if i < len(names) and TOTAL_NAME.fullmatch(names[i])]
    if len(named) < len(positions) and (totals := [i for i in named if n_absent(i) < len(rows) / 3]):
        return totals
    if len(positions) < 3 or len(rows) < 4:
        return []
    times = Counter[int]()
    for row in rows:
        amounts = {i: float(row[i].replace(",", ".")) for i in positions if i < len(row) and is_number(row[i])}
        total = sum(amounts.values())
        times.update(i for i, amount in amounts.items() if 0 < total - amount <= amount)
    return [i for i, n in times.items() if n >= 0.8 * len(rows) and n_absent(i) <= max(len(rows) // 20, 1)][:1]


def are_lists(cells: Sequence[str]) -> bool:
    """Whether these cells are lists, and not labels such as "[none]" or ranges such as "[0, 10]"."""
    if any(flag_of(cell) != ABSENT and list_in(cell) is None for cell in cells):
        return False
    cells = [cell for cell in cells if flag_of(cell) != ABSENT]
    lists = [list_in(cell) or [] for cell in cells]
    if any(quote in cell for cell in cells for quote in "'\""):
        return True
    are_ranges = all(len(parts) == 2 and all(map(is_number, parts)) for parts in lists)
    are_ranges = are_ranges and len(set(cells)) < len(cells) / 2
    return not are_ranges and any(len(parts) != 1 for parts in lists)


class Cells:
    """Some rows without their header and their id columns, and the facts that tell a table from baskets."""

    def __init__(self, rows: Sequence[Row], left_out: Collection[int] = ()) -> None:
        self.rows = [[cell for i, cell in enumerate(row) if i not in left_out] for row in rows] if left_out else rows

    @cached_property
    def distinct(self) -> set[str]:
        return set[str]().union(*self.rows) - {""}

    @cached_property
    def extents(self) -> list[int]:
        return extents_of(self.rows)

    @cached_property
    def width(self) -> int:
        return max(self.extents, default=0)

    def _is_common(self, n_rows: int, share: float = 0.2) -> bool:
        return n_rows >= share * len(self.rows)

    @cached_property
    def is_ragged(self) -> bool:
        """Whether the rows are stored in different widths."""
        return sum(len(row) < self.width for row in self.rows) > 0.2 * len(self.rows)

    @cached_property
    def is_padded(self) -> bool:
        return self._is_common(sum(n < self.width for n in self.extents))

    @cached_property
    def has_single_items(self) -> bool:
        return self._is_common(self.extents.count(1), 0.05)

    @cached_property
    def has_repeats(self) -> bool:
        return any(len(set(row) - {""}) < n_filled(row) for row in self.rows)

    @cached_property
    def is_untidy(self) -> bool:
        """Whether many rows repeat a cell or have a blank before their end, which baskets do not."""
        return self._is_common(sum(len(set(row) - {""}) < n for row, n in zip(self.rows, self.extents, strict=True)))

    @cached_property
    def wandering(self) -> float:
        """The share of the cells whose text is in more than one column. An item wanders; a column's value does not."""
        columns_of = defaultdict(set)
        for row in self.rows:
            for position, cell in enumerate(row):
                columns_of[cell].add(position)
        cells = [cell for row in self.rows for cell in row if cell]
        return sum(len(columns_of[cell]) > 1 for cell in cells) / max(len(cells), 1)

    @cached_property
    def are_numbers(self) -> bool:
        return bool(self.distinct) and all(map(is_number, self.distinct))

    @cached_property
    def has_columns_of_two_kinds(self) -> bool:
        """Whether one column has a number in every row, and another in none."""
        kinds = [set(map(is_number, column_of(self.rows, i))) for i in range(self.width)]
        return {True} in kinds and {False} in kinds

    @cached_property
    def ends_in_times(self) -> bool:
        """Whether a few columns are followed by one of Unix times, as ratings and clicks are."""
        if not 2 < self.width <= 6 or len(self.rows) < 3 or set(self.extents) != {self.width}:
            return False
        return all(UNIX_TIME.fullmatch(row[self.width - 1]) and not UNIX_TIME.fullmatch(row[1]) for row in self.rows)

    @cached_property
    def flags(self) -> dict[str, int]:
        return {cell: flag_of(cell) for cell in self.distinct}

    @cached_property
    def has_a_present_flag(self) -> bool:
        return PRESENT in self.flags.values()

    @cached_property
    def are_flags(self) -> bool:
        """S and J mean yes beside N. Beside T and F they are codes."""
        if not self.has_a_present_flag or NOT_A_FLAG in self.flags.values():
            return False
        return self.distinct.isdisjoint("sSjJ") or self.distinct.isdisjoint("tTfF")

    @property
    def are_foreign_codes(self) -> bool:
        """A table has one short word for yes, however it is spelled. NE, SI and DA are only by chance all flags."""
        words = [word for word in FOREIGN_FLAGS.intersection(map(str.casefold, self.distinct)) if len(word) < 4]
        return len({(flag_of(word), word[0]) for word in words}) > len({*map(flag_of, words)})

    @cached_property
    def are_mostly_zeros_and_ones(self) -> bool:
        counts = Counter(filter(None, itertools.chain.from_iterable(self.rows)))
        bits = (cell for cell in counts if cell[0] in "01" and flag_of(cell) != NOT_A_FLAG and is_number(cell))
        return sum(map(counts.__getitem__, bits)) > counts.total() / 2

    @cached_property
    def is_led_by_ids(self) -> bool:
        firsts = column_of(self.rows, 0)
        if len(firsts) < 10 or not is_unique(firsts) or None in map(id_shape, firsts):
            return is_odd_column(self.rows, 0)
        others = [cell for row in self.rows for cell in row[1:]]
        is_apart = set(firsts).isdisjoint(others) and len(set(others)) < len(others) / 2
        numbers = [int(cell) for cell in firsts if cell.isdecimal() and cell.isascii()]
        is_rising = len(numbers) == len(firsts) and numbers == sorted(numbers) and set(firsts).isdisjoint(others)
        return is_apart or is_rising or counts_up(firsts) or is_odd_column(self.rows, 0)

    @cached_property
    def glued_id_mark(self) -> str | None:
        """The character between an id and the first item, where rows start like "T1 tea" or "T1: tea"."""
        if len(self.rows) <= 2:
            return None
        for mark in ":\t ":
            if id_shape(self.rows[0][0].partition(mark)[0]) is None or not all(mark in row[0] for row in self.rows):
                continue
            ids, _, firsts = zip(*(row[0].partition(mark) for row in self.rows), strict=True)
            if not is_unique(ids) or len(set(map(id_shape, ids))) > 1:
                continue
            others = {cell for row in self.rows for cell in row[1:]}
            if len(set(firsts)) < len(firsts) or not others.isdisjoint(map(str.strip, firsts)):
                return mark
        return None

    @cached_property
    def padding_word(self) -> str | None:
        """A word for "missing" that fills the ends of equally long rows."""
        marks = (mark for mark in FILLER_MARKS & self.distinct if any(row.count(mark) > 1 for row in self.rows))
        for word in sorted([*marks, *(cell for cell in self.distinct if cell.casefold() in MISSING_WORDS)]):
            ends = (set(row[row.index(word) :]) for row in self.rows if word in row)
            if (
                set(self.extents) == {self.width}
                and all(end == {word} for end in ends)
                and word not in column_of(self.rows, 0)
            ):
                return word
        return None

    @cached_property
    def is_keyed(self) -> bool:
        """Whether numbers that come in runs, as a long table's keys do, lead a few columns or a column of text."""
        firsts = column_of(self.rows, 0)
        is_narrow = self.width <= 3 or not any(map(is_number, column_of(self.rows, 1)))
        return is_narrow and len(set(firsts)) > 2 and comes_in_runs(firsts) and all(map(is_number, firsts))

    @cached_property
    def are_in_brackets(self) -> bool:
        def is_a_list(row: Row) -> bool:
            text = ",".join(row).strip(",")
            return text[:1] + text[-1:] in ("[]", "{}") or list_in(text) is not None

        return all(map(is_a_list, self.rows))
