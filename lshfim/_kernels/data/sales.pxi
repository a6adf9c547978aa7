"""What a sales export has beside its items: the amount of each entry, and the customer of each row."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from lshfim._kernels.base cimport Sum, add_to, doubles, int32s, int64s, uint8s

import numpy as np


def sum_repeats(indptr, item_ids, amounts, int64_t n_items):
    """The sum of the float64 amounts of each item in each row, in the order in which Database keeps the entries.

    The sums overwrite the first amounts. Returns how many they are.
    """
    cdef Sets rows = view_sets(indptr, item_ids, n_items)
    places = np.full(n_items, -1, np.int64)
    cdef double* sums = doubles(amounts, len(item_ids))
    cdef int64_t* place_of = int64s(places, 0)  # where each item's latest sum is
    cdef int64_t row, at, row_start, n = 0
    cdef int32_t item
    with nogil:
        for row in range(rows.n):
            row_start = n
            for at in range(rows.offsets[row], rows.offsets[row + 1]):
                item = rows.item_ids[at]
                if place_of[item] >= row_start:
                    sums[place_of[item]] += sums[at]
                else:
                    place_of[item] = n
                    sums[n] = sums[at]
                    n += 1
    return n


def sum_by_item(Database database not None, amounts):
    """The sum for each item, of a float64 amount for each entry."""
    cdef int64_t at, n_entries = database.rows.indptr[database.rows.n_rows]
    cdef const double* given = doubles(amounts, n_entries)
    halves = np.zeros((database.rows.n_items, 2))
    cdef Sum* sums = <Sum*>doubles(halves, 0)
    with nogil:
        for at in range(n_entries):
            add_to(sums + database.rows.indices[at], given[at])
    return halves.sum(axis=1)


def assign_codes(of_rows, rows, codes, is_counted):
    """Set of_rows[rows[i]] to codes[i] for each counted line i whose code is not -1. `of_rows` starts as all -1.

    Returns the first line whose row has another code already, or -1.
    """
    cdef int64_t i, n = len(rows), n_rows = len(of_rows), clash = -1
    cdef int32_t* assigned = int32s(of_rows, 0)
    cdef const int32_t* row_of = int32s(rows, n)
    cdef const int32_t* code_of = int32s(codes, n)
    cdef const uint8_t* counts = uint8s(is_counted.view(np.uint8), n)
    with nogil:
        for i in range(n):
            if not counts[i] or code_of[i] < 0 or <uint32_t>row_of[i] >= n_rows:
                continue
            if (assigned[row_of[i]] >= 0) & (assigned[row_of[i]] != code_of[i]):  # one branch, which is never taken
                clash = i
                break
            assigned[row_of[i]] = code_of[i]
    return clash
