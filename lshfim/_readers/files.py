"""The one path from files to transactions: open each, pick its reader, encode its batches, and build."""

import contextlib
import itertools
import os
import sys
from collections.abc import Generator, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lshfim._common.errors import Error, InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import message_of, say
from lshfim._common.progress import Tracker
from lshfim._common.types import NO_LIMIT
from lshfim._data.batches import Batch, Column, listed
from lshfim._data.bins import Ranges, find_ranges
from lshfim._data.builder import Builder, Built
from lshfim._data.cells import ABSENT, NOT_A_FLAG, PRESENT, flag_of, unquoted
from lshfim._data.coding import LabelledRows
from lshfim._data.encoders import BadCellError, encode
from lshfim._data.keys import Keys
from lshfim._data.layout import Layout
from lshfim._data.misreads import Result, warn_of_a_misread, warn_of_lookalikes
from lshfim._data.returns import ReturnsWatch
from lshfim._kernels.ingest import Texts
from lshfim._readers import compression, folders, guess, provenance
from lshfim._readers.formats import reader_of
from lshfim._readers.places import Place
from lshfim._readers.reading import Account, Batches, Part, Reader, Reading
from lshfim._readers.streams import Peekable

if TYPE_CHECKING:
    from lshfim._data import exports, field_columns
    from lshfim._data import row_filter as filtering
    from lshfim._readers import catalogs
else:
    exports = LazyModule("lshfim._data.exports")
    field_columns = LazyModule("lshfim._data.field_columns")
    filtering = LazyModule("lshfim._data.row_filter")
    catalogs = LazyModule("lshfim._readers.catalogs")

_CHECKED_ROWS = 1000  # the fewest rows of a streamed source that are checked for a misread
_DISTINCT_VALUE_BYTES = 8  # what a distinct value counts against a chunk's budget, a small part of the limit


class _File(NamedTuple):
    place: Place
    partitions: Mapping[str, str | None]
    flag_partitions: Mapping[str, str | None]


def _unquoted_column(column: Column) -> Column:
    """A table of texts grows with the file, so only those that this batch has are listed."""
    codes, values = column
    if not isinstance(values, Texts):
        return column if isinstance(values, np.ndarray) else Column(codes, [*map(unquoted, listed(values))])
    used = np.unique(codes[codes >= 0])
    codes = np.where(codes < 0, codes, np.searchsorted(used, codes)).astype(np.int32)
    return Column(codes, [unquoted(values[code]) for code in used.tolist()])


def _without_quotes(batch: Batch) -> Batch:
    codes, values = _unquoted_column(Column(batch.codes, batch.values))
    keys, fields = ([*map(_unquoted_column, columns)] for columns in (batch.keys, batch.fields))
    return batch._replace(codes=codes, values=values, names=[*map(unquoted, batch.names)], keys=keys, fields=fields)


def _tables_of(batches: Batches) -> Iterator[tuple[Batch, Layout]]:
    """Where options name columns, each batch has them, unless its file is empty."""
    return ((batch, layout) for batch, layout in batches if isinstance(batch, Batch) and batch.n_rows)


def _popped(tables: list[Any]) -> Batches:
    """Each is let go once it is used."""
    tables.reverse()
    while tables:
        yield tables.pop()


