"""What is decided once for all the separated text of a source, and how one of its files fits that."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lshfim._common.errors import InputError, brief
from lshfim._data.cells import NOT_A_FLAG, flag_of, is_number
from lshfim._data.layout import Layout
from lshfim._readers import guess
from lshfim._readers.binding import bound
from lshfim._readers.cell_rows import Head
from lshfim._readers.guess.columns import Placed, names_in
from lshfim._readers.guess.evidence import (
    MOST_TITLE_ROWS,
    Row,
    Sample,
    column_of,
    extent,
    has_name_words,
    heads_numbers,
    recurs,
    table_start,
)
from lshfim._readers.guess.separator import SEPARATORS, choose_separator
from lshfim._readers.guess.two_headers import with_one_header
from lshfim._readers.reading import Part

Partitions = Mapping[str, str | None]


class TextPlan(NamedTuple):
    placed: Placed
    lead_rows: list[Row]  # the titles and the header, as the first file has them
    margin: int  # blank columns on the left
    known_cells: frozenset[str]  # of a categorical table's sample
    has_two_headers: bool


class Fit(NamedTuple):
    """One file under the plan."""

    layout: Layout
    n_lead_records: int
    margin: int
    spelled_names: list[str]  # with their outer spaces
    partitions: Partitions  # the layout's last columns
    notes: range  # the columns beyond the header's names in which a sheet may have notes


def shared_separator(heads: Sequence[str], part: Part) -> str | None:
    """The separator of all the heads together or, if the files differ, that of the first."""
    item_sep = part.reading.options.item_sep
    if len(heads) > 1 and any(sep in heads[0] for sep in SEPARATORS):
        with contextlib.suppress(InputError):
            if (sep := choose_separator("".join(heads), part.suffix, item_sep)) is not None and sep in heads[0]:
                return sep
        heads = heads[:1]
    return choose_separator("".join(heads), part.suffix, item_sep)


def _margin_of(rows: Sequence[Row]) -> int:
    if any(row[0] for row in rows):
        return 0
    return min((next(i for i, cell in enumerate(row) if cell) for row in rows), default=0)


def _header_among(rows: Sequence[Row], header: Row) -> int | None:
    """The row at the top that has at least half of its cells among the header's names."""
    names, start = {name.casefold() for name in header if flag_of(name) == NOT_A_FLAG}, table_start(rows)
    for number, row in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        cells = {cell.casefold() for cell in row if cell}
        if row == header or (number <= start and 2 * len(names & cells) >= max(len(cells), 2)):
            return number
    return None


def _rows_to_add(rows: list[Row], first_rows: list[Row]) -> list[Row]:
    """What a later file adds to the first one's sample: not its header, and not columns in another order."""
    top = first_rows[table_start(first_rows)]
    found = _header_among(rows, top)
    if found is None or all(map(is_number, top)) or (rows[found] != top and rows[found] in first_rows):
        return rows
    return rows[found + 1 :] if rows[found] == top or first_rows[-1] == top else []


def _with_partitions(rows: list[Row], partitions: Partitions) -> list[Row]:
    if not (partitions and rows):
        return rows
    start, width = table_start(rows), max(map(extent, rows))
    values = [value or "" for value in partitions.values()]
    header, *body = ([*row[:width], *[""] * (width - len(row))] for row in rows[start:])
    return [*rows[:start], [*header, *partitions], *([*row, *values] for row in body)]


def make_plan(heads: Sequence[Head], sep: str | None, part: Part) -> TextPlan:
    """`heads` are those of the source's first files."""
    first, *later = [head for head in heads if head.rows] or heads[:1]
    rows = first.rows + [row for head in later for row in _rows_to_add(head.rows, first.rows)]
    if margin := _margin_of(rows):
        part.reading.note(f"{margin} blank {'columns' if margin > 1 else 'column'} on the left skipped")
        rows = [row[margin:] for row in rows]
    sample = Sample(_with_partitions(rows, part.partitions), first.record_numbers, sep)
    options = part.reading.options
    top = ({cell.casefold() for cell in row} for row in rows[: MOST_TITLE_ROWS + 1])
    has_one_header = options.is_long and any(options.named_columns <= cells for cells in top)
    if options.header is not False and not has_one_header and not part.partitions:
        sample = with_one_header(sample)
    placed = guess.decide(sample, part.reading)
    known_cells = frozenset[str]().union(*first.rows) if placed.layout.kind == "categorical" else frozenset()
    return TextPlan(placed, rows[: placed.n_lead_rows], margin, known_cells, sample.has_two_headers)


