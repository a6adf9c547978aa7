"""Transactions from one-hot tables and matrices, a slab at a time and with no dense copy of a sparse one."""

import numbers
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lshfim._data.coding import LabelledRows, checked_labels, code_as_given, is_missing, stack_rows
from lshfim._data.frames import Frame, as_frame, need_frame
from lshfim._errors import InputError, brief
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data import reshape
from lshfim._types import Array, Flags, Ids, Offsets

_SLAB_CELLS = 1 << 22


def is_scipy_sparse(data: object) -> bool:
    return type(data).__module__.startswith("scipy.sparse")


class BadCell(InputError):
    """A cell that is no flag. The readers catch it, to give advice that fits a file."""

    value: object
    row: int
    label: Hashable


def _bad_cell(value: object, row: int, label: Hashable) -> BadCell:
    error = BadCell(
        f"A one-hot table holds only 0, 1, True and False, but row {row}, column {brief([label])} holds "
        f"{brief([value])}. For quantities pass `table > 0`. For other layouts use Transactions.from_long, "
        "Transactions.from_categorical, or Transactions(rows) with a list of items for each row."
    )
    error.value, error.row, error.label = value, row, label
    return error


def _is_flag(value: Any) -> bool:
    return is_missing(value) or (isinstance(value, numbers.Number | np.bool_) and value in (0, 1))


def _flags(values: Array) -> tuple[Flags, tuple[int, ...] | None]:
    """Where the ones are, and the index of a cell that is no flag, if any. A missing cell is a zero."""
    if values.dtype == bool:
        return values, None
    if values.dtype.kind in "iuf":
        ones = values == 1
        if np.count_nonzero(ones) == np.count_nonzero(values):
            return ones, None
        bad = ~ones & (values != 0) & (values == values)
    else:
        cells = values.astype(object)
        bad = ~np.frompyfunc(_is_flag, 1, 1)(cells).astype(bool)
        ones = np.frompyfunc(lambda cell: not is_missing(cell) and cell == 1, 1, 1)(np.where(bad, 0, cells))
    return ones.astype(bool), tuple(np.argwhere(bad)[0].tolist()) if bad.any() else None


def _lines(matrix: Array, labels: Sequence[Hashable], are_columns: bool) -> Iterator[tuple[Offsets, Ids]]:
    """The ones in each row of `matrix`, whose rows are the table's columns if `are_columns`."""
    step = max(1, _SLAB_CELLS // max(matrix.shape[1], 1))
    for first in range(0, len(matrix), step):
        ones, bad = _flags(matrix[first : first + step])
        if bad is not None:
            line, place = first + bad[0], bad[1]
            row, column = (place, line) if are_columns else (line, place)
            raise _bad_cell(matrix[line, place], row, labels[column])
        yield reshape.nonzeros(np.ascontiguousarray(ones))


def _transposed(columns: Sequence[tuple[Offsets, Ids]], n_rows: int, run: Run) -> tuple[Offsets, Ids]:
    starts, rows = stack_rows(columns)
    return reshape.group([(rows, np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts)))], n_rows, run)


def _from_matrix(matrix: Array, labels: Sequence[Hashable], run: Run) -> tuple[Offsets, Ids]:
    if abs(matrix.strides[0]) < abs(matrix.strides[1]):
        return _transposed(list(_lines(matrix.T, labels, True)), len(matrix), run)
    return stack_rows(list(_lines(matrix, labels, False)))


def _from_scipy(matrix: Any, labels: Sequence[Hashable]) -> tuple[Offsets, Ids]:
    try:
        if matrix.format in ("csr", "csc", "bsr"):  # SciPy's own conversions trust the indices
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
        matrix = matrix.tocsr()
    except ValueError as error:
        raise InputError(f"The sparse matrix is malformed: {error}.") from error
    matrix.sum_duplicates()
    ones, bad = _flags(matrix.data)
    if bad is not None:
        row = int(np.searchsorted(matrix.indptr, bad[0], "right")) - 1
        raise _bad_cell(matrix.data[bad[0]], row, labels[matrix.indices[bad[0]]])
    indptr, indices = matrix.indptr, matrix.indices
    if not ones.all():
        indptr, indices = np.concatenate([[0], np.cumsum(ones)])[indptr], indices[ones]
    return indptr.astype(np.int64), indices.astype(np.int32)


def _from_frame(frame: Frame, labels: Sequence[Hashable], run: Run) -> tuple[Offsets, Ids]:
    native = frame.native
    if native is not None and len(dtypes := set(native.dtypes)) == 1 and isinstance(dtypes.pop(), np.dtype):
        # Made from one 2-D array, as most are, the frame gives that array back without a copy.
        corner = native.iloc[:2].to_numpy()
        if corner.size and np.may_share_memory(corner, native.iloc[:2, -1].to_numpy()):
            return _from_matrix(native.to_numpy(), labels, run)
    columns: list[tuple[Offsets, Ids]] = []
    for position, label in enumerate(labels):
        column = frame.column(position)
        sparse = column.series.array if native is not None and hasattr(column.series.dtype, "fill_value") else None
        if sparse is not None and (is_missing(sparse.fill_value) or sparse.fill_value == 0):
            rows = sparse.sp_index.to_int_index().indices
            ones, bad = _flags(sparse.sp_values)
            if bad is not None:
                raise _bad_cell(sparse.sp_values[bad[0]], rows[bad[0]], label)
            columns.append((np.array([0, ones.sum()], np.int64), rows[ones].astype(np.int32)))
        else:
            values = column.values()
            if values.ndim != 1:
                raise _bad_cell(values[0].tolist(), 0, label)
            columns.extend(_lines(values[np.newaxis], [label], True))
    return _transposed(columns, frame.n_rows, run)


def code_onehot(table: Any, labels: Any, run: Run) -> LabelledRows:
    frame = None
    if not is_scipy_sparse(table):
        frame = (
            table if isinstance(table, Frame) else need_frame(table) if isinstance(table, Mapping) else as_frame(table)
        )
        try:
            table = table if frame is not None else np.asarray(np.ma.filled(table, 0))
        except ValueError as error:
            raise InputError("The rows of a one-hot table must all be equally long.") from error
    if frame is None and table.ndim != 2:
        raise InputError(f"A one-hot matrix has two dimensions, a row for each transaction, not {table.ndim}.")
    own_labels = range(table.shape[1]) if frame is None else frame.labels
    labels = checked_labels(own_labels if labels is None else labels)
    if len(labels) != len(own_labels):
        raise InputError(f"labels has {len(labels)} entries, but the table has {len(own_labels)} columns.")
    if frame is not None:
        indptr, ids = _from_frame(frame, labels, run)
    elif is_scipy_sparse(table):
        indptr, ids = _from_scipy(table, labels)
    else:
        indptr, ids = _from_matrix(table, labels, run)
    return code_as_given(indptr, ids, labels, run)
