"""From rows of text cells to chunks of transactions, in any layout. Text files and spreadsheets both come here."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lshfim._data.coding import LabelledRows, checked_labels, is_missing
from lshfim._data.tables import code_categories
from lshfim._errors import InputError, brief, warn
from lshfim._kernels.data import reshape, sets
from lshfim._kernels.data.database import Database
from lshfim._kernels.ingest.python_lists import read_objects
from lshfim._messages import say
from lshfim._readers.cells import NOT_A_FLAG, flag_value
from lshfim._readers.labels import trimmed
from lshfim._readers.layout import decide
from lshfim._readers.layout.evidence import Layout
from lshfim._readers.reading import Factors, Reading
from lshfim._types import Array, Ids, Offsets

_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 100_000
_CELL_BYTES = 16  # of a chunk's budget; a cell that is unlike the others is a Python string for a while


class Cells(NamedTuple):
    """Some rows, each cell as a position in `texts`. The last text is the empty one."""

    indptr: Offsets
    ids: Ids
    texts: list[str]
    row_numbers: Array

    def is_blank(self) -> Array:
        return np.array([not text for text in self.texts])

    def rows(self, positions: Array) -> "Cells":
        return Cells(*sets.take(self.indptr, self.ids, positions), self.texts, self.row_numbers[positions])

    def n_filled(self) -> Array:
        return np.diff(np.concatenate([[0], np.cumsum(~self.is_blank()[self.ids])])[self.indptr])

    def columns(self) -> Array:
        """The column of each cell."""
        return np.arange(len(self.ids)) - np.repeat(self.indptr[:-1], np.diff(self.indptr))


def _until_full(rows: Iterator[list[str]], room: int) -> Iterator[list[str]]:
    for row in rows:
        yield row
        room -= len(row) + 1
        if room <= 0:
            return


def _chunks(rows: Iterator[list[str]], n_before: int, reading: Reading) -> Iterator[Cells]:
    while True:
        chunk = _until_full(rows, reading.chunk_bytes // _CELL_BYTES)
        indptr, ids, texts = read_objects(chunk, lambda row, _: list(row), is_missing)
        if len(indptr) == 1:
            return
        numbers = n_before + np.arange(1, len(indptr))
        cells = Cells(indptr, ids, [*map(trimmed, map(str, texts)), ""], numbers)
        n_before += len(numbers)
        yield cells if reading.options.keep_empty else cells.rows(np.flatnonzero(cells.n_filled()))


def _baskets(cells: Cells, layout: Layout, reading: Reading) -> LabelledRows:
    ids = (
        np.where(np.isin(cells.columns(), layout.ignored), len(cells.texts) - 1, cells.ids)
        if layout.ignored
        else cells.ids
    )
    database = Database(cells.indptr.copy(), ids.astype(np.int32), len(cells.texts), reading.run, np.flatnonzero)
    return LabelledRows(database, tuple(cells.texts[i] for i in np.flatnonzero(np.bincount(ids)).tolist()))


def _matrix(cells: Cells, layout: Layout, width: int) -> tuple[Ids, Array]:
    """The rows as a full table, and their numbers. A header that comes again, from joined files, is left out."""
    columns, rows = cells.columns(), np.repeat(np.arange(len(cells.row_numbers)), np.diff(cells.indptr))
    is_inside = columns < width
    extra = np.flatnonzero(~is_inside & ~cells.is_blank()[cells.ids])
    if len(extra):
        raise InputError(
            say(
                "Row {} has more cells than the table's {} columns: {} is left over. Quote the cell, or pass {sep=}.",
                cells.row_numbers[rows[extra[0]]],
                width,
                brief([cells.texts[cells.ids[extra[0]]]]),
            )
        )
    matrix = np.full((len(cells.row_numbers), width), len(cells.texts) - 1, np.int32)
    matrix[rows[is_inside], columns[is_inside]] = cells.ids[is_inside]
    is_data = np.ones(len(matrix), bool)
    if layout.names is not None and width:
        suspects = np.flatnonzero(np.array([text == layout.names[-1] for text in cells.texts])[matrix[:, -1]])
        for row in suspects[: 10_000 if any(flag_value(name) == NOT_A_FLAG for name in layout.names) else 0]:
            is_data[row] = tuple(cells.texts[i] for i in matrix[row]) != layout.names
    return matrix[is_data], cells.row_numbers[is_data]


def _factors(column: Ids, texts: Sequence[str], missing: tuple[str, ...]) -> Factors:
    used, firsts, codes = np.unique(column, return_index=True, return_inverse=True)
    values: dict[str, int] = {}
    new_codes = np.empty(len(used), np.int32)
    for i in np.argsort(firsts).tolist():
        text = texts[used[i]]
        new_codes[i] = -1 if text in missing else values.setdefault(text, len(values))
    return new_codes[codes], list(values)


def _onehot(matrix: Ids, numbers: Array, texts: list[str], names: list[str], reading: Reading) -> LabelledRows:
    flags = np.array([flag_value(text) for text in texts], np.int8)[matrix]
    if (flags == NOT_A_FLAG).any():
        row, column = np.argwhere(flags == NOT_A_FLAG)[0]
        raise InputError(
            say(
                "A one-hot table holds only flags such as 0, 1, true or no, but row {}, column {} holds {}. Write "
                "quantities as 1, name an id column with {transaction=}, or pass {layout='categorical'}.",
                numbers[row],
                brief([names[column]]),
                brief([texts[matrix[row, column]]]),
            )
        )
    if "" in names and flags[:, [not name for name in names]].any():
        raise InputError(f"A column with ones in it has no name. The columns are {brief(names, 30)}.")
    checked_labels([name for name in names if name])
    return LabelledRows(
        Database(*reshape.nonzeros(np.ascontiguousarray(flags == 1)), len(names), reading.run), tuple(names)
    )


def _sample(rows: Iterator[list[str]]) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the positions among them of those that are not blank."""
    taken: list[list[str]] = []
    filled: list[int] = []
    n_cells = 0
    for row in rows:
        is_filled = any(map(trimmed, row))
        filled += [len(taken)] * is_filled
        taken.append(row if is_filled else [])
        n_cells += len(row) * is_filled
        if len(filled) >= _SAMPLE_ROWS or (n_cells > _SAMPLE_CELLS and len(filled) > 20):
            break
    return taken, filled


