"""Making the (indptr, indices) of sparse rows from coded flags, or from rows with other ids."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from lshfim._kernels.base cimport ceil_div, int32s, int64s, lowest_bit, uint8s

import numpy as np


cdef enum:
    NOT_A_FLAG = 2  # what a cell means if it is neither 0 nor 1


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
