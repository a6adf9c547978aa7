"""The fast path for one-hot matrices and tables of numbers, with no dense copy of a sparse one."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from lshfim._common.errors import InputError
from lshfim._common.types import Array, Flags, Ids, Offsets
from lshfim._common.waiting import interruptibly, slabs
from lshfim._data.cells import AS_GIVEN, NOT_A_FLAG, PRESENT
from lshfim._data.coding import is_missing
from lshfim._data.encoders import bad_cell
from lshfim._data.frames import Frame
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database, group_entries
from lshfim._kernels.ingest import flagged_rows

_SLAB_CELLS = 1 << 19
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


def _checked_flags(matrix: Array, labels: Sequence[Hashable], first_row: int = 0) -> Array:
    """The cells as bytes that are 0 or 1, in the same order of memory."""
    if matrix.dtype == bool:
        return matrix
    are_columns = abs(matrix.strides[0]) < abs(matrix.strides[1])
    lines = matrix.T if are_columns else matrix
    are_bytes = matrix.dtype in (np.int8, np.uint8)
    flags = lines if are_bytes else np.empty(lines.shape, bool)
    for some in slabs(len(lines), max(1, _SLAB_CELLS // max(lines.shape[1], 1))):
        if are_bytes and lines[some].view(np.uint8).max(initial=0) <= 1:
            continue
        ones, bad = _flags(lines[some])
        if bad is not None:
            line, place = some.start + bad[0], bad[1]
            row, column = (place, line) if are_columns else (line, place)
            raise bad_cell(lines[line, place], first_row + row, labels[column])
        if not are_bytes:
            flags[some] = ones
    return flags.T if are_columns else flags


def _transposed(columns: Sequence[tuple[Offsets, Ids]], n_rows: int, run: Run) -> tuple[Offsets, Ids]:
    pairs, first = [], 0
    for starts, rows in columns:
        end = first + len(starts) - 1
        pairs.append((rows, np.repeat(np.arange(first, end, dtype=np.int32), np.diff(starts))))
        first = end
    return group_entries(pairs, n_rows, run)[:2]


def read_matrix(matrix: Array, labels: Sequence[Hashable], run: Run) -> Database:
    indptr, indices, counts = flagged_rows(_checked_flags(matrix, labels), run, counts_columns=True)
    return Database(indptr, indices, len(labels), run, item_counts=counts)


def one_array_of(frame: Frame) -> Array | None:
    """A pandas frame that was made from one 2-D array, as most are, gives that array back without a copy."""
    native = frame.pandas
    if native is None or len(dtypes := set(native.dtypes)) != 1 or not isinstance(dtypes.pop(), np.dtype):
        return None
    corner = native.iloc[:2].to_numpy()
    return native.to_numpy() if corner.size and np.may_share_memory(corner, native.iloc[:2, -1].to_numpy()) else None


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
    columns: list[tuple[Offsets, Ids]] = []
    slab: list[Array] = []  # short columns of one type are read together, which saves most of the time for each

    def read_slab(end: int) -> None:
        if slab:
            matrix = np.stack(slab) if len(slab) > 1 else slab[0][np.newaxis]
            flags = _checked_flags(matrix.T, labels[end - len(slab) : end], first_row)
            columns.append(flagged_rows(flags.T, run)[:2])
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
