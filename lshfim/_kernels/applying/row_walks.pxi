"""Searching a trie for each row, on threads, and joining what is found in the order of the rows."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_MANY,
    Buffer,
    Control,
    Run,
    Scratch,
    Status,
    allocate_zeroed,
    allocate_zeroed_scratch,
    atomic_add,
    ceil_div,
    checkpoint,
    for_worker,
    int32s,
    int64s,
    new_array,
    new_scratch,
    plan_array,
    release,
    reserve,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows

import numpy as np


cdef enum:
    WALKED_ROWS = 256  # by one task
    STOP_CHECK_EFFORT = 1 << 16

# Takes one row's walk to its end, and appends int32s to `found`. It returns false if memory ran out.
ctypedef bint (*Visit)(Walk* walk, const void* context, int worker, Buffer* found) noexcept nogil

cdef struct Walks:
    const Trie* trie
    const Rows* rows
    Control* control
    Visit visit
    const void* context
    const Scratch* scratch
    uint8_t* is_held  # each worker's own
    Buffer* found  # for each task
    int64_t* offsets  # at first offsets[row + 1] is the number of the row's values, and then these are summed
    int64_t total  # the values found so far
    int64_t most
    int32_t* joined


cdef Status walk_task(Walks* job, int64_t task, int worker, Buffer* found) noexcept nogil:
    cdef int64_t row, before, n_new, n_in_total = 0, end = min((task + 1) * WALKED_ROWS, job.rows.n_rows)
    cdef bint has_room
    cdef Walk walk
    walk.trie, walk.effort = job.trie, 0
    walk.is_held = <uint8_t*>for_worker(job.scratch, job.is_held, worker)
    for row in range(task * WALKED_ROWS, end):
        before = found.length
        enter_row(&walk, job.rows, row)
        has_room = job.visit(&walk, job.context, worker, found)
        mark_items(&walk, False)
        if not has_room:
            return NO_MEMORY
        job.offsets[row + 1] = found.length - before
        if walk.effort <= STOP_CHECK_EFFORT and row + 1 < end:
            continue
        walk.effort = 0
        n_new = found.length - n_in_total
        n_in_total = found.length
        if atomic_add(&job.total, n_new) + n_new > job.most:
            return TOO_MANY
        if checkpoint(job.control) != OK:
            break
    return OK


cdef Status walk_some(void* context, int64_t task, int worker) noexcept nogil:
    """The buffer grows on this thread's stack, since those of neighbouring tasks share a cache line."""
    cdef Walks* job = <Walks*>context
    cdef Buffer found = Buffer(NULL, 0, 0)
    cdef Status status = walk_task(job, task, worker, &found)
    job.found[task] = found
    return status


cdef Status join_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef Walks* job = <Walks*>context
    cdef Buffer* found = job.found + task
    if found.length:
        memcpy(job.joined + job.offsets[task * WALKED_ROWS], found.data, found.length * sizeof(int32_t))
    release(found.data)
    found.data = NULL
    return OK


cdef tuple walk_rows(SetTrie trie, Database database, Visit visit, const void* context, Scratch* scratch,
                     int64_t most, Run run):
    """(offsets, values) of what `visit` finds in each row, or None if that is more than `most` values.

    `scratch` is the plan of the arrays that the visit needs for each worker. They are allocated here, as all zeros.
    """
    if database.rows.n_items != trie.trie.n_items:
        raise ValueError("the rows have other items than the trie")
    cdef int64_t task, n_rows = database.rows.n_rows, n_tasks = ceil_div(n_rows, WALKED_ROWS)
    offsets = np.zeros(n_rows + 1, np.int64)
    cdef Walks job
    job.trie, job.rows, job.control = &trie.trie, &database.rows, run.begin()
    job.visit, job.context, job.scratch = visit, context, scratch
    job.offsets, job.total, job.most = int64s(offsets, 1), 0, most
    plan_array(scratch, &job.is_held, trie.trie.n_items, sizeof(uint8_t))
    # This is a guess: each item of a row leads to its share of the entries.
    cdef double steps = database.rows.indptr[n_rows] * (1.0 + len(trie.entries) / (1.0 + trie.trie.n_items))
    cdef int n_workers = <int>max(1, min(n_tasks, workers_for(job.control, 10 * steps)))
    cdef Status status
    job.found = <Buffer*>allocate_zeroed(n_tasks, sizeof(Buffer))
    if job.found == NULL:
        run.check(NO_MEMORY)
    try:
        if not allocate_zeroed_scratch(scratch, n_workers):
            run.check(NO_MEMORY)
        with nogil:
            status = run_tasks(job.control, walk_some, &job, n_tasks, n_workers)
        if status == TOO_MANY:
            return None
        run.check(status)
        np.cumsum(offsets, out=offsets)
        values = new_array(job.total, np.int32)
        job.joined = int32s(values, 0)
        with nogil:
            status = run_tasks(job.control, join_some, &job, n_tasks, 1)
        run.check(status)
        return offsets, values
    finally:
        for task in range(n_tasks):
            release(job.found[task].data)
        release(job.found)
        release(scratch.block)


cdef bint list_entries(Walk* walk, const void* context, int worker, Buffer* found) noexcept nogil:
    cdef int32_t entry
    while next_contained(walk):
        if not reserve(found, walk.end_entry - walk.first_entry, sizeof(int32_t)):
            return False
        for entry in (<const int32_t*>context)[walk.first_entry:walk.end_entry]:
            (<int32_t*>found.data)[found.length] = entry
            found.length += 1
    return True


def contained_sets(SetTrie trie not None, Database database not None, int64_t most, Run run not None):
    """(offsets, entries) of the sets that each row contains, in no set order; or None past `most` in all."""
    cdef Scratch scratch = new_scratch()
    return walk_rows(trie, database, list_entries, int32s(trie.entries, 0), &scratch, most, run)


cdef bint tally_entries(Walk* walk, const void* context, int worker, Buffer* found) noexcept nogil:
    cdef int64_t place
    while next_contained(walk):
        for place in range(walk.first_entry, walk.end_entry):
            atomic_add(<int64_t*>context + place, 1)
    return True


def count_contained(SetTrie trie not None, Database database not None, Run run not None):
    """For each entry, the number of rows that contain its set."""
    tallies, counts = np.zeros(len(trie.entries), np.int64), np.empty(len(trie.entries), np.int64)
    cdef Scratch scratch = new_scratch()
    walk_rows(trie, database, tally_entries, int64s(tallies, 0), &scratch, 0, run)
    counts[trie.entries] = tallies
    return counts
