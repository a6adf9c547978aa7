"""Parquet and Feather, through pyarrow, a batch of rows at a time."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, require
from lshfim._common.messages import say
from lshfim._common.waiting import slabs
from lshfim._data import matrices
from lshfim._data.batches import Batch
from lshfim._data.encoders import column_labels
from lshfim._data.frames import Frame, of_arrow
from lshfim._data.layout import Layout
from lshfim._data.returns import QUANTITY_NAME
from lshfim._kernels.ingest import flagged_rows
from lshfim._readers.guess.evidence import ENOUGH_ROWS, SAMPLE_CELLS, SAMPLE_ROWS
from lshfim._readers.reading import Batches, Part
from lshfim._readers.streams import Peekable
from lshfim._readers.typed import TypedReader

_MOST_VALUES = 1 << 20  # in one batch
_JOINED_BATCHES = 4  # unless the file is streamed, a batch of Parquet may be this many times as large
_BUFFER_BYTES = 1 << 18  # for each column, at most
_CELL_BYTES = 128  # that any value takes on its way to an id
_WIDE_COLUMNS = 64
_CHUNKS_A_BATCH = 16  # a quarter of a memory limit


class _ArrowReader(TypedReader):
    format: str
    _schema: Any

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self._pa = require("pyarrow", "parquet")
        part.facts["format"] = self.format.lower()

    @contextlib.contextmanager
    def _decoding(self) -> Iterator[None]:
        """Report pyarrow's errors about the file's bytes as InputError. Errors of the system pass unchanged."""
        try:
            yield
        except (self._pa.ArrowException, OSError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            if isinstance(error, NotImplementedError):
                raise InputError(
                    f"This pyarrow cannot read the {self.format} file ({error}). Upgrade pyarrow."
                ) from error
            raise InputError(
                f"The {self.format} file is truncated or damaged ({error}). Copy or write it again."
            ) from error

    @abstractmethod
    def _tables(self, names: list[str], n_values: int) -> Iterator[Any]:
        """Tables or record batches of these columns, each of about `n_values` values."""

    @abstractmethod
    def _first_tables(self, names: list[str] | None, n_rows: int) -> Iterator[Any]:
        """Tables or record batches of at least these columns, or of all, each of at most `n_rows` rows."""

    def _telling_columns(self) -> list[str] | None:
        """If the options name a long table's columns, the cells of most others say nothing. None is all."""
        options, schema = self.options, self._schema
        named = [*options.transaction_columns, *options.item_columns, *(name for _, name in options.fields.columns())]
        if not (options.is_long and options.transaction_columns and options.item_columns):
            return None
        if len(set(schema.names)) < len(schema) or not all(type(n) is str and n in schema.names for n in named):
            return None
        plain_keys = {key for key in options.transaction_columns if self._pa.types.is_integer(schema.field(key).type)}
        telling = {*named} - plain_keys | {*options.item_columns}
        return [
            field.name
            for field in schema
            if field.name in telling or QUANTITY_NAME.fullmatch(field.name.strip()) or field.type.num_fields
        ]

    def first_rows(self) -> Frame:
        n_rows = min(max(SAMPLE_CELLS // max(len(self._schema), 1), 21), SAMPLE_ROWS)
        tables, names = [], self._telling_columns()
        with self._decoding():
            for table in self._first_tables(names, n_rows):  # the first group of rows may be too short to decide on
                tables.append(self._pa.table(table))
                if sum(map(len, tables)) >= min(n_rows, ENOUGH_ROWS):
                    break
        table = self._pa.concat_tables(tables or [self._schema.empty_table()]).slice(0, n_rows)
        if names is not None:
            blank = self._pa.nulls(len(table))
            table = self._pa.table({name: table[name] if name in names else blank for name in self._schema.names})
        return self._frame(table, 0)

    def _frame(self, table: Any, first_row: int) -> Frame:
        """The fields of a struct are columns, named like "en.parts"."""
        own_names = set(table.schema.names)
        while any(self._pa.types.is_struct(kind) for kind in table.schema.types):
            table = self._pa.table(table).flatten()
        frame = of_arrow(table.replace_schema_metadata(self._schema.metadata), first_row, self.partitions)
        frame.nested = set(table.schema.names) - own_names
        return frame

    def _value_bytes(self, layout: Layout) -> int:
        """The bytes that one cell takes while it is read. Numeric flags take less than other values."""
        types, items = self._pa.types, {str(layout.name_of(i)) for i in layout.item_columns}
        kinds = {field.type for field in self._schema if field.name.strip() in items}
        are_plain = all(types.is_boolean(kind) or types.is_integer(kind) or types.is_floating(kind) for kind in kinds)
        if layout.kind != "onehot" or not are_plain:
            return _CELL_BYTES
        return 16 + 4 * max((kind.bit_width // 8 for kind in kinds), default=0)

    def frames(self, layout: Layout) -> Iterator[Frame]:
        names = self._schema.names
        if layout.items:
            wanted = {str(layout.name_of(i)).casefold() for i in layout.used_columns}
            wanted |= {name[:at] for name in wanted for at, letter in enumerate(name) if letter == "."}  # their structs
            names = [name for name in names if name.strip().casefold() in wanted] or names[:1]
        room = _CHUNKS_A_BATCH * self.reading.chunk_bytes
        tables, n_rows = self._tables(names, min(room // self._value_bytes(layout), _MOST_VALUES)), 0
        while True:
            if not self.reading.may_hold_a_file:  # Arrow's allocator would keep tens of megabytes
                self._pa.default_memory_pool().release_unused()
            with self._decoding():
                if (table := next(tables, None)) is None:
                    return
            for rows in slabs(table.num_rows, -(-table.num_rows // self.reading.n_parts)):
                yield self._frame(table[rows], n_rows + rows.start)
            n_rows += table.num_rows
            del table


class ParquetReader(_ArrowReader):
    format = "Parquet"

    def __init__(self, stream: Peekable, part: Part) -> None:
        super().__init__(part)
        if part.facts["compression"]:
            self.reading.need_memory("a Parquet file that is compressed as a whole")
        self._parquet, self._bytes = require("pyarrow.parquet", "parquet"), stream.whole_file()
        with self._decoding():
            self._file = self._open(buffer_size=_BUFFER_BYTES)
            self._schema = self._file.schema_arrow

    def _open(self, unit: str = "us", **options: Any) -> Any:
        """`unit` is that of the times which Spark and Hive store as INT96."""
        return self._parquet.ParquetFile(
            self._bytes, pre_buffer=False, page_checksum_verification=True, coerce_int96_timestamp_unit=unit, **options
        )

    def _time_unit(self, names: list[str]) -> str:
        """Nanoseconds keep every digit, but pyarrow lets a year beyond 1678 to 2261 wrap around in them."""
        schema, compute = self._file.metadata.schema, require("pyarrow.compute", "parquet")
        stored = (schema.column(i) for i in range(len(schema)))
        paths = [c.path for c in stored if c.physical_type == "INT96" and {c.path, c.path.partition(".")[0]} & {*names}]
        if not set(paths) <= set(names):  # within a list or a struct
            return "us"
        if not paths:
            return "ns"
        for batch in self._file.iter_batches(columns=paths, use_threads=False):
            for times in batch.columns:
                if (compute.max(compute.abs(times.cast("int64"))).as_py() or 0) >= 2**63 // 1000:
                    return "us"
        return "ns"

    def _first_tables(self, names: list[str] | None, n_rows: int) -> Iterator[Any]:
        for number in range(self._file.metadata.num_row_groups):
            if self._file.metadata.row_group(number).num_rows:
                yield from self._file.iter_batches(n_rows, row_groups=[number], columns=names, use_threads=False)

    def _tables(self, names: list[str], n_values: int) -> Iterator[Any]:
        metadata, types = self._file.metadata, self._pa.types
        options: dict[str, Any]
        if self.reading.is_streamed:
            options = {"buffer_size": min(max(self.reading.chunk_bytes // max(len(names), 1), 1 << 12), _BUFFER_BYTES)}
        else:  # a dictionary can be as large as its row group
            is_text = (types.is_string, types.is_large_string)
            texts = [field.name for field in self._schema if any(test(field.type) for test in is_text)]
            options = {"read_dictionary": texts, "buffer_size": 0 if texts else _BUFFER_BYTES}
        file, wanted = self._open(self._time_unit(names), metadata=metadata, **options), set(names)
        use_threads = not self.reading.is_streamed and self.reading.run.n_threads > 1
        # Each batch takes some time for each of its distinct values, so small groups of rows are read together.
        # Older versions of pyarrow cannot do that for all nested columns.
        is_nested = any(field.type.num_fields for field in self._schema if field.name in wanted)
        most_joined = 0 if self.reading.is_streamed or is_nested else _JOINED_BATCHES * n_values
        joined, n_joined = list[int](), 0
        for number in range(metadata.num_row_groups):
            group = metadata.row_group(number)
            chunks = map(group.column, range(group.num_columns))
            n_held = sum(c.num_values for c in chunks if c.path_in_schema in wanted or c.num_values > group.num_rows)
            n_held = max(n_held, group.num_rows)
            if joined and n_joined + n_held > most_joined:
                yield file.read_row_groups(joined, names, use_threads=use_threads)
                joined, n_joined = [], 0
            if n_held > most_joined:
                size = max(max(n_values, most_joined) * group.num_rows // n_held, 1)
                yield from file.iter_batches(size, row_groups=[number], columns=names, use_threads=use_threads)
            elif group.num_rows:
                joined.append(number)
                n_joined += n_held
        if joined:
            yield file.read_row_groups(joined, names, use_threads=use_threads)

    def wide_flags(self, shared: Layout) -> Batches | None:
        """Read a wide one-hot table some columns at a time, holding each row group as bits; or None if that is unfit.

        To read a few rows of all the columns would cost about one call of pyarrow for each cell.
        """
        if not self.reading.is_streamed or shared.kind != "onehot":
            return None
        if self.partitions or shared.fields or self.options.na_values:
            return None
        layout = self.bound_to(frame := of_arrow(self._schema.empty_table()), shared)
        names, metadata = [str(frame.labels[i]) for i in layout.item_columns], self._file.metadata
        room, value_bytes = _CHUNKS_A_BATCH * self.reading.chunk_bytes, self._value_bytes(layout)
        n_rows = max((metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)), default=0)
        fits = n_rows * max(len(names) // 8, 8 * value_bytes) <= room  # as bits, and eight columns as they are stored
        if len(names) < _WIDE_COLUMNS or value_bytes == _CELL_BYTES or not fits:
            return None
        return self._by_columns(names, layout, min(room // 2 // value_bytes, _MOST_VALUES))

    def _by_columns(self, names: list[str], layout: Layout, n_values: int) -> Batches:
        labels, first_row = column_labels(names, self.options.policy), 1
        for number in range(self._file.metadata.num_row_groups):
            n_rows = self._file.metadata.row_group(number).num_rows
            bits, step = np.empty((n_rows, -(-len(names) // 8)), np.uint8), max(n_values // max(8 * n_rows, 1), 1)
            for byte in range(0, bits.shape[1], step):
                some = slice(8 * byte, 8 * (byte + step))
                with self._decoding():
                    table = self._file.read_row_group(number, names[some], use_threads=False)
                frame = of_arrow(table.select(names[some]).replace_schema_metadata())
                indptr, ids = matrices.read_columns(
                    frame, range(len(names[some])), labels[some], first_row, self.reading.run
                )
                flags = np.zeros((n_rows, len(names[some])), bool)
                flags[np.repeat(np.arange(n_rows), np.diff(indptr)), ids] = True
                bits[:, byte : byte + step] = np.packbits(flags, axis=1)
            for rows in slabs(n_rows, max(4 * n_values // len(names), 1)):
                indptr, ids, _ = flagged_rows(np.unpackbits(bits[rows], axis=1, count=len(names)), self.reading.run)
                yield Batch(ids, labels, indptr), layout
            first_row += n_rows


class FeatherReader(_ArrowReader):
    """Arrow's own file, and its stream."""

    format = "Feather"

    def __init__(self, stream: Peekable, part: Part) -> None:
        super().__init__(part)
        if not stream.is_a_plain_file():
            self.reading.need_memory("a Feather file that is compressed as a whole")
        self._is_stream, self._bytes = not stream.head.startswith(b"ARROW1"), stream.whole_file()
        with self._decoding():
            self._schema = self._open().schema

    def _open(self) -> Any:
        self._bytes.seek(0)
        ipc = require("pyarrow.ipc", "parquet")
        options = ipc.IpcReadOptions(use_threads=not self.reading.is_streamed)
        if self._is_stream:
            return ipc.open_stream(self._bytes, options=options)
        return ipc.open_file(self._bytes, options=options)

    def _batches(self, names: list[str] | None) -> Iterator[Any]:
        file = self._open()
        for batch in file if self._is_stream else map(file.get_batch, range(file.num_record_batches)):
            batch.validate(full=True)  # Arrow maps the bytes as they are, and its kernels trust them
            self._warn_if_too_large(batch.get_total_buffer_size())
            yield self._without_views(batch if names is None else batch.select(names))
            del batch

    def _first_tables(self, names: list[str] | None, n_rows: int) -> Iterator[Any]:
        return (batch.slice(0, n_rows) for batch in self._batches(names) if batch.num_rows)

    def _tables(self, names: list[str], n_values: int) -> Iterator[Any]:
        for batch in self._batches(names):
            n_held = max(batch.get_total_buffer_size() // 8, batch.num_rows * batch.num_columns, 1)
            size = max(n_values * batch.num_rows // n_held, 1)
            for first in range(0, batch.num_rows, size):
                yield batch.slice(first, size)
            del batch

    def _without_views(self, batch: Any) -> Any:
        """polars writes text as views, which pyarrow can open from version 15 on, but convert only from 18."""
        if int(self._pa.__version__.partition(".")[0]) >= 18 or "_view" not in str(batch.schema.types):
            return batch
        try:
            polars = require("polars", "polars")
        except ImportError:
            raise self._pa.ArrowNotImplementedError("its text is stored as views") from None
        stream = self._pa.Table.from_batches([batch]).__arrow_c_stream__
        return polars.DataFrame(SimpleNamespace(__arrow_c_stream__=stream)).to_arrow()

    def _warn_if_too_large(self, batch_bytes: int) -> None:
        if not self.reading.may_hold_a_file and batch_bytes > 2 * _CHUNKS_A_BATCH * self.reading.chunk_bytes:
            problem = say("This Feather file's record batches are large for {memory_limit}, and each is read whole.")
            self.reading.warn(say("{} To keep the limit, write it with a smaller chunksize, or as Parquet.", problem))
