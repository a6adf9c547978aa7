"""Separated text, from a text file or a workbook. The separator and the layout are decided once for a source."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import passing, say
from lshfim._data.batches import Batch, Column, listed
from lshfim._data.layout import Layout
from lshfim._readers import fimi
from lshfim._readers.cell_rows import Head, Splitter, after_lines, n_lines_of, read_head
from lshfim._readers.guess.evidence import ENOUGH_ROWS, MOST_PARTS
from lshfim._readers.guess.separator import (
    QUOTED,
    SEPARATORS,
    choose_separator,
    header_cells,
    keeping_one_column,
    separator_of_names,
)
from lshfim._readers.reading import Batches, Part, Reader
from lshfim._readers.text import Block, Lines
from lshfim._readers.text_plan import Fit, TextPlan, fit, make_plan, shared_separator

_BLOCK_BYTES = 1 << 22
# A first call also loads up to 8 MB of lshfim's code, which a memory limit must have room for. Text can take thirty
# times its size while it is parsed, so a block that is smaller by this much makes that room.
_ROOM_FOR_CODE = 1 << 18


class Dialect(NamedTuple):
    """What the first files of a source have between their cells."""

    is_fimi: bool
    sep: str | None
    readers: list[DelimitedReader]


class DelimitedReader(Reader):
    own_sep: str | None = None  # where the file itself says it

    def __init__(self, lines: Lines, part: Part) -> None:
        super().__init__(part)
        self.lines, self.head, self._n_hint_lines = lines, lines.head, 0
        self._heads: dict[str | None, Head] = {}
        if hint := re.match(r'"?sep=([^"\n])"?[,;\t]*\n', self.head, re.IGNORECASE):  # Excel's own first line
            self.own_sep, self.head, self._n_hint_lines = self.options.sep or hint[1], self.head[hint.end() :], 1

    def use_columns(self, layout: Layout, margin: int) -> None:
        """A workbook is told here what its columns are for, after `margin` blank ones."""

    def batches(self, later: Iterator[Reader]) -> Batches:
        decisions = self.reading.decisions
        if decisions.dialect is None:
            decisions.dialect = self._decide_dialect(later)
        dialect = decisions.dialect
        sep = self._separator(dialect)
        may_be_fimi = dialect.is_fimi or (self.part.suffix == ".dat" and (sep or " ") not in self.head)
        has_decided = dialect.is_fimi and dialect.readers == [self]
        if has_decided or (
            may_be_fimi and self.own_sep is None and fimi.is_fimi(self.head, self.part, is_decided=dialect.is_fimi)
        ):
            return fimi.read_fimi(self.lines, self.part)
        if decisions.text_plan is None:
            deciders = [self] if dialect.is_fimi else dialect.readers
            heads = [reader._first_rows(reader._separator(dialect)) for reader in deciders]
            decisions.text_plan = make_plan(heads, sep, self.part)
        return self._read(decisions.text_plan, sep)

    def _decide_dialect(self, later: Iterator[Reader]) -> Dialect:
        readers = [self]
        while sum(_n_first_lines(reader.head) for reader in readers) < ENOUGH_ROWS and len(readers) < MOST_PARTS:
            if (reader := next(later, None)) is None:
                break
            if isinstance(reader, DelimitedReader):
                readers.append(reader)
        heads = [reader.head for reader in readers if reader.own_sep is None]
        if self.own_sep is None and fimi.is_fimi("".join(heads), self.part):
            return Dialect(True, " ", readers)
        sep = self.options.sep or separator_of_names(self.head, self.options.named_columns)
        sep = sep or keeping_one_column(shared_separator(heads, self.part), self.head, self.options)
        return Dialect(False, sep, readers)

    def _separator(self, dialect: Dialect) -> str | None:
        """This file's separator: the source's, unless this is a later file that lacks it and has another."""
        if given := self.own_sep or self.options.sep:
            return given
        if self is dialect.readers[0]:
            return dialect.sep
        if dialect.sep not in (None, " ") and str(dialect.sep) in self.head:  # perhaps only as a decimal comma
            names = self.options.named_columns or header_cells(dialect.readers[0].head, str(dialect.sep))
            return separator_of_names(self.head, names) or dialect.sep
        bare = QUOTED.sub("", self.head[:4096])
        if dialect.is_fimi and not re.search(r"(?m)^[ \t]*[^\s#%@0-9-]|^[-0-9 \t]+[^-0-9\s]", bare):
            return dialect.sep
        if not any(sep in bare for sep in SEPARATORS if sep != self.options.item_sep):
            return dialect.sep
        return choose_separator(self.head, self.part.suffix, self.options.item_sep)

    def _first_rows(self, sep: str | None) -> Head:
        if sep not in self._heads:
            self._heads[sep] = read_head(self.head, sep or ",", self.lines.is_all_in_head)
        return self._heads[sep]

    def _block_bytes(self) -> int:
        size = self.reading.chunk_bytes
        if not self.reading.may_hold_a_file:
            size = max(size - _ROOM_FOR_CODE, size // 2)
        return min(size, _BLOCK_BYTES)

    def _body(self, fitted: Fit, sep: str | None) -> Iterator[Block]:
        n_lines = self._n_hint_lines
        if fitted.n_lead_records:
            n_lines += n_lines_of(self.head, sep or ",", fitted.n_lead_records)
        blocks = after_lines(self.lines.blocks(self._block_bytes()), n_lines)
        return _refusing_separators(blocks, n_lines) if sep is None else blocks

    def _read(self, plan: TextPlan, sep: str | None) -> Batches:
        fitted = fit(plan, self._first_rows(sep), self.part)
        layout, facts = fitted.layout, self.part.facts
        facts["sep"] = sep if facts.setdefault("format", "text") == "text" else self.options.sep
        facts["header"] = layout.names is not None
        self.reading.facts.update(format=facts["format"])
        self.reading.facts.setdefault("columns", layout.names)
        self.reading.facts.setdefault("layout", layout.kind)
        self.use_columns(layout, fitted.margin)

        n_columns = layout.n_columns - len(fitted.partitions)
        splitter = Splitter(self.reading, layout, n_columns, fitted.margin, fitted.notes, sep or ",", self.head)
        may_repeat_header = layout.names is not None and (not layout.is_ragged or plan.placed.has_numbered_header)
        # One list for all batches, so that the builder reads it once.
        names = [] if layout.is_ragged else [fitted.spelled_names[i] for i in layout.item_columns]
        for batch in splitter.batches(self._body(fitted, sep), fitted.n_lead_records, may_repeat_header):
            batch = batch._replace(names=names)
            if fitted.partitions:
                batch = _with_constants(batch, layout, n_columns, [*fitted.partitions.values()])
            yield batch, layout


def _n_first_lines(head: str) -> int:
    """The number of lines, which is exact only below ENOUGH_ROWS."""
    n_near = head.count("\n", 0, 1 << 13)
    return n_near if n_near >= ENOUGH_ROWS else head.count("\n")


def _with_constants(batch: Batch, layout: Layout, n_columns: int, values: list[str | None]) -> Batch:
    """Add the columns that come from the names of folders."""

    def completed(positions: Sequence[int], own: Iterator[Column]) -> list[Column]:
        zeros = np.zeros(batch.n_rows, np.int32)
        columns = [Column(zeros, [values[i - n_columns]]) if i >= n_columns else next(own, None) for i in positions]
        return [column for column in columns if column is not None]

    fields = completed([field.position for field in layout.fields], iter(batch.fields))
    batch = batch._replace(keys=completed(layout.keys, iter(batch.keys)), fields=fields)
    items = [values[i - n_columns] for i in layout.item_columns if i >= n_columns]
    if not items:
        return batch
    added = np.broadcast_to(len(batch.values) + np.arange(len(items), dtype=np.int32), (batch.n_rows, len(items)))
    return batch._replace(codes=np.hstack([batch.codes, added]), values=[*listed(batch.values), *items])


def _refusing_separators(blocks: Iterator[Block], n_lines: int) -> Iterator[Block]:
    """Pass on the blocks of a text that was taken to have one cell a line, and refuse any separator in them."""
    for block in blocks:
        text = str(block, "utf-8", "surrogatepass")
        bare = QUOTED.sub(lambda cell: "\n" * cell[0].count("\n"), text) if '"' in text else text
        if any(sep in bare for sep in SEPARATORS) and (found := re.search(r"[,;|]|(?<=\S)\t+(?=\S)", bare)):
            line = n_lines + bare.count("\n", 0, found.start()) + 1
            problem = f"Line {line} has the separator {brief(found[0][0])}, but the lines before have none."
            raise InputError(say("{} Pass {}.", problem, passing(sep=found[0][0])))
        n_lines += text.count("\n")
        yield block
