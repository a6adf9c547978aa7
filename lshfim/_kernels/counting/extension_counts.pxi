"""Counting itemsets row by row, which beats bit vectors on sparse data.

A set's parent is the set without its last item. Neighbouring sets often share a parent, and one scan of the parent's
rows counts them all.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Scratch,
    Status,
    allocate_scratch,
    allocate_zeroed_scratch,
    ceil_div,
    checkpoint,
    for_worker,
    int64s,
    new_scratch,
    plan_array,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Rows, ids_below

import numpy as np


cdef enum:
    EXTENSION_TASKS = 64
    FOUND_ROWS_AHEAD = 6
    SEARCH_STEPS = 32  # to search a list for a row takes as long as to test this many bits
    STOP_CHECK_EFFORT = 1 << 18

# The parent of the latest parent.
cdef struct Grandparent:
    const int32_t* items  # NULL before the first
    int32_t* rows
    int64_t n_rows
    uint64_t* marks  # the same rows, as a bit vector

cdef struct ExtensionCounting:
    const Index* index
    const int32_t* sets
    int64_t n_sets
    int64_t size
    int64_t* counts
    Control* control
    # Each worker has its own of these arrays.
    Scratch zeroed
    uint32_t* tallies  # one for each item. Only those of a parent's sets are cleared; the others may wrap.
    uint64_t* marks  # a bit for each row, which is clear between tasks
    Scratch lists
    int32_t* parent_items
    int32_t* parent_rows
    int32_t* grandparent_rows


cdef inline int64_t next_parent(const ExtensionCounting* job, int64_t at) noexcept nogil:
    """The first set from `at` on whose parent is not that of the set before."""
    cdef const int32_t* items = job.sets + at * job.size
    while 0 < at < job.n_sets and items[0] == items[-job.size]:
        if job.size > 2 and memcmp(items, items - job.size, (job.size - 1) * sizeof(int32_t)) != 0:
            break
        at += 1
        items += job.size
    return at


cdef int64_t keep_marked(const int32_t* rows, int64_t n, const uint64_t* marks, int32_t* kept) noexcept nogil:
    """Copy the marked rows, with no branch to mispredict, and return their number."""
    cdef int64_t n_kept = 0
    cdef int32_t row
    for row in rows[:n]:
        kept[n_kept] = row
        n_kept += marks[row >> 6] >> (row & 63) & 1
    return n_kept


cdef int64_t list_parent(const ExtensionCounting* job, const int32_t* items, Grandparent* above, int32_t* spare,
                         int32_t* found) noexcept nogil:
    """Write the rows of a set's parent to `found`, and return their number. `spare` has room for the parent's items.

    Neighbouring parents often share their own parent, so its rows are kept in `above`.
    """
    cdef const Index* index = job.index
    cdef int64_t n_above = job.size - 2
    cdef int32_t last = items[n_above]
    if n_above == 0:
        return list_holding(index, &last, 1, found)
    if above.items == NULL or memcmp(items, above.items, n_above * sizeof(int32_t)) != 0:
        flip_marks(above.marks, above.rows, above.n_rows)
        memcpy(spare, items, n_above * sizeof(int32_t))
        above.items = items
        above.n_rows = list_holding(index, spare, n_above, above.rows)
        flip_marks(above.marks, above.rows, above.n_rows)
    if has_bits(index.rows, last):
        return keep_marked(above.rows, above.n_rows, index.bits + index.starts[last], found)
    if index.rows.item_counts[last] < SEARCH_STEPS * above.n_rows:
        return keep_marked(index.lists + index.starts[last], index.rows.item_counts[last], above.marks, found)
    memcpy(spare, items, (n_above + 1) * sizeof(int32_t))
    return list_holding(index, spare, n_above + 1, found)


cdef Status count_some_extensions(void* context, int64_t task, int worker) noexcept nogil:
    cdef const ExtensionCounting* job = <ExtensionCounting*>context
    cdef const Rows* rows = job.index.rows
    cdef uint32_t* tally = <uint32_t*>for_worker(&job.zeroed, job.tallies, worker)
    cdef uint64_t* marks = <uint64_t*>for_worker(&job.zeroed, job.marks, worker)
    cdef int32_t* spare = <int32_t*>for_worker(&job.lists, job.parent_items, worker)
    cdef int32_t* found = <int32_t*>for_worker(&job.lists, job.parent_rows, worker)
    cdef Grandparent above = Grandparent(NULL, <int32_t*>for_worker(&job.lists, job.grandparent_rows, worker), 0, marks)
    cdef const int32_t* last_items = job.sets + job.size - 1
    cdef int64_t i, n_found, end, effort = 0, first = next_parent(job, job.n_sets * task // EXTENSION_TASKS)
    cdef int32_t item
    while first < job.n_sets * (task + 1) // EXTENSION_TASKS:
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
    cdef ExtensionCounting job
    job.index, job.control = &index.index, run.begin()
    job.sets, job.n_sets, job.size = ids_below(ids, rows.n_items), n, size
    job.counts = int64s(counts, n)
    cdef int64_t list_room = index.database.item_counts.max(initial=0) + LISTING_SLACK
    job.zeroed = job.lists = new_scratch()
    plan_array(&job.zeroed, &job.tallies, rows.n_items, sizeof(uint32_t))
    plan_array(&job.zeroed, &job.marks, ceil_div(rows.n_rows, 64), sizeof(uint64_t))
    plan_array(&job.lists, &job.parent_items, size - 1, sizeof(int32_t))
    plan_array(&job.lists, &job.parent_rows, list_room, sizeof(int32_t))
    plan_array(&job.lists, &job.grandparent_rows, list_room, sizeof(int32_t))
    cdef int n_workers = workers_for(job.control, 100.0 * n + rows.indptr[rows.n_rows])
    cdef Status status = NO_MEMORY
    with nogil:
        if allocate_zeroed_scratch(&job.zeroed, n_workers) and allocate_scratch(&job.lists, n_workers):
            status = run_tasks(job.control, count_some_extensions, &job, EXTENSION_TASKS, n_workers)
        release(job.zeroed.block)
        release(job.lists.block)
    run.check(status)
    return counts
