"""The lines of CSV, JSON, FIMI and SPMF, and how each spells a label."""

import json
import math
import re
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from lshfim._common.types import Array, Labels
from lshfim._kernels.base import Run
from lshfim._kernels.data import occurring_ids
from lshfim._kernels.results import Counts, Field, Floats, Items, Words, write_lines
from lshfim._results.arrow import label_spelling
from lshfim._results.columns import Column, Columns, LabelColumn, OptionalLabelColumn, SetColumn, TextColumn
from lshfim._results.contents import Contents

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
_BARE_CELL = re.compile(r'[^\s"=+@\uff1d\uff0b\uff20\uff0d-](.*\S)?|-\d+')  # The four are full-width forms.
# Where the separator is ";", our quotes are not at a cell's start, and so a label's ";" starts a new cell.
_RISKY_SEMICOLON = re.compile(r";(?! *\w)")
_CELL_MARKS = re.compile(r'[",;]')  # Some spreadsheets split at a semicolon.


def json_label(label: Any, as_text: str) -> str:
    if isinstance(label, np.generic) and label.dtype.kind not in "Mm":  # item() makes nanoseconds a bare int.
        label = label.item()
    is_native = isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label))
    return json.dumps(label if is_native else as_text, ensure_ascii=False)


def csv_label(label: Hashable, as_text: str) -> str:
    """A label as JSON, of which no part can become a cell that starts like a formula. JSON escapes a tab itself."""
    text = json_label(label, as_text)
    return _RISKY_SEMICOLON.sub(r"\\u003b", text) if ";" in text else text


def _word(label: Hashable, as_text: str) -> str:
    """A label between spaces. One that could be taken for two, for markup or for a formula is quoted as in JSON."""
    is_bare = _BARE_WORD.fullmatch(as_text) and as_text.isprintable()
    return as_text if is_bare else json.dumps(as_text, ensure_ascii=False)


def csv_cell(label: Hashable, as_text: str) -> str:
    """A label alone in a CSV cell. One that looks like a formula, or has hidden characters, is quoted as in JSON."""
    is_harmless = _BARE_CELL.fullmatch(as_text) and as_text.isprintable() and not _RISKY_SEMICOLON.search(as_text)
    text = as_text if is_harmless or isinstance(label, int | float) else csv_label(as_text, as_text)
    return '"' + text.replace('"', '""') + '"' if _CELL_MARKS.search(text) else text


def csv_text(text: Hashable, as_text: str) -> str:
    """A cell of a user's column, in which an empty text is a missing value."""
    return as_text and csv_cell(text, as_text)


def _words(labels: Labels, ids: Array, format: str, alone_in: LabelColumn | None = None) -> Words:
    """Only the labels with these ids are spelled. In an optional column, the id after the last label's is a blank."""
    is_alone, has_blank = alone_in is not None, isinstance(alone_in, OptionalLabelColumn)
    cell = csv_text if isinstance(alone_in, TextColumn) else csv_cell
    wanted, separator = [*map(labels.__getitem__, ids.tolist())], " " if format in _LINES else ","
    spell = {"fimi": _word, "spmf": _word, "csv": cell if is_alone else csv_label}.get(format, json_label)
    words: Iterable[str] = map(str, wanted)
    if set(map(type, wanted)) != {int}:
        words = map(spell, wanted, map(label_spelling(labels), wanted))
    if has_blank:
        words, ids = [*words, "" if format == "csv" else "null"], np.append(ids, len(labels))
    text = "\n".join([*words, ""])  # No word has a line feed, since JSON's quoting escapes it.
    encoded = (text.replace('"', '""') if format == "csv" and not is_alone else text).encode(errors="backslashreplace")
    sizes = np.diff(np.flatnonzero(np.frombuffer(encoded, np.uint8) == ord("\n")), prepend=-1).astype(np.int64)
    return Words(len(labels) + has_blank, ids, encoded.replace(b"\n", separator.encode()), sizes)


def _line(columns: Columns, format: str) -> tuple[str, ...]:
    """A line's fixed texts, with the name of a column between each two.

    In CSV and JSON a set is a JSON array. That is unambiguous, and no spreadsheet takes it for a formula.
    """
    if format in _LINES:
        return _LINES[format]["itemsets" not in columns]
    opening, closing = ('"[', ']"') if format == "csv" else ("[", "]")
    start, end = {"csv": ("", "\n"), "json": (",\n{", "}"), "jsonl": ("{", "}\n")}[format]
    line = [start]
    for number, (name, column) in enumerate(columns.items()):
        if number > 0:
            line[-1] += ","
        if format != "csv":
            line[-1] += f'"{name}":'
        if isinstance(column, SetColumn):
            line[-1] += opening
            line += [name, closing]
        else:
            line += [name, ""]
    line[-1] += end
    return tuple(line)


def _field(column: Column, after: bytes, words: Words, format: str) -> Field:
    if isinstance(column, SetColumn):
        column = column.packed()
        return Items(column.offsets, column.item_ids, words, after)
    if isinstance(column, np.ndarray) and column.dtype.kind == "i" and column.min(initial=0) < 0:
        # The kernel for counts writes no sign.
        values, places = np.unique(column, return_inverse=True)
        column = LabelColumn(places.astype(np.int32), tuple(values.tolist()))
    if isinstance(column, LabelColumn):
        n_labels, has_blank = len(column.labels), isinstance(column, OptionalLabelColumn)
        ids = np.where(column.ids < 0, np.int32(n_labels), column.ids) if has_blank else column.ids
        used = occurring_ids(ids, n_labels + 1)
        words = _words(column.labels, used[used < n_labels], format, alone_in=column)
        return Items(np.arange(len(column) + 1, dtype=np.int64), ids, words, after)
    if column.dtype.kind == "f":
        return Floats(np.ascontiguousarray(column), after, b"null" if format.startswith("json") else None)
    return Counts(np.ascontiguousarray(column), after)


def write_text(contents: Contents, format: str, write: Callable[[bytes], object], run: Run) -> None:
    words, is_started = _words(contents.labels, contents.ids, format), False

    def write_array(lines: bytes) -> None:
        """Each line of JSON starts with a comma, which in the first line gives way to the opening bracket."""
        nonlocal is_started
        write(lines if is_started else b"[" + lines[1:])
        is_started = True

    for number, columns in enumerate(contents.batches):
        if number == 0 and format == "csv":
            write(",".join(columns).encode() + b"\n")
        lead, *rest = _line(columns, format)
        fields = [Field(lead.encode())] if lead else []
        fields += [
            _field(columns[name], after.encode(), words, format)
            for name, after in zip(rest[::2], rest[1::2], strict=True)
        ]
        write_lines(tuple(fields), write_array if format == "json" else write, run)
        del fields, columns  # Free this batch before the next one is made.
    if format == "json":
        write(b"\n]\n" if is_started else b"[\n]\n")