class Files:
    """The files of one source, which may be several paths or folders."""

    def __init__(self, sources: Sequence[Place], reading: Reading) -> None:
        self._sources, self.reading = sources, reading
        self._policy = reading.options.policy
        self._has_checked = False
        self._returns, fields = ReturnsWatch(reading.options.where), reading.options.fields
        self._export: exports.Export | None = None
        if fields.where or fields.beyond_where:
            self._export = exports.Export(fields, self._policy, reading.remark, reading.stored_decimals)

    def _warn_of_aliases(self, files: Iterable[Place]) -> None:
        """Each path in a user's list is read. But a glob can list one file under two names without their knowing."""
        firsts: dict[str, Place] = {}
        for file in files:
            first = firsts.setdefault(os.path.realpath(file.path), file)
            if os.path.abspath(first.path) != os.path.abspath(file.path):
                self.reading.warn(
                    f"{first.name} and {file.name} are one file, so its rows count twice. To count them once, leave "
                    "one of the names out, or pass the folder that holds both."
                )
                return

    def _listed(self) -> list[_File]:
        files = [
            (file, folders.partitions_of(file, source))
            for source in self._sources
            for file in folders.files_in(source, self.reading.note, self.reading.warn)
        ]
        if len(self._sources) > 1:
            self._warn_of_aliases([file for file, _ in files if file.is_path])
        options, names = self.reading.options, list(dict.fromkeys(name for _, values in files for name in values))
        named = options.all_named_columns
        needed = [name for name in names if name.casefold() in named or options.layout == "categorical"]
        self.reading.unused_partitions = [name for name in names if name not in needed]
        flags = [
            name
            for name in self.reading.unused_partitions
            if options.layout in ("auto", "onehot")
            and {flag_of(values.get(name) or "") for _, values in files} == {ABSENT, PRESENT}
        ]
        for name in sorted(set(names) - {*needed, *flags}):
            self.reading.note(f"the column {name!r}, from the names of the folders, was not needed")
        return [
            _File(file, *({name: values.get(name) for name in some} for some in (needed, flags)))
            for file, values in files
        ]

    @contextlib.contextmanager
    def _naming(self, name: str) -> Iterator[None]:
        """Errors name this file."""
        try:
            yield
        except BadCellError as error:
            text = str(error.value)
            advice = guess.advice_for_a_bad_cell(self.reading, flag_of(text, True) != NOT_A_FLAG, text)
            raise InputError(say("{}: {} {}", name, str(error), advice)) from None
        except Error as error:
            if not hasattr(error, "file_name"):  # an error met while looking ahead names its own file already
                error.args, error.file_name = (say("{}: {}", name, message_of(error)),), name  # type: ignore[attr-defined]
            raise

    @contextlib.contextmanager
    def _opened(self, source: _File) -> Iterator[Reader]:
        place, name = source.place, source.place.name
        file: Any
        with contextlib.ExitStack() as stack:
            if place.is_path:
                with place.named_as_given():
                    file = stack.enter_context(open(place.path, "rb"))
            elif isinstance(place.given, str):
                file = getattr(sys.stdin, "buffer", sys.stdin)
            else:
                file = place.given
            suffix = compression.suffix_of(name)
            part = Part(
                self.reading, suffix, source.partitions, source.flag_partitions, place.is_file(), {"compression": None}
            )
            with self._naming(name):
                yield reader_of(Peekable(file), part)

    def _readers(self, files: Iterable[_File]) -> Generator[Reader, None, None]:
        """Readers for looking ahead. A pipe or an open file is left out, since it could not be read again."""
        for file in files:
            if file.place.is_file():
                with self._opened(file) as reader:
                    yield reader

    def batches(self) -> Batches:
        """The batches of all the files, as the readers give them."""
        files = self._listed()
        for number, file in enumerate(files):
            later = self._readers(itertools.islice(files, number + 1, None))
            with self._opened(file) as reader, contextlib.closing(later):
                for batch, layout in reader.batches(later):
                    self.reading.facts.setdefault("layout", layout.kind)
                    self.reading.facts.update(reader.part.facts)
                    if isinstance(batch, Batch):
                        batch = batch._replace(file_name=file.place.name)
                        batch = _without_quotes(batch) if layout.has_quoted_cells else batch
                    yield batch, layout
                    del batch
                self.reading.facts.update(reader.part.facts)

    def _filtered_in_turn(self, row_filter: "filtering.RowFilter") -> Batches:
        """If a batch needs to know how its column spells numbers or dates, one more pass finds that out."""
        for table in _tables_of(self.batches()):
            columns = field_columns.FieldColumns([table], self._policy)
            try:
                is_kept = row_filter.verdicts(columns, is_whole=False)
            except filtering.UndecidedError:
                for other in _tables_of(self.batches()):
                    row_filter.learn(field_columns.FieldColumns([other], self._policy))
                is_kept = row_filter.verdicts(columns, is_whole=True)
            yield from filtering.rows_kept([table], is_kept)
            del table, columns

    def _lines(self) -> Batches:
        """The rows that count, with what the other columns say of them."""
        batches, export = self.batches(), self._export
        if export is not None and self.reading.is_streamed:
            batches = self._filtered_in_turn(export.row_filter)
        elif export is not None and self.reading.options.fields.columns():
            batches = _popped(export.lines(list(_tables_of(batches))))
        for batch, layout in batches:
            yield self._returns.look_at(batch, layout) if isinstance(batch, Batch) else batch, layout
            del batch
        if self._returns.remark is not None:
            self.reading.remark(self._returns.remark)

    def _ranges_and_lines(self) -> tuple[Mapping[Hashable, Ranges], Batches]:
        bins, reading = self.reading.options.bins, self.reading
        if bins is None:
            return {}, self._lines()
        held = None if reading.is_streamed else list(self._lines())
        if reading.decisions.ranges is None:
            tables = (batch for batch, _ in (self._lines() if held is None else held) if isinstance(batch, Batch))
            most = NO_LIMIT if reading.may_hold_a_file else reading.chunk_bytes // _DISTINCT_VALUE_BYTES
            reading.decisions.ranges = find_ranges(tables, bins, self._policy, most)
        return reading.decisions.ranges, self._lines() if held is None else _popped(held)

    def _encoded(self) -> Batches:
        ranges, lines = self._ranges_and_lines()
        with contextlib.closing(lines):  # after an error too, the file is closed at once
            for batch, layout in lines:
                if isinstance(batch, Batch):
                    with self._naming(batch.file_name):
                        batch = encode(batch, layout, self._policy, ranges)
                yield batch, layout
                del batch

    def _check(self, built: Built, layout: Layout, is_whole: bool) -> None:
        self._has_checked, reading = True, self.reading
        has_named_keys = reading.options.transaction is not None
        warn_of_a_misread(
            Result(built, layout, self._policy, reading.facts.get("sep"), has_named_keys, reading.is_doubted, is_whole)
        )

    def why_empty(self) -> InputError | None:
        """The error to raise, if `where` has removed every row."""
        return None if self._export is None else self._export.row_filter.why_empty()

    def _finish(self, layout: Layout, counts: tuple[int, int] | None) -> None:
        reading = self.reading
        if error := self.why_empty():
            raise error
        if self._export is not None:
            for remark in self._export.row_filter.remarks():
                reading.remark(remark)
        account = Account(layout, reading.facts, reading.remarks, counts)
        if reading.options.listener is not None and not reading.provenance:
            reading.options.listener(account)
        reading.provenance = provenance.of_files(self._sources, reading.options, account)

    def whole(self, tracker: Tracker | None = None, settles: bool = True) -> Built:
        """`settles` is False if these files are one chunk among others."""
        options, run = self.reading.options, self.reading.run
        builder, first = Builder(self._policy, run, bool(options.where)), None
        for batch, layout in self._encoded():
            builder.add(batch, layout)
            first = first or layout
            del batch
            if tracker is not None:
                tracker.step("reading", builder.n_rows, 0)
        built, layout = builder.build(settles), first or Layout("baskets")
        self._check(built, layout, is_whole=settles)
        if not settles:
            return built
        if not built.rows.are_sorted_ints:
            warn_of_lookalikes(built.rows.labels)
        if self._export is not None:
            if options.catalog is not None:
                self._export.read_catalog(*catalogs.read_catalog(options.fields, layout, run))
            built = self._export.finished(built, run)
        self._finish(layout, (built.rows.database.n_rows, len(built.rows.labels)))
        return built

    def tables(self, tracker: Tracker) -> list[tuple[Batch, Layout]]:
        """The rows that meet `where`, with no items made of them."""
        tables, n_rows = [], 0
        with contextlib.closing(self._lines()) as lines:
            for batch, layout in _tables_of(lines):
                tables.append((batch, layout))
                n_rows += batch.n_rows
                tracker.step("reading", n_rows, 0)
        self._finish(Layout("categorical"), None)
        return tables

    def chunks(self) -> Iterator[tuple[LabelledRows, Keys | None]]:
        """Rows whose labels are not settled. A long table's come with their keys, and are only parts of transactions.

        In the first pass, the first rows are looked at for the signs of a misread.
        """
        front, layout = Builder(self._policy, self.reading.run), Layout("baskets")
        for batch, layout in self._encoded():
            if not self._has_checked:
                front.add(batch, layout)
                if front.n_rows >= _CHECKED_ROWS:
                    self._check(front.build(), layout, is_whole=False)
            builder = Builder(self._policy, self.reading.run)
            builder.add(batch, layout)
            del batch
            rows, keys = builder.build(settles=False)[:2]
            yield rows, keys if layout.kind == "long" else None
            del rows, keys
        if not self._has_checked:
            self._check(front.build(), layout, is_whole=True)
        self._finish(layout, None)
