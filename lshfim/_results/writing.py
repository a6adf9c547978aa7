"""Writing results as CSV, JSON, FIMI, SPMF or Parquet, in batches."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, get_args

from lshfim import _checks
from lshfim._errors import InputError, require
from lshfim._kernels.base.runtime import Run
from lshfim._messages import say
from lshfim._results.arrow import export_stream
from lshfim._results.columns import Columns
from lshfim._results.text_formats import write_text
from lshfim._types import Array, Format, Labels

FORMATS = get_args(Format)
_SUFFIXES = {".ndjson": "jsonl", ".dat": "fimi", ".pq": "parquet"} | {f".{name}": name for name in FORMATS}
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


class ArrowStreamOnly:
    """Columns that offer only the Arrow stream, so that no consumer takes them for a sequence."""

    def __init__(self, columns: Columns, as_views: bool = False) -> None:
        self._columns, self._as_views = columns, as_views

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return export_stream(self._columns, len(self._columns["count"]), self._as_views)


def plain_arrow(source: Any) -> Any:
    """An Arrow table whose lists hold the labels themselves and not a dictionary, which every tool can take."""
    pa = require("pyarrow", "arrow")
    table = pa.table(source)
    for i, field in enumerate(table.schema):
        if pa.types.is_large_list(field.type) and pa.types.is_dictionary(field.type.value_type):
            table = table.set_column(i, field.name, table.column(i).cast(pa.large_list(pa.string())))
    return table


def _write_parquet(batches: Iterable[Columns], file: IO[bytes]) -> None:
    parquet = require("pyarrow.parquet", "parquet")
    with contextlib.ExitStack() as stack:
        writer = None
        for columns in batches:
            table = plain_arrow(ArrowStreamOnly(columns))
            writer = writer or stack.enter_context(parquet.ParquetWriter(file, table.schema))
            writer.write_table(table)


@contextlib.contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device cannot be replaced
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise PermissionError(13, "Permission denied", path)
    temporary = os.path.join(os.path.dirname(target), f".lshfim-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if os.path.exists(target):
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.remove(temporary)
        if isinstance(error, OSError) and error.errno and error.filename in (None, temporary):
            error.filename = path
        raise


def format_of(path: Any, format: str | None, default: str | None = None) -> str:
    if format is not None:
        return _checks.choice("format", format, FORMATS)
    name = os.fsdecode(path).lower() if isinstance(path, str | bytes | os.PathLike) else ""
    stem, suffix = os.path.splitext(name)
    suffix = os.path.splitext(stem)[1] if suffix in _COMPRESSORS else suffix
    if default is not None and suffix in ("", ".txt", ".out"):
        return default
    if suffix not in _SUFFIXES:
        raise InputError(
            say("The format cannot be told from the file's name. Pass {format=} one of {}.", ", ".join(FORMATS))
        )
    return _SUFFIXES[suffix]


def write(batches: Iterable[Columns], labels: Labels, ids: Array, path: Any, format: str | None, run: Run) -> None:
    """There must be at least one batch, if only an empty one. `ids` ascend, and include all that the batches have."""
    format = format_of(path, format)
    with contextlib.ExitStack() as stack:
        file = path
        if isinstance(path, str | bytes | os.PathLike):
            path = os.path.expanduser(os.fsdecode(path))
            file = stack.enter_context(replacing(path))
            if compressor := _COMPRESSORS.get(os.path.splitext(path)[1].lower()):
                file = stack.enter_context(importlib.import_module(compressor).open(_Unnamed(file), "wb"))
        is_text = isinstance(file, io.TextIOBase)
        if format == "parquet" and is_text:
            raise InputError("Parquet is binary. Open the file with mode 'wb', or pass a path.")
        if format == "parquet":
            _write_parquet(batches, file)
        else:
            put = (lambda lines: file.write(lines.decode())) if is_text else file.write
            write_text(batches, labels, ids, format, put, run)


class _Unnamed:
    """Hides the temporary name, which gzip would store in its header."""

    def __init__(self, file: IO[bytes]) -> None:
        self.write: Callable[[bytes], int] = file.write
        self.flush = file.flush
