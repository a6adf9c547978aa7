"""The fast path for one-hot matrices and tables of numbers: a slab at a time, with no dense copy of a sparse one."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from lshfim._common.errors import InputError
from lshfim._common.types import Array, Flags, Ids, Offsets
from lshfim._common.waiting import interruptibly
from lshfim._data.cells import AS_GIVEN, NOT_A_FLAG, PRESENT
from lshfim._data.coding import is_missing, stack_rows
from lshfim._data.encoders import bad_cell
from lshfim._data.frames import Frame
from lshfim._kernels.base import Run
from lshfim._kernels.data import group_entries, nonzeros

_SLAB_CELLS = 1 << 22
_STACKED_CELLS = 1 << 16


def is_scipy_sparse(data: object) -> bool:
    return any(base.__module__.startswith("scipy.sparse") for base in type(data).__mro__)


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
        flags = np.frompyfunc(AS_GIVEN.flag, 2, 1)(values.astype(object), False)
        ones, bad = flags == PRESENT, flags == NOT_A_FLAG
    return ones.astype(bool), tuple(np.argwhere(bad)[0].tolist()) if bad.any() else None


def _lines(
    matrix: Array, labels: Sequence[Hashable], are_columns: bool, first_row: int = 0
) -> Iterator[tuple[Offsets, Ids]]:
    """The ones in each row of `matrix`, whose rows are the table's columns if `are_columns`."""
    step = max(1, _SLAB_CELLS // max(matrix.shape[1], 1))
    for first in range(0, len(matrix), step):
        ones, bad = _flags(matrix[first : first + step])
        if bad is not None:
            line, place = first + bad[0], bad[1]
            row, column = (place, line) if are_columns else (line, place)
            raise bad_cell(matrix[line, place], first_row + row, labels[column])
        yield nonzeros(np.ascontiguousarray(ones))


def _transposed(columns: Sequence[tuple[Offsets, Ids]], n_rows: int, run: Run) -> tuple[Offsets, Ids]:
    pairs, first = [], 0
    for starts, rows in columns:
        end = first + len(starts) - 1
        pairs.append((rows, np.repeat(np.arange(first, end, dtype=np.int32), np.diff(starts))))
        first = end
    return group_entries(pairs, n_rows, run)[:2]


def read_matrix(matrix: Array, labels: Sequence[Hashable], run: Run) -> tuple[Offsets, Ids]:
    if abs(matrix.strides[0]) < abs(matrix.strides[1]):
        return _transposed(list(_lines(matrix.T, labels, True)), len(matrix), run)
    return stack_rows(list(_lines(matrix, labels, False)))


def read_sparse(matrix: Any, labels: Sequence[Hashable]) -> tuple[Offsets, Ids]:
    try:
        if matrix.format in ("csr", "csc", "bsr"):  # SciPy's own conversions trust the indices
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
        matrix = interruptibly(matrix.nnz, matrix.tocsr)
    except ValueError as error:
        raise InputError(f"The sparse matrix is malformed: {error}.") from error
    interruptibly(matrix.nnz, matrix.sum_duplicates)  # it changes only this copy
    ones, bad = _flags(matrix.data)
    if bad is not None:
        row = int(np.searchsorted(matrix.indptr, bad[0], "right")) - 1
        raise bad_cell(matrix.data[bad[0]], row, labels[matrix.indices[bad[0]]])
    indptr, indices = matrix.indptr, matrix.indices
    if not ones.all():
        indptr, indices = np.concatenate([[0], np.cumsum(ones)])[indptr], indices[ones]
    return indptr.astype(np.int64), indices.astype(np.int32)


def read_columns(
    frame: Frame, positions: Sequence[int], labels: Sequence[Hashable], first_row: int, run: Run
) -> tuple[Offsets, Ids]:
    """`labels` and `first_row` are for the message about a cell that is no flag."""
    native = frame.pandas
    if (
        native is not None
        and len(positions) == native.shape[1]
        and len(dtypes := set(native.dtypes)) == 1
        and isinstance(dtypes.pop(), np.dtype)
    ):
        # Made from one 2-D array, as most are, the frame gives that array back without a copy.
        corner = native.iloc[:2].to_numpy()
        if corner.size and np.may_share_memory(corner, native.iloc[:2, -1].to_numpy()):
            return read_matrix(native.to_numpy(), labels, run)
    columns: list[tuple[Offsets, Ids]] = []
    slab: list[Array] = []  # short columns of one type are read together, which saves most of the time for each

    def read_slab(end: int) -> None:
        if slab:
            matrix = np.stack(slab) if len(slab) > 1 else slab[0][np.newaxis]
            columns.extend(_lines(matrix, labels[end - len(slab) : end], True, first_row))
            slab.clear()

    for number, (position, label) in enumerate(zip(positions, labels, strict=True)):
        column = frame.column(position)
        sparse = column.native.array if native is not None and hasattr(column.native.dtype, "fill_value") else None
        if sparse is not None and (is_missing(sparse.fill_value) or sparse.fill_value == 0):
            read_slab(number)
            rows = sparse.sp_index.to_int_index().indices
            ones, bad = _flags(sparse.sp_values)
            if bad is not None:
                raise bad_cell(sparse.sp_values[bad[0]], rows[bad[0]], label)
            columns.append((np.array([0, ones.sum()], np.int64), rows[ones].astype(np.int32)))
            continue
        values = column.to_numpy()
        if slab and (values.dtype != slab[0].dtype or (len(slab) + 1) * len(values) > _STACKED_CELLS):
            read_slab(number)
        if values.ndim != 1:
            raise bad_cell(values[0].tolist(), 0, label)
        slab.append(values)
    read_slab(len(positions))
    return _transposed(columns, frame.n_rows, run)
