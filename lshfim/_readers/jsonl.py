"""JSON Lines: an array of items on each line, or an object for each row of a table. Or one array of those."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from lshfim._common.errors import InputError, brief
from lshfim._data.cells import trimmed
from lshfim._data.frames import Frame, need_frame
from lshfim._data.layout import Layout
from lshfim._data.lists import read_lists
from lshfim._readers.guess.evidence import SAMPLE_ROWS
from lshfim._readers.reading import Batches, Part, Reader, Reading
from lshfim._readers.text import Text
from lshfim._readers.typed import TypedReader

_MOST_DEPTH = 20
_CHARACTER_BYTES = 4  # what a character counts against a chunk's budget, as the values become Python objects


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
        if size * reading.n_parts > reading.chunk_bytes:
            yield batch
            batch, size = [], 0
    yield batch


def _check(records: list[Any], kind: type, first_row: int) -> None:
    for number, record in enumerate(records, first_row + 1):
        if record is not None and type(record) is not kind:
            wanted = "an array of items" if kind is list else "an object"
            raise InputError(f"Record {number} is {brief([record])}, where {wanted} is expected.")


def _flat(record: dict[str, Any] | None, prefix: str = "") -> dict[str, Any]:
    """The fields of an inner object are named like "en.parts"."""
    flat = {}
    for name, value in (record or {}).items():
        if type(value) is dict and prefix.count(".") < _MOST_DEPTH:
            flat.update(_flat(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat


class JsonReader(TypedReader):
    has_steady_types = False

    def __init__(self, text: Text, part: Part) -> None:
        super().__init__(part)
        part.facts["format"] = "jsonl"
        self._rest, self._first = _batches(text, self.reading), list[Any]()
        for records in self._rest:
            self._first += records
            if len(self._first) >= SAMPLE_ROWS:
                break
        self._kind = next(
            (dict if isinstance(record, dict) else list for record in self._first if record is not None), list
        )
        _check(self._first, self._kind, 0)

    def _records(self) -> Iterator[list[Any]]:
        """All the batches. The first is let go once it is used, as the others are."""
        n_records = 0
        records: list[Any] | None = self._first
        self._first = []
        while records is not None:
            _check(records, self._kind, n_records)
            n_records += len(records)
            yield records
            records = next(self._rest, None)

    def batches(self, later: Iterator[Reader]) -> Batches:
        if self._kind is dict:
            return super().batches(later)
        options = self.options
        names_columns = options.item is not None or options.fields.columns()
        if self._first and (options.layout not in ("auto", "baskets") or names_columns):
            raise InputError("Lines that are arrays are baskets. For another layout, write each row as an object.")
        return ((read_lists(records), Layout("baskets")) for records in self._records() if records)

    def _frame(self, records: list[Any], names: Iterable[str]) -> Frame:
        columns = {name: [record.get(name) if record else None for record in records] for name in names}
        constants = {name: [value] * len(records) for name, value in self.partitions.items()}
        frame = need_frame(
            columns | {name: cells for name, cells in constants.items() if not any(columns.get(name, ()))}
        )
        frame.n_rows = len(records)
        return frame

    def first_rows(self) -> Frame:
        records = self._first if self._kind is dict else []
        own_names = self._frame_names(records)
        if any(type(value) is dict for record in records[:SAMPLE_ROWS] if record for value in record.values()):
            records = [*map(_flat, records)]
        frame = self._frame(records[:SAMPLE_ROWS], names := self._frame_names(records))
        frame.nested = names.keys() - own_names.keys()
        return frame

    @staticmethod
    def _frame_names(records: list[Any]) -> dict[str, None]:
        return dict.fromkeys(itertools.chain.from_iterable(filter(None, records)))

    def frames(self, layout: Layout) -> Iterator[Frame]:
        """A record may lack a column, and a later one may bring a new column."""
        positions = (*layout.keys, *layout.items, *(field.position for field in layout.fields))
        needed = [str(layout.name_of(i)) for i in positions]
        may_be_nested = any("." in str(layout.name_of(i)) for i in layout.used_columns)
        for records in filter(None, self._records()):
            records = [*map(_flat, records)] if may_be_nested else records
            names = self._frame_names(records)
            by_spelling = {trimmed(name).casefold(): name for name in names}
            own = [name if name in names else by_spelling.get(name.casefold(), name) for name in needed]
            yield self._frame(records, dict.fromkeys(own if layout.items else [*names, *own]))
