"""Making the (indptr, indices) of sparse rows from flags, from (row, item) pairs, or from rows with other ids."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    BAD_INPUT,
    OK,
    Control,
    Run,
    Status,
    ceil_div,
    checkpoint,
    doubles,
    int32s,
    int64s,
    lowest_bit,
    uint8s,
)

import numpy as np


cdef enum:
    STOP_CHECK_PAIRS = 1 << 18
    NOT_A_FLAG = 2  # what a cell means if it is neither 0 nor 1


def nonzeros(flags):
    """The sparse rows of a contiguous 2-D bool array."""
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
                last = min(column + 8, n_columns)
                if last == column + 8:  # eight false cells are skipped at once
                    memcpy(&eight, cells + column, 8)
                    if eight == 0:
                        column = last
                        continue
                while column < last:  # with no branch on the cell, which would be mispredicted
                    out[found] = <int32_t>column
                    found += (cells[column] != 0) & (found < room)  # the caller's array may be changing
                    column += 1
            ends[row] = found
            cells += n_columns
    return indptr, indices[:found]


def flagged_entries(codes, meanings):
    """The sparse rows of a 2-D array of int32 codes. A cell means the uint8 meanings[code + 1]: 0, 1 or NOT_A_FLAG.

    Returns (indptr, indices, the position of the first cell that is not a flag, or -1).
    """
    cdef int64_t row, word, column, n_rows = codes.shape[0], n_columns = codes.shape[1], found = 0
    indptr, indices = np.zeros(n_rows + 1, np.int64), np.empty(codes.size + 1, np.int32)
    cdef const int32_t* cells = int32s(codes, 0)
    cdef const uint8_t* meaning = uint8s(meanings, 1)
    cdef uint32_t last = len(meanings) - 1
    cdef int64_t* ends = int64s(indptr, 0) + 1
    cdef int32_t* out = int32s(indices, 0)
    cdef uint64_t flag, bits, seen = 0
    with nogil:
        for row in range(n_rows):
            for word in range(ceil_div(n_columns, 64)):
                bits = 0
                for column in range(min(64 * word + 64, n_columns) - 1, 64 * word - 1, -1):
                    flag = meaning[min(<uint32_t>cells[column] + 1, last)]
                    bits = 2 * bits + flag
                    seen |= flag
                if seen & NOT_A_FLAG:  # the bits are then wrong, and the caller has no use for the rows
                    break
                while bits:
                    out[found] = <int32_t>(64 * word + lowest_bit(bits))
                    found += 1
                    bits &= bits - 1
            ends[row] = found
            cells += n_columns
    first_other = int(np.argmax(meanings[codes + 1] == <int>NOT_A_FLAG)) if seen & NOT_A_FLAG else -1
    return indptr, indices[:found].copy(), first_other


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


def group_entries(list parts not None, int64_t n_rows, Run run not None, list amounts=None):
    """Rows from parts that are each two int32 arrays, of rows and of items. Pairs whose item is negative are skipped.

    Nobody else may change the arrays. The list is emptied on the way, which frees them.
    Returns (indptr, indices, amounts). `amounts` may have a float64 array for each part, which goes along.
    """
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


cdef int64_t append_recoded(indptr, codes, new_ids, int64_t* ends, int32_t* out, int64_t kept) except -1:
    """Write one part's rows after the `kept` ids that `out` already has. Returns how many it has then."""
    cdef int64_t row, at, n_rows = len(indptr) - 1, n = len(codes), n_ids = len(new_ids)
    cdef const int64_t* starts = int64s(indptr, 1)
    cdef const int32_t* old = int32s(codes, 0)
    cdef const int32_t* renamed = int32s(new_ids, 0)
    cdef int32_t item, negatives = 0
    if not rises_from_zero(starts, n_rows, n):
        raise ValueError("the offsets of these rows are malformed")
    with nogil:
        # Most often nothing is left out. This one loop then does it all, and mispredicts no row's end.
        for at in range(n):
            out[kept + at] = item = renamed[old[at]] if <uint32_t>old[at] < n_ids else -1
            negatives |= item
        if negatives >= 0:
            for row in range(n_rows):
                ends[row] = kept + starts[row + 1]
            return kept + n
        old = out + kept
        for row in range(n_rows):
            for at in range(starts[row], starts[row + 1]):
                out[kept] = item = old[at]
                kept += item >= 0  # no branch to mispredict
            ends[row] = kept
    return kept


def stack_recoded(list parts not None):
    """The rows of parts that are each (indptr, codes, new_ids), one after another. The list is emptied on the way.

    Code i is written as the int32 new_ids[i]. It is left out if either is negative.
    """
    cdef int64_t n_rows = 0, kept = 0
    indptr = np.zeros(sum([len(part[0]) - 1 for part in parts]) + 1, np.int64)
    indices = np.empty(sum([len(part[1]) for part in parts]), np.int32)
    parts.reverse()
    while parts:
        starts, codes, new_ids = parts.pop()
        kept = append_recoded(starts, codes, new_ids, int64s(indptr, 0) + 1 + n_rows, int32s(indices, 0), kept)
        n_rows += len(starts) - 1
    if 8 * kept > 7 * len(indices):  # a view wastes little
        return indptr, indices[:kept]
    return indptr, indices[:kept].copy()


def recode(Database database not None, new_ids):
    """The same rows, with id i written as the int32 new_ids[i], or left out where that is negative."""
    return stack_recoded([(database.indptr, database.indices, new_ids)])
