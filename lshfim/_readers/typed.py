"""Tables whose columns have names and types: Parquet, Feather and JSON objects. They are guessed at as CSV is."""

from __future__ import annotations

import itertools
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from lshfim._data import matrices
from lshfim._data.batches import Batch, ReadyRows
from lshfim._data.cells import trimmed
from lshfim._data.coding import is_missing
from lshfim._data.encoders import column_labels
from lshfim._data.frames import Frame
from lshfim._data.layout import Layout
from lshfim._readers import guess
from lshfim._readers.binding import bound
from lshfim._readers.guess.evidence import ENOUGH_ROWS, MOST_PARTS, Sample
from lshfim._readers.reading import Batches, Reader

_SHOWN_ELEMENTS = 7


def _as_text(value: Any) -> str:
    if isinstance(value, list | dict):  # with enough of it to show, and quoted so that it reads as a list
        return repr([*map(str, itertools.islice(value, _SHOWN_ELEMENTS))])
    if isinstance(value, bytes):  # which must not pass for a text in quotes
        return f"bytes {value!r}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if is_missing(value) else trimmed(str(value))


def _as_texts(values: list[Any]) -> Iterable[str]:
    kinds = set(map(type, values))
    if kinds == {type(None)}:
        return [""] * len(values)
    return map(str if kinds == {int} else _as_text, values)


def _names(frame: Frame) -> list[str]:
    return [trimmed(str(label)) for label in frame.labels]


def _in_stored_places(frame: Frame) -> list[int]:
    """An order of the columns in which each stored one keeps its position. A struct leaves its first field there."""
    order, later_fields, seen = [], [], set()
    for i, label in enumerate(frame.own_labels):
        is_a_field = label in frame.nested
        stored = str(label).partition(".")[0] if is_a_field else label
        if is_a_field and stored in seen:
            later_fields.append(i)
        else:
            order.append(i)
        seen.add(stored)
    return [*order, *later_fields, *frame.index]


def _sample(frames: list[Frame]) -> Sample:
    names = _names(first := frames[0])
    order = _in_stored_places(first)
    rows = [[names[i] for i in order]]
    for frame in frames:
        if _names(frame) == names:
            cells = (_as_texts(frame.column(i).to_list()) for i in order)
            rows += [list(row) for row in zip(*cells, strict=True) if any(row)]
    holds = [first.column(i).holds() for i in order]
    nested = tuple(place for place, i in enumerate(order) if first.labels[i] in first.nested)
    return Sample(rows if any(names) else [], holds=holds, index=first.index, nested=nested)


class TypedReader(Reader):
    has_steady_types = True  # a column of numbers holds no text further down

    @property
    def partitions(self) -> Mapping[str, str | None]:
        return {**self.part.partitions, **self.part.flag_partitions}

    @abstractmethod
    def first_rows(self) -> Frame:
        """The first rows, with all the columns."""

    @abstractmethod
    def frames(self, layout: Layout) -> Iterator[Frame]:
        """All the rows, with at least the columns that the layout reads."""

    def _decide(self, later: Iterator[Reader]) -> Layout:
        frames = [self.first_rows()]
        readers = itertools.islice(later, MOST_PARTS)
        while sum(frame.n_rows for frame in frames) < ENOUGH_ROWS:
            if (reader := next(readers, None)) is None:
                break
            if isinstance(reader, TypedReader):
                frames.append(reader.first_rows())
        return guess.decide(_sample([frame for frame in frames if frame.n_rows] or frames), self.reading).layout

    def bound_to(self, frame: Frame, shared: Layout) -> Layout:
        layout = bound(shared, _names(frame))
        layout = replace(layout, skipped=(*layout.skipped, *frame.index))
        if self.reading.is_streamed and layout.kind != "long":
            layout = replace(layout, keys=(), skipped=(*layout.skipped, *layout.keys))
        return layout

    def wide_flags(self, shared: Layout) -> Batches | None:
        """A format that can read some columns at a time may do so for a wide one-hot table, in place of `frames`."""
        return None

    def batches(self, later: Iterator[Reader]) -> Batches:
        decisions = self.reading.decisions
        if decisions.typed_layout is None:
            decisions.typed_layout = self._decide(later)
        shared, n_rows = decisions.typed_layout, 0
        self.reading.facts.setdefault("columns", shared.names)
        self.reading.facts.setdefault("layout", shared.kind)
        if (wide := self.wide_flags(shared)) is not None:
            yield from wide
            return
        for frame in self.frames(shared):
            layout = self.bound_to(frame, shared)
            yield self._batch(frame, layout, n_rows + 1)
            n_rows += frame.n_rows
            del frame  # free it before the next one is read

    def _batch(self, frame: Frame, layout: Layout, first_row: int) -> tuple[Batch | ReadyRows, Layout]:
        positions, policy = layout.item_columns, self.options.policy
        if (
            layout.kind != "onehot"
            or policy.na_values
            or self.options.where  # a cell that is no flag may be in a row that it removes
            or any(frame.column(i).holds() != "numbers" for i in positions)
            or not self.has_steady_types
        ):
            return frame.batch(layout, first_row, self.reading.run), layout
        names = column_labels([frame.labels[i] for i in positions], policy)
        indptr, ids = matrices.read_columns(frame, positions, names, first_row, self.reading.run)
        return frame.with_row_facts(Batch(ids, names, indptr), layout, first_row, frame.keys(layout)), layout
