"""Reading tables, matrices and columns in memory: find the layout, and go down the path that files take."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lshfim._common.errors import InputError, brief, warn
from lshfim._common.lazy import LazyModule
from lshfim._common.types import NO_LIMIT, Bins
from lshfim._data import matrices
from lshfim._data.baskets import BASKETS, build_rows, check_for_flags, checked, read_rows
from lshfim._data.batches import Batch, Column, ReadyRows, listed
from lshfim._data.bins import checked_bins, find_ranges
from lshfim._data.builder import Builder, Built
from lshfim._data.cells import AS_GIVEN
from lshfim._data.coding import LabelledRows, checked_labels
from lshfim._data.columns import as_column, is_pandas
from lshfim._data.encoders import BadCellError, encode
from lshfim._data.fields import Fields
from lshfim._data.frames import Frame, as_frame, need_frame
from lshfim._data.layout import ID_NAME, Layout, long_layout
from lshfim._data.provenance import of_columns
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

if TYPE_CHECKING:
    from lshfim._data import exports
    from lshfim._readers import catalogs
else:
    exports = LazyModule("lshfim._data.exports")
    catalogs = LazyModule("lshfim._readers.catalogs")  # a table's catalog may be a file


def _build(batch: Batch, layout: Layout, run: Run, bins: Bins | None = None, is_filtered: bool = False) -> Built:
    ranges = {} if bins is None else find_ranges([batch], bins, AS_GIVEN, NO_LIMIT)
    builder = Builder(AS_GIVEN, run, is_filtered)
    builder.add(encode(batch, layout, AS_GIVEN, ranges), layout)
    del batch  # so that the builder can free it
    return checked(builder.build(), layout)


def _build_lists(batch: Batch, layout: Layout, run: Run) -> Built:
    """A column of equally long lists may hold the rows of a one-hot table."""
    sizes = np.diff(batch.ragged()[0])
    if len(batch.values) <= 2 and len(sizes):
        check_for_flags(tuple(sorted(listed(batch.values), key=str)), [range(sizes.min()), range(sizes.max())])
    return _build(batch, layout, run)


def read_long(table: Any, transaction: Any, item: Any, fields: Fields, run: Run) -> Built:
    frame = need_frame(table)
    layout = replace(long_layout(frame.labels, transaction, item), fields=fields.placed(frame.labels))
    provenance = {"Data": "a table in memory", **of_columns(layout, fields)}
    return _build_long(frame, layout, fields, run)._replace(provenance=provenance)


def _build_long(frame: Frame, layout: Layout, fields: Fields, run: Run) -> Built:
    if not (fields.where or fields.beyond_where):
        return _build(frame.batch(layout, 0, run), layout, run)
    export = exports.Export(fields, AS_GIVEN, lambda remark: warn(f"{remark[0].upper()}{remark[1:]}."))
    if fields.catalog is not None:
        export.read_catalog(*catalogs.read_catalog(fields, layout, run))
    [(batch, _)] = export.lines([(frame.batch(layout, 0, run), layout)])
    if error := export.row_filter.why_empty():
        raise error
    return export.finished(_build(batch, layout, run, is_filtered=bool(fields.where)), run)


def read_categorical(table: Any, bins: Any, run: Run) -> Built:
    frame = need_frame(table)
    layout = Layout("categorical", frame.labels, frame.index)
    return _build(frame.batch(layout, 0, run), layout, run, checked_bins(bins))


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
    own_labels = range(table.shape[1]) if frame is None else frame.own_labels
    are_positions = labels is None and frame is None
    labels = tuple(own_labels) if are_positions else checked_labels(own_labels if labels is None else labels)
    if len(labels) != len(own_labels):
        raise InputError(f"labels has {len(labels)} entries, but the table has {len(own_labels)} columns.")
    try:
        dense = table if frame is None else matrices.one_array_of(frame)
        if frame is not None and dense is None:
            database = Database(*matrices.read_columns(frame, range(len(labels)), labels, 0, run), len(labels), run)
        elif matrices.is_scipy_sparse(dense):
            database = Database(*matrices.read_sparse(dense, labels), len(labels), run)
        else:
            database = matrices.read_matrix(np.asarray(dense), labels, run)
    except BadCellError as error:
        keys = [label for label in labels if isinstance(label, str) and ID_NAME.fullmatch(label)]
        first = f"If the column {brief(keys, 1)} names the rows, leave it out first. " if keys else ""
        raise InputError(f"{error} {first}{_other_layouts(table)}") from None
    rows = LabelledRows(database, labels, are_positions)
    return build_rows(ReadyRows(rows, frame.keys(layout) if frame else ()), layout, run)


def _read_frame(table: Any, frame: Frame, run: Run) -> Built:
    """A one-hot table, or the one list column of a table."""
    holds, labels = frame.holds(), frame.own_labels
    if holds.count("lists") == 1:
        item = holds.index("lists")
        named = [i for i, label in enumerate(labels) if i != item and ID_NAME.fullmatch(str(label))]
        layout = Layout("baskets", frame.labels, tuple(named[:1]) or frame.index, items=(item,))
        return _build_lists(frame.batch(layout, 0, run), layout, run)
    if set(holds) <= {"numbers"}:
        return read_onehot(table, None, run, frame)
    raise InputError(
        f"This table, with columns {brief(labels)}, is not one-hot and could mean several things. Use "
        "Transactions.from_long(table, transaction=..., item=...) for one item a row, "
        "Transactions.from_categorical(table) for column=value items, "
        "Transactions.from_onehot(table) on just the 0/1 columns, Transactions(table[name]) for a column of lists, "
        "or Transactions(table.to_numpy().tolist()) if each row lists its items."
    )


def read_other(data: Any, run: Run) -> Built:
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
            return read_rows(column.to_list(), run)
        keys = (
            [Column(np.arange(len(data), dtype=np.int32), data.index.copy(deep=True))]
            if is_pandas(data, "Series")
            else []
        )
        return _build_lists(column.lists()._replace(keys=keys), BASKETS, run)
    if (frame := as_frame(data)) is not None:
        return _read_frame(data, frame, run)
    if not isinstance(data, Iterable) or getattr(data, "ndim", 1) == 0:
        raise InputError(
            f"Cannot make transactions from {type(data).__name__}. Pass a list of lists of items, "
            "a one-hot table or a path."
        )
    return read_rows(data, run)
