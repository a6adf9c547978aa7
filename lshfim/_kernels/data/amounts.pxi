"""Sums of the amounts that go with the entries of rows."""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Sum, add_to, doubles, int64s

import numpy as np


def sum_repeats(indptr, item_ids, amounts, int64_t n_items):
    """The sum of the float64 amounts of each item in each row, in the order in which Database keeps the entries."""
    cdef Sets rows = view_sets(indptr, item_ids, n_items)
    sums, places = np.empty(len(item_ids)), np.full(n_items, -1, np.int64)
    cdef const double* given = doubles(amounts, len(item_ids))
    cdef double* out = doubles(sums, 0)
    cdef int64_t* place_of = int64s(places, 0)  # where each item's latest sum is
    cdef int64_t row, at, row_start, n = 0
    cdef int32_t item
    with nogil:
        for row in range(rows.n):
            row_start = n
            for at in range(rows.offsets[row], rows.offsets[row + 1]):
                item = rows.item_ids[at]
                if place_of[item] >= row_start:
                    out[place_of[item]] += given[at]
                else:
                    place_of[item] = n
                    out[n] = given[at]
                    n += 1
    return sums[:n].copy()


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
