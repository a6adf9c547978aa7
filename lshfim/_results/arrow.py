"""Describing columns in Arrow's layout, for the kernel that lends them."""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from lshfim._common.errors import require
from lshfim._common.types import Array, Labels
from lshfim._common.waiting import gathered
from lshfim._kernels.results import stream_capsule
from lshfim._results.columns import (
    Column,
    Columns,
    LabelColumn,
    OptionalLabelColumn,
    SetColumn,
    n_rows_of,
    numeric_labels,
)

_FORMATS = {"int32": b"i", "int64": b"l", "float64": b"g"}
_INLINE_BYTES = 12  # A string view holds a text up to this long within itself.

# A name, format, length, buffers, children and dictionary. The number of nulls and the bits of the others may follow.
Node = tuple[Any, ...]


def label_spelling(labels: Labels) -> Callable[[object], str]:
    """How to make labels text such that different ones differ: 1 and "1" together are written as their reprs."""
    return str if set(map(type, labels)) in ({str}, {int}) or len(set(map(str, labels))) == len(labels) else repr


def label_texts(labels: Labels) -> list[bytes]:
    return [text.encode(errors="backslashreplace") for text in map(label_spelling(labels), labels)]


def _numbers(name: str, values: Array) -> Node:
    return name.encode(), _FORMATS[values.dtype.name], len(values), (np.ascontiguousarray(values),), (), None


def _string_views(name: str, texts: list[bytes], offsets: Array, joined: Array, item_ids: Array) -> Node:
    views = b"".join(
        struct.pack("=i12s", len(text), text)
        if len(text) <= _INLINE_BYTES
        else struct.pack("=i4sii", len(text), text, 0, at)
        for text, at in zip(texts, offsets.tolist(), strict=False)
    )
    buffers = gathered(np.frombuffer(views, "V16"), item_ids).view(np.int64), joined, offsets[-1:]
    return name.encode(), b"vu", len(item_ids), buffers, (), None


def _labels(name: str, ids: Array, labels: Labels, as_views: bool) -> Node:
    """Text labels are a dictionary over the ids. Numbers are written out, for polars has no dictionaries of them."""
    if (numbers := numeric_labels(labels)) is not None:
        return _numbers(name, gathered(numbers, ids))
    texts = label_texts(labels)
    ends = np.cumsum([0, *map(len, texts)], dtype=np.int64)
    joined = np.frombuffer(b"".join(texts), np.uint8)
    if as_views and len(joined) < 2**31:
        return _string_views(name, texts, ends, joined, ids)
    return (*_numbers(name, ids)[:-1], (b"", b"U", len(texts), (ends, joined), (), None))


def _node(name: str, column: Column, as_views: bool) -> Node:
    if isinstance(column, SetColumn):
        column = column.packed()
        items = _labels("item", column.item_ids, column.labels, as_views)
        return name.encode(), b"+L", len(column), (column.offsets,), (items,), None
    if isinstance(column, OptionalLabelColumn) and (n_nulls := np.count_nonzero(column.ids < 0)):
        node = _labels(name, np.maximum(column.ids, 0), column.labels, as_views)
        return *node, n_nulls, np.packbits(column.ids >= 0, bitorder="little")
    if isinstance(column, LabelColumn):
        return _labels(name, column.ids, column.labels, as_views)
    return _numbers(name, column)


class ArrowColumns:
    """Columns that offer only the Arrow stream, so that no consumer takes them for a sequence.

    `as_views` gives text as polars holds it. To convert a dictionary, it would keep the GIL for seconds.
    """

    def __init__(self, columns: Columns, as_views: bool = False) -> None:
        self._columns, self._as_views = columns, as_views

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        children = tuple(_node(name, column, self._as_views) for name, column in self._columns.items())
        return stream_capsule((b"", b"+s", n_rows_of(self._columns), (), children, None))


def plain_arrow(source: Any) -> Any:
    """An Arrow table that holds the labels themselves and not a dictionary, which every tool can take."""
    pa = require("pyarrow", "arrow")
    table = pa.table(source)
    for i, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):
            table = table.set_column(i, field.name, table.column(i).cast(pa.large_string()))
        elif pa.types.is_large_list(field.type) and pa.types.is_dictionary(field.type.value_type):
            table = table.set_column(i, field.name, table.column(i).cast(pa.large_list(pa.string())))
    return table
