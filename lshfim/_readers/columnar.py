"""Parquet, through pyarrow, a batch of rows at a time."""

from collections.abc import Iterator
from typing import Any

from lshfim._data.coding import LabelledRows
from lshfim._data.frames import need_frame
from lshfim._errors import InputError, require
from lshfim._readers.frames import choose_layout, read_frame
from lshfim._readers.reading import Reading
from lshfim._readers.streams import Peekable

_VALUE_BYTES = 16  # of a chunk's budget


def read_parquet(stream: Peekable, reading: Reading) -> Iterator[LabelledRows]:
    parquet, pa = require("pyarrow.parquet", "parquet"), require("pyarrow", "parquet")
    reading.decided["format"] = "parquet"
    if reading.decided["compression"]:
        reading.need_memory("a Parquet file that is compressed as a whole")
    try:
        file = parquet.ParquetFile(stream.whole_file(), buffer_size=1 << 18, pre_buffer=False)
        yield from _chunks(file, pa, reading)
    except (pa.ArrowException, OSError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise InputError(f"The Parquet file is truncated or damaged ({error}). Copy or write it again.") from error


def _chunks(file: Any, pa: Any, reading: Reading) -> Iterator[LabelledRows]:
    schema, metadata = file.schema_arrow, file.metadata
    wanted = {*map(str, reading.options.transaction_columns), str(reading.options.item)}
    index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
    names = [name for name in schema.names if name not in index or name in wanted]
    layout, positions = choose_layout(need_frame(schema.empty_table().select(names)), reading)
    names = [names[i] for i in positions]
    first_row = 0
    for number in range(metadata.num_row_groups):
        group = metadata.row_group(number)
        n_values = sum(group.column(i).num_values for i in range(group.num_columns))
        size = max(reading.chunk_bytes // _VALUE_BYTES * group.num_rows // max(n_values, 1), 1)
        for batch in file.iter_batches(size, row_groups=[number], columns=names, use_threads=False):
            yield from read_frame(need_frame(pa.Table.from_batches([batch]).select(names)), layout, first_row, reading)
            first_row += batch.num_rows
