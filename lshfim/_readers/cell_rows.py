"""Running the tokenizer: over a text's head for a sample, and over its blocks for batches."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.types import Array
from lshfim._data.batches import Batch, Column
from lshfim._data.cells import NOT_A_FLAG, flag_of, trimmed
from lshfim._data.layout import Layout
from lshfim._kernels.base import Run
from lshfim._kernels.ingest import Fault, Role, Texts, Tokenizer, Tokens
from lshfim._readers.guess.evidence import MOST_TITLE_ROWS, SAMPLE_CELLS, SAMPLE_ROWS, Row
from lshfim._readers.reading import Reading
from lshfim._readers.text import Block

_TOP_ROWS = 2 * MOST_TITLE_ROWS + 1  # the fewest rows in a sample: the titles, the header and some data
_BACKSLASH_ESCAPE = re.compile(r'\\"(?:[^\n",;|\t]|"[\n,;|\t])')  # where RFC 4180 could not have closed a cell


class Head(NamedTuple):
    """The first rows that are not blank."""

    rows: list[Row]
    raw_rows: list[Row]  # the top ones, with their outer spaces
    record_numbers: list[int]  # from 0


def _bad_quote(record: int) -> InputError:
    return InputError(
        f'Line {record + 1} has a quote that is not closed properly. Within a quoted cell, a quote is written "".'
    )


def _head_tokenizer(head: str, sep: str, texts: Texts) -> Tokenizer:
    return Tokenizer(sep, [Role.ITEM], [texts], prefers_backslash=bool(_BACKSLASH_ESCAPE.search(head)), is_preview=True)


def _without_stray_quotes(row: list[str]) -> list[str]:
    """In the first row, the tokenizer lets a cell open a quote and never close it."""
    return [cell.replace('"', "") if cell.lstrip()[:1] == '"' and cell.count('"') == 1 else cell for cell in row]


def read_head(head: str, sep: str, is_whole: bool) -> Head:
    if not head:
        return Head([], [], [])
    text = head.encode(errors="surrogatepass")
    for n_records in (SAMPLE_ROWS, len(text)):  # the second try is for blank lines, which are records too
        tokens = _head_tokenizer(head, sep, texts := Texts()).feed(text, True, Run(1), n_records)
        if tokens.n_rows == tokens.n_records:
            break
    if tokens.fault and (is_whole or tokens.n_rows < 2):  # otherwise the head may only have cut a cell
        raise _bad_quote(tokens.n_records)
    assert tokens.indptr is not None
    n_rows = min(max(int(np.searchsorted(tokens.indptr, SAMPLE_CELLS)), _TOP_ROWS), SAMPLE_ROWS, tokens.n_rows)
    ends, codes = tokens.indptr[: n_rows + 1].tolist(), tokens.items[: tokens.indptr[n_rows]]
    raw = [*texts.tolist(), ""]

    def rows_of(values: list[str], ends: list[int]) -> list[list[str]]:
        cells = np.array(values, object)[codes[: ends[-1]]].tolist()
        return [cells[a:b] for a, b in itertools.pairwise(ends)]

    rows = rows_of([*map(str.strip if head.isascii() else trimmed, raw)], ends)
    raw_rows = rows_of(raw, ends[: _TOP_ROWS + 1])
    if rows:
        rows[0], raw_rows[0] = _without_stray_quotes(rows[0]), _without_stray_quotes(raw_rows[0])
    kept = [i for i, row in enumerate(rows) if any(row)]
    records = kept if tokens.records is None else tokens.records[kept].tolist()
    return Head([rows[i] for i in kept], [raw_rows[i] for i in kept if i < _TOP_ROWS], records)


def n_lines_of(head: str, sep: str, n_records: int) -> int:
    """How many lines the first records take."""
    text = head.encode(errors="surrogatepass")
    return text.count(b"\n", 0, _head_tokenizer(head, sep, Texts()).feed(text, True, Run(1), n_records).n_bytes)


def after_lines(blocks: Iterator[Block], n_lines: int) -> Iterator[Block]:
    for block in blocks:
        while n_lines and block:
            block, n_lines = block[re.search(b"\n", block).end() :], n_lines - 1  # type: ignore[union-attr]
        if block:
            yield block


def _roles(layout: Layout, n_columns: int, keys: Sequence[int], margin: int, notes: range) -> list[int]:
    is_ragged = layout.is_ragged
    items = set(layout.item_columns)
    if is_ragged:
        n_columns = max(layout.left_out, default=-1) + 1
        items = set(range(n_columns)) - layout.left_out
    roles: list[int] = []
    for i in range(n_columns):
        if i in keys:
            roles.append(keys.index(i))
        else:
            roles.append(Role.ITEM if i in items else Role.SKIPPED)
    if notes:
        roles += [Role.SKIPPED if i in notes else Role.FORBIDDEN for i in range(n_columns, notes.stop)]
    return [Role.FORBIDDEN] * margin + roles + [Role.ITEM if is_ragged else Role.FORBIDDEN]


class Splitter:
    """Splits the lines after one file's header into batches. The file has the first `n_columns` of the layout."""

    def __init__(
        self, reading: Reading, layout: Layout, n_columns: int, margin: int, notes: range, sep: str, head: str
    ) -> None:
        self._reading, self._layout, self._n_columns, self._margin = reading, layout, n_columns, margin
        wants_keys = layout.kind == "long" or not reading.is_streamed
        self.items = [i for i in layout.item_columns if i < n_columns]
        self._own_keys = [key for key in layout.keys if key < n_columns and wants_keys]
        self._own_fields = [field.position for field in layout.fields if field.position < n_columns]
        # The tokenizer takes each column of a field for one more key, unless it has that column's cells already.
        self.keys = [*dict.fromkeys([*self._own_keys, *(i for i in self._own_fields if i not in self.items)])]
        # The builder looks at a table of texts once, so rows of items share one. Other layouts take one a batch.
        self._shares_items = layout.kind in ("baskets", "long") and not reading.is_streamed
        self._item_texts = reading.item_texts if self._shares_items else Texts()
        self._key_texts = [Texts() if reading.is_streamed else reading.key_texts[i] for i in range(len(self.keys))]
        roles = _roles(layout, n_columns, self.keys, margin, notes)
        self._is_table = roles[-1] == Role.FORBIDDEN
        self._tokenizer = Tokenizer(
            sep,
            roles,
            [self._item_texts, *self._key_texts],
            prefers_backslash=bool(_BACKSLASH_ESCAPE.search(head)),
            keeps_empty_rows=reading.options.keep_empty,
        )

    def batches(self, blocks: Iterator[Block], n_records: int, may_repeat_header: bool) -> Iterator[Batch]:
        """The batches of these blocks, which start after `n_records` records of the file."""
        pending = b""
        for block in itertools.chain(blocks, [b""]):
            text = pending + block if pending else block
            if not text:
                return
            tokens = self._tokenizer.feed(text, not block, self._reading.run)
            self._check(tokens, n_records)
            batch = self._batch(tokens, n_records)
            pending, n_records = bytes(text[tokens.n_bytes :]), n_records + tokens.n_records
            yield self._with_fields(self._without_headers(batch) if may_repeat_header else batch)
            if not self._shares_items:
                self._item_texts = Texts()
                self._tokenizer.number_in(0, self._item_texts)
            if self._reading.is_streamed:
                for i in range(len(self.keys)):
                    self._key_texts[i] = Texts()
                    self._tokenizer.number_in(1 + i, self._key_texts[i])

    def _check(self, tokens: Tokens, n_before: int) -> None:
        record = n_before + tokens.n_records
        if tokens.fault == Fault.BAD_QUOTE:
            raise _bad_quote(record)
        if tokens.fault == Fault.EXTRA_CELL:
            problems = []
            if self._is_table:
                problems.append(f"has more cells than the table's {self._n_columns} columns")
            if self._margin:
                problems.append("fills a column on the left that is blank at the top")
            problem, way_out = " or ".join(problems), "Name its column in the header, or remove the cell."
            if self._reading.facts.get("format", "text") == "text":
                way_out = "Put quotes around any cell that holds the separator, or remove the cell."
            raise InputError(f"Row {record + 1} {problem}: {brief([tokens.extra_cell])} is left over. {way_out}")
        if tokens.n_rows < tokens.n_records and self._layout.kind not in ("baskets", "long"):
            self._reading.note("blank rows were skipped, and not counted as empty transactions")
        if tokens.first_long_cell >= 0 and not self._reading.is_doubted:
            self._reading.doubt(
                f"A quoted cell in row {n_before + tokens.first_long_cell + 1} runs over several lines that look like "
                "rows. If its quotes are strays, those rows are lost: remove the quotes."
            )

    def _batch(self, tokens: Tokens, n_before: int) -> Batch:
        keys = [Column(*key) for key in zip(tokens.keys, self._key_texts, strict=True)]
        numbers: range | Array = range(n_before + 1, n_before + 1 + tokens.n_records)
        if tokens.records is not None:
            numbers = np.add(tokens.records, n_before + 1, out=tokens.records)
        if not self._is_table:
            return Batch(tokens.items, self._item_texts, tokens.indptr, keys=keys, row_numbers=numbers)
        return Batch(
            tokens.items.reshape(len(numbers), len(self.items)), self._item_texts, keys=keys, row_numbers=numbers
        )

    def _with_fields(self, batch: Batch) -> Batch:
        fields = [
            batch.keys[self.keys.index(i)]
            if i in self.keys
            else Column(batch.codes[:, self.items.index(i)], batch.values)
            for i in self._own_fields
        ]
        return batch._replace(keys=batch.keys[: len(self._own_keys)], fields=fields)

    def _without_headers(self, batch: Batch) -> Batch:
        """Drop the rows that repeat the header, as files that were joined into one do."""
        names = [str(self._layout.name_of(i)) for i in (*self.items, *self.keys)]
        tables = [self._item_texts] * len(self.items) + self._key_texts
        codes = [table.find(name) for table, name in zip(tables, names, strict=True)]
        if self._layout.has_quoted_cells and min(codes, default=0) < 0:
            codes = [table.find(f"'{name}'") for table, name in zip(tables, names, strict=True)]
        if any(name and code < 0 for name, code in zip(names, codes, strict=True)) or not names:
            return batch
        if all(flag_of(name) != NOT_A_FLAG for name in names):
            return batch
        indptr, cells = batch.ragged()
        rows = np.flatnonzero(np.diff(indptr) == len(self.items))
        for i, code in enumerate(codes):
            is_an_item = i < len(self.items)
            found = cells[indptr[rows] + i] if is_an_item else batch.keys[i - len(self.items)].codes[rows]
            rows = rows[found == code]
        return batch.taken(np.delete(np.arange(batch.n_rows), rows))