def _n_lead_rows(plan: TextPlan, rows: list[Row], is_header_given: bool) -> int:
    """How many rows of titles and header this file has. A later file may have other titles, or no header at all."""
    layout = plan.placed.layout
    if layout.names is None or rows[: len(plan.lead_rows)] == plan.lead_rows:
        return len(plan.lead_rows)
    if layout.names == ():  # only comments stand above the first file's baskets
        return Sample(rows, sep=" ").n_comments
    if layout.kind == "baskets" and not plan.placed.has_numbered_header:
        return 1 if is_header_given or rows[0] == plan.lead_rows[-1] else 0
    if (found := _header_among(rows, plan.lead_rows[-1])) is not None:
        return found + 1
    start = table_start(rows)
    first, *below = rows[start:]
    if layout.kind in ("onehot", "quantities"):
        cells = (first[i] for i in layout.item_columns if i < len(first))
        is_header = any(flag_of(cell, layout.kind == "quantities") == NOT_A_FLAG for cell in cells)
    else:
        is_header = layout.kind != "baskets" and (heads_numbers(first, below) or has_name_words(first))
        is_all_new = plan.known_cells.isdisjoint(first) and not recurs(first, below) and not any(map(is_number, first))
        is_header |= is_all_new and len(first) > 1 and any(plan.known_cells.issuperset(row) for row in below)
    return start + 1 if is_header or is_header_given else 0


def _note_columns(rows: list[Row], layout: Layout, n_columns: int, part: Part) -> range:
    """A sheet stores blank cells after a header's names. Where the items' columns are listed, any row may be longer.

    A cell right after a column of items may be one more item. In text, a stray separator may also have pushed it
    there, and then its row is longer than the others.
    """
    width = max(map(len, rows)) if layout.items else len(rows[0])
    may_touch = bool(layout.items) and n_columns - 1 not in layout.items
    if may_touch and part.facts.get("format", "text") == "text":
        may_touch = all(len(row) == width for row in rows) and any(column_of(rows, n_columns))
    notes = range(n_columns if may_touch else n_columns + 1, width)
    noted = [row for row in rows if any(row[notes.start : notes.stop])] if notes else []
    if longer := [row for row in noted if len(row) > len(rows[0])]:
        part.reading.warn(
            f"The row {brief(longer[0], 30)} has more cells than the header, and the last were skipped as a note. If a "
            "cell holds the separator, put quotes around it."
        )
    elif noted:
        part.reading.remark("cells beside the table, in columns with no name, were skipped")
    return notes


def fit(plan: TextPlan, head: Head, part: Part) -> Fit:
    layout = plan.placed.layout
    margin = min(plan.margin, _margin_of(head.rows)) if plan.margin else 0
    rows: list[Row] = [row[margin:] for row in head.rows] if margin else head.rows
    n_lead = _n_lead_rows(plan, rows, part.reading.options.header is True) if rows else 0
    partitions = part.partitions if layout.names is not None else {}
    if layout.is_ragged and partitions:  # ragged rows have no place for them
        names = (layout.names or ())[: -len(partitions)]
        if any(field.position >= len(names) for field in layout.fields):
            raise InputError("Baskets have no columns from the names of their folders. Pass the folder that you want.")
        layout, partitions = replace(layout, names=names, keys=tuple(i for i in layout.keys if i < len(names))), {}
    spelled = [str(layout.name_of(i)) for i in range(layout.n_columns)]
    if plan.has_two_headers and rows and rows[:n_lead][-2:] != plan.lead_rows[-2:]:
        raise InputError("The first file has two header rows, and this one has others. Give all the files the same.")
    if 0 < n_lead < len(rows) and not plan.has_two_headers and layout.names != ():
        header, body = rows[n_lead - 1], rows[n_lead:]
        if header != plan.lead_rows[-1]:
            layout = bound(layout, (*names_in(header, [] if layout.kind == "baskets" else body), *partitions))
        as_spelled = head.raw_rows[n_lead - 1][margin:] if n_lead <= len(head.raw_rows) else header
        spelled = [*as_spelled[: extent(header)], *partitions]
        spelled = [""] * (layout.n_columns - len(spelled)) + spelled
    notes = range(0)
    if n_lead and not layout.is_ragged:
        notes = _note_columns(rows[n_lead - 1 :], layout, layout.n_columns - len(partitions), part)
    return Fit(layout, head.record_numbers[n_lead - 1] + 1 if n_lead else 0, margin, spelled, partitions, notes)
