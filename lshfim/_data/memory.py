"""Reading data in memory: find its layout, and send it down the path that files take."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sized
from typing import Any

import numpy as np

from lshfim._data import matrices
from lshfim._data.batches import Batch, Column, ReadyRows
from lshfim._data.bins import checked_bins, find_ranges
from lshfim._data.builder import Builder, Built
from lshfim._data.cells import AS_GIVEN
from lshfim._data.coding import checked_labels, code_as_given
from lshfim._data.columns import as_column, is_pandas
from lshfim._data.encoders import BadCellError, encode
from lshfim._data.frames import Frame, as_frame, need_frame
from lshfim._data.layout import ID_NAME, Layout, long_layout
from lshfim._data.lists import code_baskets
from lshfim._data.misreads import Result, warn_of_a_misread, warn_of_lookalikes
from lshfim._errors import InputError, brief, warn
from lshfim._kernels.base import Run
from lshfim._types import NO_LIMIT, Bins

_BASKETS = Layout("baskets")


def _build(part: Batch | ReadyRows, layout: Layout, run: Run, bins: Bins | None = None) -> Built:
    if isinstance(part, Batch):
        part = encode(part, layout, AS_GIVEN, {} if bins is None else find_ranges([part], bins, AS_GIVEN, NO_LIMIT))
    builder = Builder(AS_GIVEN, run)
    builder.add(part, layout)
    del part
    built = builder.build()
    warn_of_a_misread(Result(built, layout, AS_GIVEN))
    if not built.rows.are_sorted_ints:
        warn_of_lookalikes(built.rows.labels, AS_GIVEN)
    return built


def read_long(table: Any, transaction: Any, item: Any, run: Run) -> Built:
    frame = need_frame(table)
    layout = long_layout(frame.labels, transaction, item)
    return _build(frame.batch(layout, 0), layout, run)


def read_categorical(table: Any, bins: Any, run: Run) -> Built:
    frame = need_frame(table)
    layout = Layout("categorical", frame.labels, frame.index)
    return _build(frame.batch(layout, 0), layout, run, checked_bins(bins))


def _is_padded(table: Any) -> bool:
    """Whether the rows of a table of numbers end in NaN, and have none before that."""
    if not (isinstance(table, np.ndarray) or is_pandas(table, "DataFrame")):
        return False
    cells = np.asarray(table[:1000])
    gaps = np.isnan(cells) if cells.dtype.kind == "f" else np.zeros((0, 2), bool)
    return bool(gaps.any() and (gaps[:, :-1] <= gaps[:, 1:]).all())


def _other_layouts(table: Any) -> str:
    as_array = "" if isinstance(table, np.ndarray) else ".to_numpy()"
    listing = f"If each row lists its items, pass `table{as_array}.tolist()`."
    quantities = "For quantities, pass `table > 0`."
    ways = [listing, quantities] if _is_padded(table) else [quantities, listing]
    return " ".join(ways) + " For other layouts, use Transactions.from_long or Transactions.from_categorical."


def _as_matrix(table: Any) -> Any:
    try:
        matrix = table if matrices.is_scipy_sparse(table) else np.asarray(np.ma.filled(table, 0))
    except ValueError as error:
        raise InputError("The rows of a one-hot table must all be equally long.") from error
    if matrix.ndim != 2:
        raise InputError(f"A one-hot matrix has two dimensions, a row for each transaction, not {matrix.ndim}.")
    return matrix


def read_onehot(table: Any, labels: Any, run: Run, frame: Frame | None = None) -> Built:
    if frame is None and not matrices.is_scipy_sparse(table):
        frame = need_frame(table) if isinstance(table, Mapping) else as_frame(table)
    layout = Layout("onehot") if frame is None else Layout("onehot", frame.labels, frame.index)
    table = _as_matrix(table) if frame is None else table
    own_labels = range(table.shape[1]) if frame is None else frame.labels[: len(frame.labels) - frame.n_index]
    labels = checked_labels(own_labels if labels is None else labels)
    if len(labels) != len(own_labels):
        raise InputError(f"labels has {len(labels)} entries, but the table has {len(own_labels)} columns.")
    try:
        if frame is not None:
            rows = matrices.read_columns(frame, range(len(labels)), labels, 0, run)
        else:
            rows = (
                matrices.read_sparse(table, labels)
                if matrices.is_scipy_sparse(table)
                else matrices.read_matrix(table, labels, run)
            )
    except BadCellError as error:
        keys = [label for label in labels if isinstance(label, str) and ID_NAME.fullmatch(label)]
        first = f"If the column {brief(keys, 1)} names the rows, leave it out first. " if keys else ""
        raise InputError(f"{error} {first}{_other_layouts(table)}") from None
    return _build(ReadyRows(code_as_given(*rows, labels, run), frame.keys(layout) if frame else ()), layout, run)


def _read_frame(table: Any, frame: Frame, run: Run) -> Built:
    """A one-hot table, or the one list column of a table."""
    holds, labels = frame.holds(), frame.labels[: len(frame.labels) - frame.n_index]
    if holds.count("lists") == 1:
        item = holds.index("lists")
        named = [i for i, label in enumerate(labels) if i != item and ID_NAME.fullmatch(str(label))]
        layout = Layout("baskets", frame.labels, tuple(named[:1]) or frame.index, item=item)
        return _build(frame.batch(layout, 0), layout, run)
    if set(holds) <= {"numbers"}:
        return read_onehot(table, None, run, frame)
    raise InputError(
        f"This table, with columns {brief(labels)}, is not one-hot and could mean several things. Use "
        "Transactions.from_long(table, transaction=..., item=...) for one item a row, "
        "Transactions.from_categorical(table) for column=value items, "
        "Transactions.from_onehot(table) on just the 0/1 columns, Transactions(table[name]) for a column of lists, "
        "or Transactions(table.to_numpy().tolist()) if each row lists its items."
    )


def _check_for_flags(labels: tuple[Hashable, ...], rows: Any) -> None:
    if len(labels) == 2 and all(isinstance(label, bool | np.bool_) for label in labels):
        raise InputError("The only items are True and False. For a one-hot table, use Transactions.from_onehot.")
    if labels != (0, 1) or not isinstance(rows, Sized) or not isinstance(rows, Iterable) or len(rows) < 2:
        return
    widths = {len(row) if isinstance(row, Sized) else 0 for row in rows}
    if len(widths) == 1 and min(widths) > (1 if isinstance(next(iter(rows)), np.ndarray) else 2):
        warn("The only items are 0 and 1. If these rows are a one-hot table, use Transactions.from_onehot.")


def _read_rows(rows: Iterable[Any], run: Run) -> Built:
    coded = code_baskets(rows, run)
    _check_for_flags(coded.labels, rows)
    return _build(ReadyRows(coded), _BASKETS, run)


def read_any(data: Any, run: Run) -> Built:
    if type(data) in (list, tuple):
        return _read_rows(data, run)
    if isinstance(data, str | bytes | os.PathLike) or (hasattr(data, "read") and hasattr(data, "closed")):
        raise InputError("Transactions takes data in memory. To read a file, use lshfim.read.")
    if matrices.is_scipy_sparse(data) or (
        isinstance(data, np.ndarray) and data.ndim >= 2 and data.dtype.kind in "biuf"
    ):
        return read_onehot(data, None, run)
    if isinstance(data, Mapping):
        raise InputError(
            "A mapping could mean several things. Pass its .values() if they are the baskets. For a dict of "
            "columns, use Transactions.from_onehot, Transactions.from_long or Transactions.from_categorical."
        )
    if (column := as_column(data)) is not None:
        if column.holds() != "lists":
            return _read_rows(column.to_list(), run)
        keys = (
            [Column(np.arange(len(data), dtype=np.int32), data.index.copy(deep=True))]
            if is_pandas(data, "Series")
            else []
        )
        built = _build(column.lists()._replace(keys=keys), _BASKETS, run)
        _check_for_flags(built.rows.labels, data if keys else None)
        return built
    if (frame := as_frame(data)) is not None:
        return _read_frame(data, frame, run)
    if not isinstance(data, Iterable) or getattr(data, "ndim", 1) == 0:
        raise InputError(
            f"Cannot make transactions from {type(data).__name__}. Pass a list of lists of items, "
            "a one-hot table or a path."
        )
    return _read_rows(data, run)
