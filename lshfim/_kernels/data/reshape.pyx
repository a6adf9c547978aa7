"""From flags, from pairs and from other ids to sparse rows, as new (indptr, indices) arrays."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base.memory cimport int32s, int64s, uint8s
from lshfim._kernels.base.runtime cimport BAD_INPUT, OK, Control, Run, Status, checkpoint
from lshfim._kernels.data.database cimport Database

import numpy as np


cdef enum:
    STOP_CHECK = (1 << 18) - 1


def nonzeros(flags):
    """The rows of a contiguous 2-D bool array."""
    cdef int64_t row, column, last, n_rows = flags.shape[0], n_columns = flags.shape[1], found = 0
    cdef int64_t room = np.count_nonzero(flags)
    indptr, indices = np.zeros(n_rows + 1, np.int64), np.empty(room + 1, np.int32)
    cdef const uint8_t* cells = uint8s(flags.view(np.uint8), 0)
    cdef int64_t* ends = int64s(indptr, 0) + 1
    cdef int32_t* out = int32s(indices, 0)
    cdef uint64_t eight
    with nogil:
        for row in range(n_rows):
            column = 0
            while column < n_columns:
                last, eight = min(column + 8, n_columns), 1
                if last == column + 8:
                    memcpy(&eight, cells + column, 8)
                while eight and column < last:
                    out[found] = <int32_t>column
                    found += (cells[column] != 0) & (found < room)  # the caller's array may be changing
                    column += 1
                column = last
            ends[row] = found
            cells += n_columns
    return indptr, indices[:found]


def group(row_ids, item_ids, int64_t n_rows, Run run not None):
    """Rows from int32 pairs (row, item), which nobody else may change. Pairs whose item is negative are skipped."""
    cdef int64_t i, n = len(row_ids)
    indptr = np.zeros(n_rows + 2, np.int64)
    indices = np.empty(np.count_nonzero(item_ids >= 0), np.int32)
    cdef const int32_t* rows = int32s(row_ids, n)
    cdef const int32_t* items = int32s(item_ids, n)
    cdef int64_t* cursors = int64s(indptr, 0) + 1
    cdef int32_t* out = int32s(indices, 0)
    cdef Control* control = run.begin()
    cdef Status status = OK
    with nogil:
        for i in range(n):
            if i & STOP_CHECK == 0:
                status = checkpoint(control)
            if items[i] >= 0 and <uint32_t>rows[i] >= n_rows:
                status = BAD_INPUT
            if status != OK:
                break
            if items[i] >= 0:
                cursors[rows[i] + 1] += 1
        for i in range(n_rows):
            cursors[i + 1] += cursors[i]
        for i in range(n):
            if status == OK and i & STOP_CHECK == 0:
                status = checkpoint(control)
            if status != OK:
                break
            if items[i] >= 0:
                out[cursors[rows[i]]] = items[i]
                cursors[rows[i]] += 1
    run.check(status)
    return indptr[:n_rows + 1], indices


def factorize(values, int64_t low, int64_t span, Run run not None):
    """For int64 values in [low, low + span): the int32 code of each, and the distinct ones in order of appearance."""
    cdef int64_t i, n = len(values), n_distinct = 0
    codes, table, distinct = np.empty(n, np.int32), np.full(span, -1, np.int32), np.empty(span, np.int64)
    cdef const int64_t* given = int64s(values, n)
    cdef int32_t* out = int32s(codes, n)
    cdef int32_t* code_of = int32s(table, span)
    cdef int64_t* seen = int64s(distinct, span)
    cdef uint64_t slot
    cdef Control* control = run.begin()
    cdef Status status = OK
    with nogil:
        for i in range(n):
            slot = <uint64_t>given[i] - <uint64_t>low
            if slot >= <uint64_t>span:  # the caller's array is changing
                status = BAD_INPUT
            elif i & STOP_CHECK == 0:
                status = checkpoint(control)
            if status != OK:
                break
            if code_of[slot] < 0:
                code_of[slot], seen[n_distinct] = <int32_t>n_distinct, low + <int64_t>slot
                n_distinct += 1
            out[i] = code_of[slot]
    run.check(status)
    return codes, distinct[:n_distinct]


def recode(Database database not None, new_ids):
    """The same rows, with id i written as the int32 new_ids[i], or left out where that is negative."""
    cdef int64_t row, at, kept = 0
    cdef const int32_t* renamed = int32s(new_ids, database.rows.n_items)
    indptr = np.zeros(database.rows.n_rows + 1, np.int64)
    indices = np.empty(database.item_counts[new_ids >= 0].sum() + 1, np.int32)
    cdef const int64_t* starts = database.rows.indptr
    cdef const int32_t* old = database.rows.indices
    cdef int64_t* ends = int64s(indptr, 0) + 1
    cdef int32_t* out = int32s(indices, 0)
    cdef int32_t item
    with nogil:
        for row in range(database.rows.n_rows):
            for at in range(starts[row], starts[row + 1]):
                out[kept] = item = renamed[old[at]]
                kept += item >= 0
            ends[row] = kept
    return indptr, indices[:kept]
