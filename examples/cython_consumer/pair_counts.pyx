"""Counts pairs of items in an lshfim.Transactions, with no copy and without the GIL."""

from libc.stdint cimport int32_t, int64_t

from lshfim.capi cimport (
    LSHFIM_OK,
    import_lshfim,
    lshfim_count,
    lshfim_db,
    lshfim_db_borrow,
    lshfim_db_free,
    lshfim_status,
    lshfim_status_message,
)

import numpy as np

import_lshfim()


def pair_counts(transactions, const int32_t[:, ::1] pairs):
    """The count of each row of `pairs`, which holds two item ids."""
    cdef int64_t n = pairs.shape[0]
    cdef const int64_t[::1] offsets = np.arange(n + 1, dtype=np.int64) * pairs.shape[1]
    cdef int64_t[::1] counts = np.empty(n, np.int64)
    cdef const int32_t* item_ids = &pairs[0, 0]
    cdef const int64_t* starts = &offsets[0]
    cdef int64_t* out = &counts[0]
    cdef lshfim_db* db = NULL
    cdef lshfim_status status = lshfim_db_borrow(transactions, &db)
    if status == LSHFIM_OK:
        with nogil:
            status = lshfim_count(db, n, starts, item_ids, starts[n], 1, out)
            lshfim_db_free(db)
    if status != LSHFIM_OK:
        raise ValueError(lshfim_status_message(status).decode())
    return np.asarray(counts)
