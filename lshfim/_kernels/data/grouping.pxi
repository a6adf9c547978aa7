"""Making the (indptr, indices) of sparse rows from (row, item) pairs, as a long table has them."""

from libc.stdint cimport int32_t, int64_t, uint32_t

from lshfim._kernels.base cimport BAD_INPUT, OK, Control, Run, Status, checkpoint, doubles, int32s, int64s

import numpy as np


cdef enum:
    STOP_CHECK_PAIRS = 1 << 18

# Where pairs are written: their items, and their amounts if they have any. Either may be NULL.
cdef struct Entries:
    int32_t* items
    double* amounts


cdef Status add_pairs(row_ids, item_ids, const double* amounts, int64_t n_rows, int64_t* cursors, Entries out,
                      Control* control) except *:
    """Advance the cursor of each pair's row, after writing the pair there."""
    cdef int64_t i, cursor, next_check = 0, n = len(row_ids)
    cdef const int32_t* rows = int32s(row_ids, n)
    cdef const int32_t* items = int32s(item_ids, n)
    cdef int32_t row
    with nogil:
        for i in range(n):
            if i >= next_check:
                next_check = i + STOP_CHECK_PAIRS
                if checkpoint(control) != OK:
                    break
            if items[i] < 0:
                continue
            row = rows[i]
            if <uint32_t>row >= n_rows:
                return BAD_INPUT
            cursor = cursors[row]
            if out.items != NULL:
                out.items[cursor] = items[i]
            if out.amounts != NULL:
                out.amounts[cursor] = amounts[i]
            cursors[row] = cursor + 1
    return checkpoint(control)


cdef bint are_in_row_order(list parts, int64_t n_rows) except -1:
    """Whether the rows of the pairs never fall, and are all in range."""
    cdef const int32_t* rows
    cdef int32_t last = 0, falls = 0
    cdef int64_t i, n
    for row_ids, _ in parts:
        rows, n = int32s(row_ids, 0), len(row_ids)
        if n == 0:
            continue
        with nogil:
            falls = rows[0] < last
            for i in range(1, n):
                falls |= rows[i] < rows[i - 1]
        if falls:
            return False
        last = rows[n - 1]
    return last < n_rows


cdef int64_t append_pairs(row_ids, item_ids, const double* amounts, int64_t* ends, Entries out, int64_t kept,
                          Control* control) except -1:
    """Write pairs that are in the order of their rows after the `kept` entries. Returns how many there are then."""
    cdef int64_t i, n = len(row_ids)
    cdef const int32_t* rows = int32s(row_ids, n)
    cdef const int32_t* items = int32s(item_ids, n)
    with nogil:
        for i in range(n):
            if i % STOP_CHECK_PAIRS == 0 and checkpoint(control) != OK:
                break
            out.items[kept] = items[i]
            if amounts != NULL:
                out.amounts[kept] = amounts[i]
            kept += items[i] >= 0
            ends[rows[i]] = kept
    return kept


cdef tuple join_ordered_pairs(list parts, int64_t n_rows, Run run, list amounts):
    """Most exports list a transaction's lines together. Those need one pass, and no sorting."""
    cdef int64_t kept = 0, room = sum([len(part[0]) for part in parts])
    indptr, indices = np.zeros(n_rows + 1, np.int64), np.empty(room, np.int32)
    placed = None if amounts is None else np.empty(room)
    cdef Entries out = Entries(int32s(indices, 0), NULL)
    cdef const double* given = NULL
    cdef Control* control = run.begin()
    for i in range(len(parts)):
        row_ids, item_ids = parts.pop(0)
        if amounts is not None:
            given, out.amounts = doubles(amounts[i], len(row_ids)), doubles(placed, 0)
        kept = append_pairs(row_ids, item_ids, given, int64s(indptr, 0) + 1, out, kept, control)
        run.check(checkpoint(control))
    indices.resize(kept, refcheck=False)
    if placed is not None:
        placed.resize(kept, refcheck=False)
    return np.maximum.accumulate(indptr, out=indptr), indices, placed  # a row with no pair ends where the last did


def group_entries(list parts not None, int64_t n_rows, Run run not None, list amounts=None):
    """Rows from parts that are each two int32 arrays, of rows and of items. Pairs whose item is negative are skipped.

    Nobody else may change the arrays. The list is emptied on the way, which frees them.
    Returns (indptr, indices, amounts). `amounts` may have a float64 array for each part, which goes along.
    """
    if are_in_row_order(parts, n_rows):
        return join_ordered_pairs(parts, n_rows, run, amounts)
    # A counting sort. Row r is counted in indptr[r + 2], so after the sums indptr[r + 1] is where it starts.
    # Placing its items then moves indptr[r + 1] to where it ends.
    indptr = np.zeros(n_rows + 2, np.int64)
    cdef int64_t* cursors = int64s(indptr, 0) + 1
    for row_ids, item_ids in parts:
        run.check(add_pairs(row_ids, item_ids, NULL, n_rows, cursors + 1, Entries(NULL, NULL), run.begin()))
    np.cumsum(indptr, out=indptr)
    indices = np.empty(indptr[n_rows + 1], np.int32)
    placed = None if amounts is None else np.empty(len(indices))
    cdef Entries out = Entries(int32s(indices, 0), NULL)
    if placed is not None:
        out.amounts = doubles(placed, 0)
    cdef const double* given = NULL
    for i in range(len(parts)):
        row_ids, item_ids = parts.pop(0)
        if amounts is not None:
            given = doubles(amounts[i], len(row_ids))
        run.check(add_pairs(row_ids, item_ids, given, n_rows, cursors, out, run.begin()))
    return indptr[:n_rows + 1], indices, placed
