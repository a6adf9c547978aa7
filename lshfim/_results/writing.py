"""Writing a result: the choice of format, compression, and replacing a file safely."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import shutil
from collections.abc import Callable, Iterator
from typing import IO, Any, get_args

from lshfim import _checks
from lshfim._errors import InputError, require
from lshfim._kernels.base.runtime import Run
from lshfim._messages import say
from lshfim._results.arrow import ArrowColumns, plain_arrow
from lshfim._results.contents import Contents
from lshfim._results.metadata import metadata_of
from lshfim._results.report import write_report
from lshfim._results.text_formats import write_text
from lshfim._results.workbook import write_workbook
from lshfim._types import Format

FORMATS = get_args(Format)
TABLE_FORMATS = ("csv", "json", "jsonl", "parquet", "xlsx")  # which can hold any columns
_SUFFIXES = {".ndjson": "jsonl", ".dat": "fimi", ".pq": "parquet", ".htm": "html"} | {
    f".{name}": name for name in FORMATS
}
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def _write_parquet(contents: Contents, file: IO[bytes]) -> None:
    parquet = require("pyarrow.parquet", "parquet")
    with contextlib.ExitStack() as stack:
        writer = None
        for columns in contents.batches:
            table = plain_arrow(ArrowColumns(columns))
            if writer is None:
                schema = (
                    table.schema.with_metadata(metadata_of(contents, list(columns))) if contents.facts else table.schema
                )
                writer = stack.enter_context(parquet.ParquetWriter(file, schema, write_page_checksum=True))
            writer.write_table(table)


BINARY_WRITERS = {"parquet": _write_parquet, "xlsx": write_workbook}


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


def write(contents: Contents, path: Any, format: str | None, run: Run) -> None:
    format = format_of(path, format)
    if contents.kind == "recommendations":
        _checks.choice("format", format, TABLE_FORMATS)
    with contextlib.ExitStack() as stack:
        file = path
        if isinstance(path, str | bytes | os.PathLike):
            path = os.path.expanduser(os.fsdecode(path))
            file = stack.enter_context(replacing(path))
            if compressor := _COMPRESSORS.get(os.path.splitext(path)[1].lower()):
                file = stack.enter_context(importlib.import_module(compressor).open(_Unnamed(file), "wb"))
        is_text = isinstance(file, io.TextIOBase)
        if format in BINARY_WRITERS and is_text:
            raise InputError(f"The {format} format is binary. Open the file with mode 'wb', or pass a path.")
        if format in BINARY_WRITERS:
            BINARY_WRITERS[format](contents, file)
        else:
            put = (lambda lines: file.write(lines.decode())) if is_text else file.write
            if format == "html":
                write_report(contents, put)
            else:
                write_text(contents, format, put, run)


class _Unnamed:
    """Hides the temporary name, which gzip would store in its header."""

    def __init__(self, file: IO[bytes]) -> None:
        self.write: Callable[[bytes], int] = file.write
        self.flush = file.flush
