"""JSON Lines: an array of items on each line, or an object for each row of a table. Or one array of those."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from lshfim._data.coding import LabelledRows, code_baskets
from lshfim._data.frames import need_frame
from lshfim._errors import InputError, brief
from lshfim._readers.frames import choose_layout, read_frame
from lshfim._readers.labels import trimmed
from lshfim._readers.reading import Reading
from lshfim._readers.text import Text

_CHARACTER_BYTES = 4  # of a chunk's budget: the values are Python objects for a while


def is_json(text: Text, reading: Reading) -> bool:
    if reading.suffix in (".jsonl", ".ndjson", ".json"):
        return True
    first = text.head.lstrip().partition("\n")[0].strip()
    if reading.options.sep is not None or not first.startswith(("[", "{")):
        return False
    try:
        json.loads(first)
    except (ValueError, RecursionError):
        return bool(re.match(r'\[$|\[\s*\[|\[?\s*\{\s*"|\["', first))
    return True


def _parsed(source: str, where: str) -> Any:
    try:
        return json.loads(source)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where} is not valid JSON ({error}). Each line must be one array or one object.") from error


def _batches(text: Text, reading: Reading) -> Iterator[list[Any]]:
    if re.match(r"\s*\[\s*[\[{]", text.head) or re.match(r"\s*\[[ \t]*\n", text.head):
        reading.need_memory("one JSON array")
        yield _parsed("".join(text.lines()), "The file")
        return
    batch, size = [], 0
    for number, line in enumerate(text.lines(), 1):
        if trimmed(line) or reading.options.keep_empty:
            batch.append(_parsed(trimmed(line) or "null", f"Line {number}"))
        size += len(line) * _CHARACTER_BYTES
        if size > reading.chunk_bytes:
            yield batch
            batch, size = [], 0
    yield batch


def _check(records: list[Any], kind: type, first_row: int) -> None:
    for number, record in enumerate(records, first_row + 1):
        if record is not None and type(record) is not kind:
            wanted = "an array of items" if kind is list else "an object"
            raise InputError(f"Record {number} is {brief([record])}, where {wanted} is expected.")


def read_jsonl(text: Text, reading: Reading) -> Iterator[LabelledRows]:
    reading.decided.update(format="jsonl", layout="baskets")
    kind: type | None = None
    layout, names, first_row = "", [], 0
    for records in _batches(text, reading):
        kind = kind or next((dict if isinstance(r, dict) else list for r in records if r is not None), None)
        _check(records, kind or list, first_row)
        if kind is not dict:
            if reading.options.layout not in ("auto", "baskets") or reading.options.item is not None:
                raise InputError("Lines that are arrays are baskets. For another layout, write each row as an object.")
            yield reading.cleaned(code_baskets(records, reading.run))
        elif records:
            keys = list(dict.fromkeys(itertools.chain.from_iterable(filter(None, records))))
            if layout in ("onehot", "categorical") or not layout:  # in these, a later row may bring a new column
                layout, positions = choose_layout(_frame(records, keys), reading)
                names = [keys[i] for i in positions]
            yield from read_frame(_frame(records, names), layout, first_row, reading)
        first_row += len(records)


def _frame(records: list[Any], names: list[str]) -> Any:
    return need_frame({name: [record.get(name) if record else None for record in records] for name in names})
