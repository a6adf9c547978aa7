"""Ruling out the root's children that start no set of the wanted length, which visits would take long to show."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, checkpoint, costs
from lshfim._kernels.data cimport ranks_in_row, sort_ids
from lshfim._kernels.search cimport Frame, Worker, take, take_row_of_ranks


cdef enum:
    STOP_CHECK_LONG_ROWS = 256


cdef Status find_ceilings(Frame* frame, SetSearch* search) noexcept nogil:
    """A set starts with its lowest rank, so a row counts for a child only if enough higher ones follow it there."""
    cdef Worker* worker = frame.workers
    cdef int64_t row, i, n, n_children = frame.root.n_children
    cdef int64_t n_needed = search.lengths.shortest - worker.path.length - search.n_twins
    if n_needed < costs.long_set or n_children < costs.long_row:
        return OK
    cdef int64_t* ceilings = <int64_t*>take(&worker.space.arena, n_children, sizeof(int64_t))
    cdef int32_t* ranks = take_row_of_ranks(frame)
    if ceilings == NULL or ranks == NULL:
        return NO_MEMORY
    memset(ceilings, 0, n_children * sizeof(int64_t))
    for row in range(frame.rows.n_rows):
        if row % STOP_CHECK_LONG_ROWS == 0 and checkpoint(frame.control) != OK:
            break
        n = ranks_in_row(frame.rows, row, frame.rank_of, ranks)
        if n >= n_needed:
            sort_ids(ranks, n)
            for i in range(n - n_needed + 1):
                ceilings[ranks[i]] += 1
    search.ceilings = ceilings
    return checkpoint(frame.control)
