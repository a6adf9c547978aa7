"""Where a command's result goes, and in what format and order."""

import contextlib
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from lshfim._cli.flag_spelling import as_flags
from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.messages import message_of, printable, respelled
from lshfim._readers.folders import files_in
from lshfim._readers.places import Place
from lshfim._results import output_files, writing
from lshfim._results.table import Table, summary_of, table_lines, write_whole

_TERMINAL_ROWS = 50


def output_format(arguments: Namespace, formats: tuple[str, ...] = writing.FORMATS, flag: str = "-o") -> str:
    """Choose the format and check the output. This comes before the mining, so that a mistake costs no time."""
    path, format = getattr(arguments, "output", "-"), getattr(arguments, "format", None)
    checks.limit("limit", getattr(arguments, "limit", None), 0)
    if path != "-":
        check_output_path(path, arguments, flag)
        format = format or writing.format_of(path, None, "csv", formats)
    elif format in writing.BINARY_FORMATS and sys.stdout.isatty():
        raise InputError(f"The {format} format is binary. Write it to a file with {flag}.")
    format = format or ("table" if sys.stdout.isatty() else "csv")
    if format not in ("table", *writing.CAPTIONED_FORMATS):  # This warns once, and before the mining.
        writing.checked_caption(format, vars(arguments).pop("title", None), vars(arguments).pop("note", None))
    return format


def _reads(source: str, path: str) -> bool:
    """Whether reading the source reads this file: as itself, as a file of that folder, or as standard input."""
    if source == "-":
        with contextlib.suppress(AttributeError, OSError, ValueError):  # Standard input may be closed, or no file.
            return os.path.samestat(os.fstat(sys.stdin.fileno()), os.stat(path))
        return False
    files = files_in(Place(os.path.expanduser(source)), note=lambda _: None, warn=lambda _: None)
    return any(os.path.exists(file.path) and os.path.samefile(file.path, path) for file in files)


def check_output_path(path: str, arguments: Namespace, flag: str) -> None:
    inputs = [getattr(arguments, name) for name in ("file", "result", "catalog") if name in arguments]
    if os.path.isfile(path) and any(_reads(name, path) for name in inputs):
        raise InputError(
            f"The output would replace the input. Give {flag} another name, outside any folder that is read."
        )
    output_files.compressor_for(path)


def summary_for(result: Table[Any]) -> str:
    return respelled(summary_of(result), as_flags)


def tell_if_empty(result: Table[Any], format: str) -> None:
    """A table says why in its caption."""
    if len(result) == 0 and format != "table":
        print(f"lshfim: {summary_for(result)}", file=sys.stderr)


def _captioned_table(result: Table[Any], arguments: Namespace, is_cut: bool) -> Iterator[str]:
    for name in ("title", "note"):
        yield from map(printable, getattr(arguments, name, "").splitlines())
    yield summary_for(result)
    yield from table_lines(result[:_TERMINAL_ROWS] if is_cut else result)
    if is_cut and len(result) > _TERMINAL_ROWS:
        yield f"... and {len(result) - _TERMINAL_ROWS:,} more. For all of them, use --format table, -o FILE or a pipe."


def output_of(arguments: Namespace) -> Any:
    path = getattr(arguments, "output", "-")
    return getattr(sys.stdout, "buffer", sys.stdout) if path == "-" else path


def sorted_by(result: Any, column: str) -> Any:
    try:
        return result.sorted(column)
    except InputError as error:  # it names `by`, which is another flag here
        raise InputError(respelled(message_of(error), lambda _: "--sort")) from None


def emit(result: Any, format: Any, arguments: Namespace, is_ranked: bool) -> None:
    if "sort" in arguments:
        result = sorted_by(result, arguments.sort)
    elif (format in ("table", "html") or "limit" in arguments) and not is_ranked:
        result = result.sorted()
    result = result[: arguments.limit] if "limit" in arguments else result
    path = getattr(arguments, "output", "-")
    if format != "table":
        n_jobs = getattr(arguments, "n_jobs", -1)
        title, note = (getattr(arguments, name, None) for name in ("title", "note"))
        write_whole(result, output_of(arguments), format, None if n_jobs == -1 else n_jobs, title, note)
    elif path == "-":
        is_cut = not {"format", "limit"} & set(vars(arguments))
        sys.stdout.writelines(f"{line}\n" for line in _captioned_table(result, arguments, is_cut))
    else:
        with output_files.opened(path) as file:
            lines = _captioned_table(result, arguments, is_cut=False)
            file.writelines(f"{line}\n".encode(errors="backslashreplace") for line in lines)
