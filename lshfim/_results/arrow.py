"""Describing columns in Arrow's layout, for the kernel that lends them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lshfim._kernels.results.arrow_stream import stream_capsule
from lshfim._results.columns import Columns, SetColumn
from lshfim._types import Array, Labels

_FORMATS = {"int32": b"i", "int64": b"l", "float64": b"g"}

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


def _sets(name: str, column: SetColumn) -> Node:
    """Text labels are a dictionary over the ids. Numbers are written out, for polars has no dictionaries of them."""
    column = column.packed()
    numbers = numeric_labels(column.labels)
    if numbers is not None:
        items = _numbers("item", numbers[column.item_ids])
    else:
        texts = [text.encode(errors="backslashreplace") for text in map(label_spelling(column.labels), column.labels)]
        ends = np.cumsum([0, *map(len, texts)], dtype=np.int64)
        dictionary = b"", b"U", len(texts), (ends, np.frombuffer(b"".join(texts), np.uint8)), (), None
        items = (*_numbers("item", column.item_ids)[:-1], dictionary)
    return name.encode(), b"+L", len(column), (column.offsets,), (items,), None


def export_stream(columns: Columns, n_rows: int) -> object:
    children = tuple(
        _sets(name, column) if isinstance(column, SetColumn) else _numbers(name, column)
        for name, column in columns.items()
    )
    return stream_capsule((b"", b"+s", n_rows, (), children, None))
