"""Describing columns in Arrow's layout, for the kernel that lends them."""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from lshfim._kernels.results.arrow_stream import stream_capsule
from lshfim._results.columns import Columns, SetColumn
from lshfim._types import Array, Labels
from lshfim._waiting import gathered

_FORMATS = {"int32": b"i", "int64": b"l", "float64": b"g"}
_INLINE_BYTES = 12  # a string view holds a text this short in itself

Node = tuple[Any, ...]  # name, format, length, buffers, children, dictionary


def label_spelling(labels: Labels) -> Callable[[object], str]:
    """How to make labels text such that different ones differ: 1 and "1" together are written as their reprs."""
    return str if set(map(type, labels)) in ({str}, {int}) or len(set(map(str, labels))) == len(labels) else repr


def numeric_labels(labels: Labels) -> Array | None:
    """The labels as int64 or float64, if they are all of one such kind."""
    kinds = set(map(type, labels))
    if kinds and all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds):
        values: Any = labels
        return np.array(labels, np.int64) if min(values) >= -(2**63) and max(values) < 2**63 else None
    return np.array(labels, np.float64) if kinds and all(issubclass(kind, float) for kind in kinds) else None


def _numbers(name: str, values: Array) -> Node:
    return name.encode(), _FORMATS[values.dtype.name], len(values), (np.ascontiguousarray(values),), (), None


def _string_views(texts: list[bytes], offsets: Array, joined: Array, item_ids: Array) -> Node:
    views = b"".join(
        struct.pack("=i12s", len(text), text)
        if len(text) <= _INLINE_BYTES
        else struct.pack("=i4sii", len(text), text, 0, at)
        for text, at in zip(texts, offsets.tolist(), strict=False)
    )
    buffers = gathered(np.frombuffer(views, "V16"), item_ids).view(np.int64), joined, offsets[-1:]
    return b"item", b"vu", len(item_ids), buffers, (), None


def _sets(name: str, column: SetColumn, as_views: bool) -> Node:
    """Text labels are a dictionary over the ids. Numbers are written out, for polars has no dictionaries of them."""
    column = column.packed()
    numbers = numeric_labels(column.labels)
    if numbers is not None:
        items = _numbers("item", gathered(numbers, column.item_ids))
    else:
        texts = [text.encode(errors="backslashreplace") for text in map(label_spelling(column.labels), column.labels)]
        ends = np.cumsum([0, *map(len, texts)], dtype=np.int64)
        joined = np.frombuffer(b"".join(texts), np.uint8)
        if as_views and len(joined) < 2**31:
            items = _string_views(texts, ends, joined, column.item_ids)
        else:
            items = (*_numbers("item", column.item_ids)[:-1], (b"", b"U", len(texts), (ends, joined), (), None))
    return name.encode(), b"+L", len(column), (column.offsets,), (items,), None


def export_stream(columns: Columns, n_rows: int, as_views: bool = False) -> object:
    """`as_views` gives text as polars holds it. To convert a dictionary, it would keep the GIL for seconds."""
    children = tuple(
        _sets(name, column, as_views) if isinstance(column, SetColumn) else _numbers(name, column)
        for name, column in columns.items()
    )
    return stream_capsule((b"", b"+s", n_rows, (), children, None))
