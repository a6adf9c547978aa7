"""Reading Python iterables of items."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._data.batches import Batch, Column
from lshfim._data.coding import LabelledRows, code_integers, is_missing, label_order
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database
from lshfim._kernels.ingest import read_objects, read_small_ints


def _as_list(row: Any, position: int) -> list[Any]:
    if isinstance(row, str | bytes | bytearray):
        raise InputError(
            f"Transaction {position} is the string {brief([row])}, but a transaction is a collection of items. "
            "Split it first, as in [line.split() for line in lines], or read the file with lshfim.read."
        )
    if isinstance(row, Mapping):
        raise InputError(
            f"Transaction {position} is a mapping, which could mean several things. Pass list(row) for its keys, "
            "or make a table and use Transactions.from_onehot, from_long or from_categorical."
        )
    if isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind not in "Mm":
        return row.tolist()  # type: ignore[no-any-return]
    if hasattr(row, "as_py"):  # an Arrow scalar
        return _as_list(row.as_py(), position)
    if hasattr(row, "to_pylist"):
        return row.to_pylist()  # type: ignore[no-any-return]
    if isinstance(row, Iterable):
        return list(row)
    if is_missing(row):
        return []
    raise InputError(
        f"Transaction {position} is {brief([row])}, but a transaction is a collection of items, "
        "as in [['milk', 'bread'], ['milk']]."
    )


def read_lists(rows: Iterable[Any]) -> Batch:
    indptr, codes, values = read_objects(rows, _as_list, is_missing)
    return Batch(codes, values, indptr)


def code_baskets(rows: Iterable[Any], run: Run) -> LabelledRows:
    """The fast path, for labels that stay as they are."""
    ints = read_small_ints(rows, run)
    if ints is not None:
        return code_integers(*ints[:2], run, ints[2])
    indptr, ids, labels = read_objects(rows, _as_list, is_missing, label_order)
    return LabelledRows(Database(indptr, ids, len(labels), run), tuple(labels))


def code_values(values: Iterable[Any]) -> Column:
    indptr, ids, distinct = read_objects(zip(values), _as_list, is_missing)
    codes = np.full(len(indptr) - 1, -1, np.int32)
    codes[np.diff(indptr) > 0] = ids
    return Column(codes, distinct)
