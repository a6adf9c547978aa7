"""Ruling out the root's children that start no set of the wanted length, which visits would take long to show."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, checkpoint, costs
from lshfim._kernels.data cimport Rows, ranks_in_row, sort_ids
from lshfim._kernels.search cimport Node, take


cdef enum:
    STOP_CHECK_ROWS = 256


cdef Status find_ceilings(Worker* worker, const Rows* rows, const int32_t* rank_of, const Node* root) noexcept nogil:
    """A set starts with its lowest rank, so a row counts for a child only if enough higher ones follow it there."""
    cdef int64_t row, i, n, n_needed = worker.search.lengths.shortest - worker.path.length - worker.search.n_twins
    if n_needed < costs.long_set or root.n_children < costs.long_row:
        return OK
    cdef int64_t* ceilings = <int64_t*>take(&worker.space.arena, root.n_children, sizeof(int64_t))
    cdef int32_t* ranks = <int32_t*>take(&worker.space.arena, root.n_children + 1, sizeof(int32_t))
    if ceilings == NULL or ranks == NULL:
        return NO_MEMORY
    worker.search.ceilings = <int64_t*>memset(ceilings, 0, root.n_children * sizeof(int64_t))
    for row in range(rows.n_rows):
        if row % STOP_CHECK_ROWS == 0 and checkpoint(worker.space.control) != OK:
            break
        n = ranks_in_row(rows, row, rank_of, ranks)
        if n >= n_needed:
            sort_ids(ranks, n)
            for i in range(n - n_needed + 1):
                ceilings[ranks[i]] += 1
    return checkpoint(worker.space.control)
