"""Parquet and Feather, through pyarrow, a batch of rows at a time."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

from lshfim._data.frames import Frame, of_arrow
from lshfim._data.layout import Layout
from lshfim._errors import InputError, require
from lshfim._readers.guess.evidence import SAMPLE_CELLS, SAMPLE_ROWS
from lshfim._readers.reading import Part
from lshfim._readers.streams import Peekable
from lshfim._readers.typed import TypedReader

_VALUE_BYTES = 16  # of a chunk's budget


class _ArrowReader(TypedReader):
    format: str

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self._pa = require("pyarrow", "parquet")
        part.facts["format"] = self.format.lower()

    @contextlib.contextmanager
    def _decoding(self) -> Iterator[None]:
        """Only what pyarrow says of the file's bytes is put down to the file."""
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
    def _schema(self) -> Any: ...

    @abstractmethod
    def _tables(self, names: list[str] | None, n_rows: int | None) -> Iterator[Any]:
        """Tables or record batches of these columns: about `n_rows` in each, or as many as a chunk holds."""

    def first_rows(self) -> Frame:
        n_rows = min(max(SAMPLE_CELLS // max(len(self._schema()), 1), 21), SAMPLE_ROWS)
        with self._decoding():
            table = next(self._tables(None, n_rows), None)
        return of_arrow(self._schema().empty_table() if table is None else table.slice(0, n_rows), 0, self.partitions)

    def frames(self, layout: Layout) -> Iterator[Frame]:
        names = self._schema().names
        if layout.item is not None:
            wanted = {str(layout.name_of(i)).casefold() for i in (*layout.keys, layout.item)}
            names = [name for name in names if name.strip().casefold() in wanted] or names[:1]
        tables, n_rows = self._tables(names, None), 0
        while True:
            with self._decoding():
                if (table := next(tables, None)) is None:
                    return
            yield of_arrow(table.replace_schema_metadata(self._schema().metadata), n_rows, self.partitions)
            n_rows += table.num_rows


class ParquetReader(_ArrowReader):
    format = "Parquet"

    def __init__(self, stream: Peekable, part: Part) -> None:
        super().__init__(part)
        if part.facts["compression"]:
            self.reading.need_memory("a Parquet file that is compressed as a whole")
        self._parquet, self._bytes = require("pyarrow.parquet", "parquet"), stream.whole_file()
        with self._decoding():
            self._file = self._parquet.ParquetFile(self._bytes, buffer_size=1 << 18, pre_buffer=False)
            self._arrow_schema = self._file.schema_arrow

    def _schema(self) -> Any:
        return self._arrow_schema

    def _tables(self, names: list[str] | None, n_rows: int | None) -> Iterator[Any]:
        file, metadata, types = self._file, self._file.metadata, self._pa.types
        texts = [
            field.name for field in self._schema() if types.is_string(field.type) or types.is_large_string(field.type)
        ]
        if texts and n_rows is None and not self.reading.is_streamed:  # a dictionary can be as large as its row group
            file = self._parquet.ParquetFile(self._bytes, metadata=metadata, read_dictionary=texts, pre_buffer=False)
        wanted = set(names or ())
        for number in range(metadata.num_row_groups):
            group = metadata.row_group(number)
            chunks = map(group.column, range(group.num_columns if n_rows is None else 0))
            n_values = sum(c.num_values for c in chunks if c.path_in_schema in wanted or c.num_values > group.num_rows)
            size = n_rows or max(
                self.reading.chunk_bytes // _VALUE_BYTES * group.num_rows // max(n_values, group.num_rows, 1), 1
            )
            if group.num_rows:
                yield from file.iter_batches(size, row_groups=[number], columns=names, use_threads=False)


class FeatherReader(_ArrowReader):
    """Arrow's own file, and its stream."""

    format = "Feather"

    def __init__(self, stream: Peekable, part: Part) -> None:
        super().__init__(part)
        if not stream.is_a_plain_file():
            self.reading.need_memory("a Feather file that is compressed as a whole")
        self._is_stream, self._bytes = not stream.head.startswith(b"ARROW1"), stream.whole_file()
        with self._decoding():
            self._arrow_schema = self._open().schema

    def _open(self) -> Any:
        self._bytes.seek(0)
        ipc = require("pyarrow.ipc", "parquet")
        return ipc.open_stream(self._bytes) if self._is_stream else ipc.open_file(self._bytes)

    def _schema(self) -> Any:
        return self._arrow_schema

    def _tables(self, names: list[str] | None, n_rows: int | None) -> Iterator[Any]:
        file = self._open()
        for batch in file if self._is_stream else map(file.get_batch, range(file.num_record_batches)):
            batch.validate(full=True)  # Arrow maps the bytes as they are, and its kernels trust them
            batch = batch if names is None else batch.select(names)
            size = n_rows or max(
                self.reading.chunk_bytes // 4 * batch.num_rows // max(batch.get_total_buffer_size(), 1), 1
            )
            yield from (batch.slice(first, size) for first in range(0, batch.num_rows, size))
