"""Writing a result: the choice of its format and writer."""

from __future__ import annotations

import contextlib
import io
import os
from typing import IO, TYPE_CHECKING, Any, get_args

from lshfim._common import checks
from lshfim._common.errors import InputError, require, warn
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import encodable, say
from lshfim._common.types import Format, TableFormat
from lshfim._kernels.base import Run
from lshfim._readers.compression import suffix_of
from lshfim._results.arrow import ArrowColumns, plain_arrow
from lshfim._results.contents import Caption, Contents
from lshfim._results.output_files import opened

if TYPE_CHECKING:
    from lshfim._results import metadata, report, text_formats, workbook
else:
    metadata = LazyModule("lshfim._results.metadata")
    report = LazyModule("lshfim._results.report")
    text_formats = LazyModule("lshfim._results.text_formats")
    workbook = LazyModule("lshfim._results.workbook")
FORMATS = get_args(Format)
TABLE_FORMATS = get_args(TableFormat)
BINARY_FORMATS = ("parquet", "xlsx")
CAPTIONED_FORMATS = ("xlsx", "html")
_SUFFIXES = {".ndjson": "jsonl", ".dat": "fimi", ".pq": "parquet", ".htm": "html"} | {
    f".{name}": name for name in FORMATS
}


def _write_parquet(contents: Contents, file: IO[bytes]) -> None:
    parquet = require("pyarrow.parquet", "parquet")
    with contextlib.ExitStack() as stack:
        writer = None
        for columns in contents.batches:
            table = plain_arrow(ArrowColumns(columns))
            if writer is None:
                schema = table.schema
                if contents.facts:
                    schema = schema.with_metadata(metadata.metadata_of(contents, list(columns)))
                writer = stack.enter_context(parquet.ParquetWriter(file, schema, write_page_checksum=True))
            writer.write_table(table)


def _suffix(path: Any) -> str:
    return suffix_of(os.fsdecode(path)) if isinstance(path, str | bytes | os.PathLike) else ""


def named_format(path: Any) -> str | None:
    """The format that a file's name stands for, if any."""
    return _SUFFIXES.get(_suffix(path))


def format_of(path: Any, format: str | None, default: str | None = None, formats: tuple[str, ...] = FORMATS) -> str:
    if format is not None:
        return checks.choice("format", format, formats)
    suffix = _suffix(path)
    if default is not None and suffix in ("", ".txt", ".out"):
        return default
    if _SUFFIXES.get(suffix) in formats:
        return _SUFFIXES[suffix]
    if suffix in _SUFFIXES:
        raise InputError(f"{suffix} is for itemsets and rules. Here the format must be one of {', '.join(formats)}.")
    raise InputError(
        say("The format cannot be told from the file's name. Pass {format=} one of {}.", ", ".join(formats))
    )


def format_for(kind: str, path: Any, format: str | None) -> str:
    return format_of(path, format, formats=FORMATS if kind in ("itemsets", "rules") else TABLE_FORMATS)


def checked_caption(format: str, title: object, note: object) -> Caption:
    for name, text in (("title", title), ("note", note)):
        if not isinstance(text, str | None):
            raise InputError(checks.must_be(name, "a text", text))
    if (title or note) and format not in CAPTIONED_FORMATS:
        warn(say("The {} format has no place for {title} or {note}. The formats html and xlsx show them.", format))
    return Caption(encodable(str(title or "")), encodable(str(note or "")))


def write(contents: Contents, path: Any, format: str, run: Run) -> None:
    with opened(path) if isinstance(path, str | bytes | os.PathLike) else contextlib.nullcontext(path) as file:
        is_text = isinstance(file, io.TextIOBase)
        if format in BINARY_FORMATS and is_text:
            raise InputError(f"The {format} format is binary. Open the file with mode 'wb', or pass a path.")
        put = (lambda lines: file.write(lines.decode())) if is_text else file.write
        if format == "parquet":
            _write_parquet(contents, file)
        elif format == "xlsx":
            workbook.write_workbook(contents, file)
        elif format == "html":
            report.write_report(contents, put)
        else:
            text_formats.write_text(contents, format, put, run)
