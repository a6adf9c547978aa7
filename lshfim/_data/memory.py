"""Transactions from long and categorical tables, and the choice of constructor for data of unknown kind."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from lshfim._data.coding import LabelledRows, checked_labels, code_baskets, code_labelled
from lshfim._data.columns import as_column
from lshfim._data.frames import Frame, as_frame, find_column
from lshfim._data.onehot import code_onehot, is_scipy_sparse
from lshfim._errors import InputError, brief
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data import reshape
from lshfim._types import Ids
from lshfim._waiting import interruptibly


def key_columns(labels: Sequence[Hashable], transaction: Any, item: Any) -> tuple[list[int], int]:
    """The positions of a long table's transaction columns, and of its item column."""
    several = isinstance(transaction, list) or (isinstance(transaction, tuple) and transaction not in labels)
    keys = [find_column(labels, name, "transaction") for name in (transaction if several else [transaction])]
    position = find_column(labels, item, "item")
    if not keys or position in keys:
        raise InputError("transaction must name at least one column, and item must name another.")
    return keys, position


def code_pairs(keys: Sequence[Ids], items: Ids, labels: Sequence[Hashable], run: Run) -> LabelledRows:
    """Group items by the codes of one or more key columns. Rows with no item are dropped, and with them their keys."""
    rows = keys[0]
    for key in keys[1:]:
        both = rows.astype(np.int64) << 32 | key & 0x7FFFFFFF
        _, first_seen, merged = interruptibly(len(both), partial(np.unique, both, True, True))
        rows = np.argsort(np.argsort(first_seen)).astype(np.int32)[merged]
    indptr, ids = reshape.group([(rows, items)], int(rows.max(initial=-1)) + 1, run)
    return code_labelled(indptr[np.concatenate([[True], np.diff(indptr) > 0])], ids, labels, run)


def code_long(frame: Frame, transaction: Any, item: Any, run: Run) -> LabelledRows:
    key_positions, item_position = key_columns(frame.labels, transaction, item)
    items, labels = frame.column(item_position).factorize()
    keys = [frame.column(position).factorize()[0] for position in key_positions]
    for key, position in zip(keys, key_positions, strict=True):
        orphans = np.flatnonzero((key < 0) & (items >= 0))
        if len(orphans):
            raise InputError(
                f"Row {orphans[0]} has an item but no value in column {brief([frame.labels[position]])}, "
                "so its transaction is unknown. Fill or drop such rows."
            )
    return code_pairs(keys, items, labels, run)


def code_categories(
    names: Sequence[Hashable], columns: Iterable[tuple[Ids, Sequence[Hashable]]], n_rows: int, run: Run
) -> LabelledRows:
    """One item, "column=value", for each cell whose code is not -1."""
    cells = np.empty((n_rows, len(names)), np.int32)
    labels: list[str] = []
    for position, (name, (codes, values)) in enumerate(zip(names, columns, strict=True)):
        cells[:, position] = np.where(codes < 0, -1, codes + len(labels))
        labels.extend(f"{name}={value}" for value in values)
    filled = cells >= 0
    indptr = np.concatenate([[0], np.cumsum(filled.sum(axis=1))]).astype(np.int64)
    return code_labelled(indptr, cells[filled], checked_labels(labels), run)


def code_categorical(frame: Frame, run: Run) -> LabelledRows:
    columns = (frame.column(position).factorize() for position in range(len(frame.labels)))
    return code_categories(checked_labels(frame.labels), columns, frame.n_rows, run)


def code_frame(frame: Frame, run: Run) -> LabelledRows:
    """A one-hot table, or the one list column of a table."""
    kinds = frame.kinds()
    if kinds.count("lists") == 1:
        return frame.column(kinds.index("lists")).baskets(run)
    if all(kind == "numbers" for kind in kinds):
        return code_onehot(frame, None, run)
    raise InputError(
        f"This table, with columns {brief(frame.labels)}, is not one-hot and could mean several things. Use "
        "Transactions.from_long(table, transaction=..., item=...) for one item a row, "
        "Transactions.from_categorical(table) for column=value items, "
        "Transactions.from_onehot(table) on just the 0/1 columns, Transactions(table[name]) for a column of lists, "
        "or Transactions(table.to_numpy()) if each row lists its items."
    )


def code_any(data: Any, run: Run) -> LabelledRows:
    if type(data) in (list, tuple):
        return code_baskets(data, run)
    if isinstance(data, str | bytes | os.PathLike) or (hasattr(data, "read") and hasattr(data, "closed")):
        raise InputError("Transactions takes data in memory. To read a file, use lshfim.read.")
    if is_scipy_sparse(data) or (isinstance(data, np.ndarray) and data.ndim >= 2 and data.dtype.kind in "biuf"):
        return code_onehot(data, None, run)
    if isinstance(data, Mapping):
        raise InputError(
            "A mapping could mean several things. Pass its .values() if they are the baskets. For a dict of "
            "columns, use Transactions.from_onehot, Transactions.from_long or Transactions.from_categorical."
        )
    if (column := as_column(data)) is not None:
        is_columnar = column.kind() == "lists"
        return column.baskets(run) if is_columnar else code_baskets(column.to_list(), run)
    if (frame := as_frame(data)) is not None:
        return code_frame(frame, run)
    if not isinstance(data, Iterable) or getattr(data, "ndim", 1) == 0:
        raise InputError(
            f"Cannot make transactions from {type(data).__name__}. Pass a list of lists of items, "
            "a one-hot table or a path."
        )
    return code_baskets(data, run)
