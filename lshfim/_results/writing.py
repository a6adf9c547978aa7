"""Writing results as CSV, JSON, FIMI, SPMF or Parquet, in batches."""

from __future__ import annotations

import contextlib
import importlib
import io
import json
import math
import os
import re
import shutil
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import IO, Any, get_args

import numpy as np

from lshfim import _checks
from lshfim._errors import InputError, require
from lshfim._kernels.results import text_lines
from lshfim._messages import say
from lshfim._results.arrow import export_stream, label_texts
from lshfim._results.columns import Columns, SetColumn
from lshfim._types import Format, Labels

FORMATS = get_args(Format)
_SUFFIXES = {".ndjson": "jsonl", ".dat": "fimi", ".pq": "parquet"} | {f".{name}": name for name in FORMATS}
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}

# A line of each format, as text and column names in turn; one for itemsets and one for rules.
_LINES = {
    "fimi": (
        ("", "itemsets", " (", "count", ")\n"),
        ("", "antecedents", " ==> ", "consequents", " (", "count", ", ", "confidence", ", ", "lift", ")\n"),
    ),
    "spmf": (
        ("", "itemsets", " #SUP: ", "count", "\n"),
        (
            "",
            "antecedents",
            " ==> ",
            "consequents",
            " #SUP: ",
            "count",
            " #CONF: ",
            "confidence",
            " #LIFT: ",
            "lift",
            "\n",
        ),
    ),
}
_BARE_WORD = re.compile(r'[^\s"(#=+@-][^\s"]*|-?\d+')


def _json_label(label: Any, as_text: str) -> str:
    if isinstance(label, np.generic):
        label = label.item()
    is_native = isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label))
    return json.dumps(label if is_native else as_text, ensure_ascii=False)


def _word(label: Hashable, as_text: str) -> str:
    """A label between spaces. One that could be taken for two, for markup or for a formula is quoted as in JSON."""
    is_bare = _BARE_WORD.fullmatch(as_text) and as_text.isprintable()
    return as_text if is_bare else json.dumps(as_text, ensure_ascii=False)


def _spell_labels(labels: Labels, format: str) -> tuple[bytes, ...]:
    words = map(_word if format in _LINES else _json_label, labels, label_texts(labels))
    if format == "csv":
        words = map(lambda word: word.replace('"', '""'), words)  # noqa: C417
    return tuple(word.encode(errors="backslashreplace") for word in words)


def _line(columns: Columns, format: str) -> tuple[str, ...]:
    """In CSV and JSON a set is a JSON array. That is unambiguous, and no spreadsheet takes it for a formula."""
    if format in _LINES:
        return _LINES[format]["itemsets" not in columns]
    opening, closing = ('"[', ']"') if format == "csv" else ("[", "]")
    line, between = [], {"csv": "", "json": ",\n{", "jsonl": "{"}[format]
    for name, column in columns.items():
        is_sets = isinstance(column, SetColumn)
        line += [between + ("" if format == "csv" else f'"{name}":') + opening * is_sets, name]
        between = closing * is_sets + ","
    return (*line, between[:-1] + {"csv": "\n", "json": "}", "jsonl": "}\n"}[format])


def _text(batches: Iterable[Columns], labels: Labels, format: str) -> Iterator[bytes]:
    spelled = _spell_labels(labels, format)

    def field(column: Any) -> text_lines.Field:
        if isinstance(column, SetColumn):
            column = column.packed()
            return text_lines.Items(column.offsets, column.item_ids, spelled, b" " if format in _LINES else b",")
        if column.dtype.kind == "f":
            return text_lines.Floats(np.ascontiguousarray(column), b"null" if format.startswith("json") else None)
        return text_lines.Counts(np.ascontiguousarray(column))

    for number, columns in enumerate(batches):
        parts = _line(columns, format)
        lines = text_lines.format_lines(
            [field(columns[part]) if i % 2 else text_lines.Field(part.encode()) for i, part in enumerate(parts)]
        )
        if number == 0 and format == "csv":
            lines = ",".join(columns).encode() + b"\n" + lines
        yield b"[" + lines[1:] if number == 0 and format == "json" else lines
    if format == "json":
        yield b"\n]\n"


class ArrowStreamOnly:
    """Columns that offer only the Arrow stream, so that no consumer takes them for a sequence."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return export_stream(self._columns, len(self._columns["count"]))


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


def write(batches: Iterable[Columns], labels: Labels, path: Any, format: str | None) -> None:
    """There must be at least one batch, if only an empty one."""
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
            for lines in _text(batches, labels, format):
                file.write(lines.decode() if is_text else lines)


class _Unnamed:
    """Hides the temporary name, which gzip would store in its header."""

    def __init__(self, file: IO[bytes]) -> None:
        self.write: Callable[[bytes], int] = file.write
        self.flush = file.flush
