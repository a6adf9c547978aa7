"""Counting itemsets row by row, which beats bit vectors on sparse data.

Neighbours that differ only in their last item share a parent. One scan of the parent's rows counts them all.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base.memory cimport allocate, allocate_zeroed, int64s, release
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, Control, Run, Status, checkpoint, run_tasks, workers_for
from lshfim._kernels.base.system cimport prefetch
from lshfim._kernels.counting.row_index cimport LISTING_SLACK, Index, RowIndex, list_holding
from lshfim._kernels.data.database cimport Rows, ids_below

import numpy as np


cdef enum:
    TASKS = 256
    ROWS_AHEAD = 6
    STOP_CHECK_ENTRIES = 1 << 18

cdef struct Counting:
    const Index* index
    const int32_t* sets
    int64_t n_sets
    int64_t size
    int64_t* counts
    Control* control
    uint32_t* tallies  # for each worker, one an item. Only those of a parent's sets are cleared; the others may wrap.
    int32_t* scratch  # for each worker, a parent and its rows
    int64_t scratch_size


cdef inline int64_t next_parent(const Counting* job, int64_t at) noexcept nogil:
    """The first set from `at` on whose parent is not that of the set before."""
    cdef const int32_t* items = job.sets + at * job.size
    while 0 < at < job.n_sets and items[0] == items[-job.size] and (
        job.size == 2 or memcmp(items, items - job.size, (job.size - 1) * sizeof(int32_t)) == 0
    ):
        at, items = at + 1, items + job.size
    return at


cdef Status count_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Counting* job = <Counting*>context
    cdef const Rows* rows = job.index.rows
    cdef uint32_t* tally = job.tallies + worker * rows.n_items
    cdef int32_t* parent = job.scratch + worker * job.scratch_size
    cdef int32_t* found = parent + job.size
    cdef const int32_t* last_items = job.sets + job.size - 1
    cdef int64_t i, n_found, end, effort = 0, first = next_parent(job, job.n_sets * task // TASKS)
    cdef int32_t item
    while first < job.n_sets * (task + 1) // TASKS:
        end = next_parent(job, first + 1)
        memcpy(parent, job.sets + first * job.size, job.size * sizeof(int32_t))
        n_found = list_holding(job.index, parent, job.size - 1, found)
        for i in range(first, end):
            tally[last_items[i * job.size]] = 0
        for i in range(n_found):
            prefetch(rows.indptr + found[min(i + 2 * ROWS_AHEAD, n_found - 1)])
            prefetch(rows.indices + rows.indptr[found[min(i + ROWS_AHEAD, n_found - 1)]])
            for item in rows.indices[rows.indptr[found[i]]:rows.indptr[found[i] + 1]]:
                tally[item] += 1
            effort += rows.indptr[found[i] + 1] - rows.indptr[found[i]] + 64
            if effort > STOP_CHECK_ENTRIES:
                effort = 0
                if checkpoint(job.control) != OK:
                    return OK
        for i in range(first, end):
            job.counts[i] = tally[last_items[i * job.size]]
        first = end
    return OK


def count(RowIndex index not None, sets, Run run not None):
    """The count of each row of a 2-D int32 array with two or more columns, as an int64 array."""
    cdef const Rows* rows = index.index.rows
    cdef int64_t n = len(sets), size = sets.shape[1]
    if size < 2:
        raise ValueError("the sets have no parents")
    counts, ids = np.empty(n, np.int64), sets.reshape(-1)
    cdef Counting job = Counting(
        &index.index, ids_below(ids, rows.n_items), n, size, int64s(counts, n), run.begin(), NULL, NULL,
        size + index.database.item_counts.max(initial=0) + LISTING_SLACK,
    )
    cdef int n_workers = workers_for(job.control, 100.0 * n + rows.indptr[rows.n_rows])
    cdef Status status = NO_MEMORY
    with nogil:
        job.tallies = <uint32_t*>allocate_zeroed(n_workers * rows.n_items, sizeof(uint32_t))
        job.scratch = <int32_t*>allocate(n_workers * job.scratch_size, sizeof(int32_t))
        if job.tallies != NULL and job.scratch != NULL:
            status = run_tasks(job.control, count_some, &job, TASKS, n_workers)
        release(job.tallies)
        release(job.scratch)
    run.check(status)
    return counts
