"""Counting itemsets row by row, which beats bit vectors on sparse data.

Neighbours that differ only in their last item share a parent. One scan of the parent's rows counts them all.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    checkpoint,
    int64s,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Rows, ids_below

import numpy as np


cdef enum:
    TASKS = 64
    FOUND_ROWS_AHEAD = 6
    SEARCH_STEPS = 32  # to search a list for a row takes as long as to test this many bits
    STOP_CHECK_EFFORT = 1 << 18

cdef struct Grandparent:
    const int32_t* items
    int32_t* rows
    int64_t n_rows
    uint64_t* marks  # the same rows

cdef struct ExtensionCounting:
    const Index* index
    const int32_t* sets
    int64_t n_sets
    int64_t size
    int64_t* counts
    Control* control
    uint32_t* tallies  # for each worker, one an item. Only those of a parent's sets are cleared; the others may wrap.
    int32_t* lists  # for each worker: room for a parent, for its rows, and for those of its own parent
    int64_t longest_list
    uint64_t* marks  # for each worker, a bit for each row, which is clear between tasks


cdef inline int64_t next_parent(const ExtensionCounting* job, int64_t at) noexcept nogil:
    """The first set from `at` on whose parent is not that of the set before."""
    cdef const int32_t* items = job.sets + at * job.size
    while 0 < at < job.n_sets and items[0] == items[-job.size] and (
        job.size == 2 or memcmp(items, items - job.size, (job.size - 1) * sizeof(int32_t)) == 0
    ):
        at, items = at + 1, items + job.size
    return at


cdef inline void flip_marks(uint64_t* marks, const int32_t* rows, int64_t n) noexcept nogil:
    cdef int32_t row
    for row in rows[:n]:
        marks[row >> 6] ^= 1ULL << (row & 63)


cdef int64_t keep_marked(const int32_t* rows, int64_t n, const uint64_t* marks, int32_t* kept) noexcept nogil:
    cdef int64_t n_kept = 0
    cdef int32_t row
    for row in rows[:n]:
        kept[n_kept] = row
        n_kept += marks[row >> 6] >> (row & 63) & 1
    return n_kept


cdef int64_t list_parent(const ExtensionCounting* job, const int32_t* items, Grandparent* above, int32_t* spare,
                         int32_t* found) noexcept nogil:
    """Neighbouring parents differ only in their last item too, so the rows of the rest are kept."""
    cdef const Index* index = job.index
    cdef int64_t n_above = job.size - 2
    cdef int32_t last = items[n_above]
    if n_above and (above.items == NULL or memcmp(items, above.items, n_above * sizeof(int32_t))):
        flip_marks(above.marks, above.rows, above.n_rows)
        memcpy(spare, items, n_above * sizeof(int32_t))
        above.items, above.n_rows = items, list_holding(index, spare, n_above, above.rows)
        flip_marks(above.marks, above.rows, above.n_rows)
    if n_above and has_bits(index.rows, last):
        return keep_marked(above.rows, above.n_rows, index.bits + index.starts[last], found)
    if n_above and index.rows.item_counts[last] < SEARCH_STEPS * above.n_rows:
        return keep_marked(index.lists + index.starts[last], index.rows.item_counts[last], above.marks, found)
    return list_holding(index, <int32_t*>memcpy(spare, items, (n_above + 1) * sizeof(int32_t)), n_above + 1, found)


cdef Status count_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef const ExtensionCounting* job = <ExtensionCounting*>context
    cdef const Rows* rows = job.index.rows
    cdef uint32_t* tally = job.tallies + worker * rows.n_items
    cdef int32_t* spare = job.lists + worker * (job.size + 2 * job.longest_list)
    cdef int32_t* found = spare + job.size
    cdef uint64_t* marks = job.marks + worker * (rows.n_rows // 64 + 1)
    cdef Grandparent above = Grandparent(NULL, found + job.longest_list, 0, marks)
    cdef const int32_t* last_items = job.sets + job.size - 1
    cdef int64_t i, n_found, end, effort = 0, first = next_parent(job, job.n_sets * task // TASKS)
    cdef int32_t item
    while first < job.n_sets * (task + 1) // TASKS:
        end = next_parent(job, first + 1)
        n_found = list_parent(job, job.sets + first * job.size, &above, spare, found)
        for i in range(first, end):
            tally[last_items[i * job.size]] = 0
        for i in range(n_found):
            prefetch(rows.indptr + found[min(i + 2 * FOUND_ROWS_AHEAD, n_found - 1)])
            prefetch(rows.indices + rows.indptr[found[min(i + FOUND_ROWS_AHEAD, n_found - 1)]])
            for item in rows.indices[rows.indptr[found[i]]:rows.indptr[found[i] + 1]]:
                tally[item] += 1
            effort += rows.indptr[found[i] + 1] - rows.indptr[found[i]] + 64
            if effort > STOP_CHECK_EFFORT:
                effort = 0
                if checkpoint(job.control) != OK:
                    return OK
        for i in range(first, end):
            job.counts[i] = tally[last_items[i * job.size]]
        first = end
    flip_marks(marks, above.rows, above.n_rows)
    return OK


def count_extensions(RowIndex index not None, sets, Run run not None):
    """The count of each row of a 2-D int32 array with two or more columns, as an int64 array."""
    cdef const Rows* rows = index.index.rows
    cdef int64_t n = len(sets), size = sets.shape[1]
    if size < 2:
        raise ValueError("the sets have no parents")
    counts, ids = np.empty(n, np.int64), sets.reshape(-1)
    cdef ExtensionCounting job = ExtensionCounting(
        &index.index, ids_below(ids, rows.n_items), n, size, int64s(counts, n), run.begin(), NULL, NULL,
        index.database.item_counts.max(initial=0) + LISTING_SLACK, NULL,
    )
    cdef int n_workers = workers_for(job.control, 100.0 * n + rows.indptr[rows.n_rows])
    cdef Status status = NO_MEMORY
    with nogil:
        job.tallies = <uint32_t*>allocate_zeroed(n_workers * rows.n_items, sizeof(uint32_t))
        job.lists = <int32_t*>allocate(n_workers * (size + 2 * job.longest_list), sizeof(int32_t))
        job.marks = <uint64_t*>allocate_zeroed(n_workers * (rows.n_rows // 64 + 1), sizeof(uint64_t))
        if job.tallies != NULL and job.lists != NULL and job.marks != NULL:
            status = run_tasks(job.control, count_some, &job, TASKS, n_workers)
        release(job.tallies)
        release(job.lists)
        release(job.marks)
    run.check(status)
    return counts