def _past_margin(rows: Iterator[list[str]], margin: int) -> Iterator[list[str]]:
    for row in rows:
        if any(map(trimmed, row[:margin])):
            raise InputError(
                f"The first column is blank at the top, but not in the row {brief(row)}. Fill or delete it."
            )
        yield row[margin:]


def _warn_of_a_title(sample: list[list[str]], positions: list[int]) -> None:
    """A title above baskets is a basket for all we know. What hints at one is a '# ', or the only gap."""
    gaps = [i for i in range(1, len(positions)) if positions[i] > positions[i - 1] + 1]
    is_set_off = (len(gaps) == 1 and gaps[0] <= 3 and len(sample) >= 10) or sample[0][0].startswith("# ")
    if is_set_off and set().union(*sample[1:]).isdisjoint(sample[0][:1]):
        warn(
            say(
                "The row {} was read as a basket. If it is a title, pass {header=True}.", brief(filter(None, sample[0]))
            )
        )


def read_grid(rows: Iterator[list[str]], reading: Reading, is_spaced: bool = False) -> Iterator[LabelledRows]:
    taken, filled = _sample(rows)
    margin = min((next(j for j, cell in enumerate(taken[i]) if trimmed(cell)) for i in filled), default=0)
    if margin:
        reading.note(f"{margin} blank column{'s' * (margin > 1)} on the left skipped")
        taken, rows = list(_past_margin(iter(taken), margin)), _past_margin(rows, margin)
    sample = [[trimmed(cell) for cell in taken[i]] for i in filled]
    layout = decide(sample, reading.options, is_spaced) if sample else Layout("baskets")
    reading.decided.update(layout=layout.kind, header=layout.names is not None, columns=layout.names)
    if n_titles := layout.n_skipped - (layout.names is not None):
        reading.note(f"{n_titles} title row{'s' * (n_titles > 1)} above the header skipped")
    if layout.kind == "baskets" and layout.names is None and reading.options.header == "auto" and sample:
        _warn_of_a_title(sample, filled)
    if layout.ignored and layout.kind != "long":
        reading.note(f"column {', '.join(map(str, layout.ignored))} holds no items, and was skipped")

    width = len(layout.names) if layout.names is not None else max(map(len, sample), default=0)
    names = list(layout.names or map(str, range(width)))
    kept = [i for i in range(width) if i not in layout.ignored]
    n_before = filled[layout.n_skipped - 1] + 1 if layout.n_skipped else 0
    del sample
    for cells in _chunks(itertools.chain(taken[n_before:], rows), n_before, reading):
        if layout.kind == "baskets":
            yield reading.cleaned(_baskets(cells, layout, reading))
            continue
        matrix, numbers = _matrix(cells, layout, width)
        if layout.kind == "long":
            *keys, items = (_factors(matrix[:, i], cells.texts, ("",)) for i in (*layout.ignored, layout.item))
            reading.add_long(keys, items, numbers)
        elif layout.kind == "onehot":
            yield reading.cleaned(_onehot(matrix[:, kept], numbers, cells.texts, [names[i] for i in kept], reading))
        else:
            columns = (_factors(matrix[:, i], cells.texts, ("", "?")) for i in kept)
            column_names = checked_labels([names[i] or str(i) for i in kept])
            yield reading.cleaned(code_categories(column_names, columns, len(matrix), reading.run))
