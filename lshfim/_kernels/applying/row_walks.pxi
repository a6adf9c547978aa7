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
    Status,
    allocate_zeroed,
    atomic_add,
    ceil_div,
    checkpoint,
    int32s,
    int64s,
    new_array,
    release,
    reserve,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows

import numpy as np


cdef enum:
    TASK_ROWS = 256
    STOP_CHECK_EFFORT = 1 << 16
    LINE_INTS = 16  # between the workers' scratch arrays, so that they share no cache line

# Takes one row's walk to its end, and appends int32s to `found`. False if memory ran out.
# `scratch` is the worker's own, and is all zeros at first.
ctypedef bint (*Visit)(Walk* walk, const void* context, int32_t* scratch, Buffer* found) noexcept nogil

cdef struct Walks:
    const Trie* trie
    const Rows* rows
    Control* control
    Visit visit
    const void* context
    int32_t* scratch  # for each worker: the visit's, then the flags of the row's items
    int64_t scratch_size
    int64_t stride
    Buffer* found  # for each task
    int64_t* sizes  # for each row
    int64_t total
    int64_t most
    int32_t* joined


cdef Status walk_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef Walks* job = <Walks*>context
    cdef int32_t* scratch = job.scratch + worker * job.stride
    cdef Buffer found = Buffer(NULL, 0, 0)
    cdef Status status = OK
    cdef int64_t row, before, told = 0, end = min((task + 1) * TASK_ROWS, job.rows.n_rows)
    cdef Walk walk
    walk.trie, walk.is_held, walk.effort = job.trie, <uint8_t*>(scratch + job.scratch_size), 0
    for row in range(task * TASK_ROWS, end):
        before = found.length
        enter_row(&walk, job.rows, row)
        status = OK if job.visit(&walk, job.context, scratch, &found) else NO_MEMORY
        mark_items(&walk, False)
        job.sizes[row] = found.length - before
        if status == OK and (walk.effort > STOP_CHECK_EFFORT or row + 1 == end):
            status = checkpoint(job.control)
            if atomic_add(&job.total, found.length - told) + found.length - told > job.most:
                status = TOO_MANY
            walk.effort, told = 0, found.length
        if status != OK:
            break
    job.found[task] = found
    return status


cdef Status join_some(void* context, int64_t task, int worker) noexcept nogil:
    """By now `sizes` holds where each row ends."""
    cdef Walks* job = <Walks*>context
    cdef Buffer* found = job.found + task
    if found.length:
        memcpy(job.joined + job.sizes[task * TASK_ROWS - 1], found.data, found.length * sizeof(int32_t))
    release(found.data)
    found.data = NULL
    return OK


cdef tuple walk_rows(SetTrie trie, Database database, Visit visit, const void* context, int64_t scratch_size,
                     int64_t most, Run run):
    """(offsets, values) of what `visit` finds in each row, or None if that is more than `most` values."""
    if database.rows.n_items != trie.trie.n_items:
        raise ValueError("the rows have other items than the trie")
    cdef int64_t task, n_rows = database.rows.n_rows, n_tasks = ceil_div(n_rows, TASK_ROWS)
    offsets = np.zeros(n_rows + 1, np.int64)
    cdef Walks job
    job.trie, job.rows, job.control, job.visit, job.context = &trie.trie, &database.rows, run.begin(), visit, context
    job.scratch_size, job.stride = scratch_size, scratch_size + ceil_div(trie.trie.n_items, 4) + LINE_INTS
    job.sizes, job.total, job.most = int64s(offsets, 1) + 1, 0, most
    # A guess: each item of a row leads to its share of the entries.
    cdef double steps = database.rows.indptr[n_rows] * (1.0 + len(trie.entries) / (1.0 + trie.trie.n_items))
    cdef int n_workers = <int>max(1, min(n_tasks, workers_for(job.control, 10 * steps)))
    job.scratch = <int32_t*>allocate_zeroed(n_workers * job.stride, sizeof(int32_t))
    job.found = <Buffer*>allocate_zeroed(n_tasks, sizeof(Buffer))
    cdef Status status = NO_MEMORY
    try:
        if job.scratch != NULL and job.found != NULL:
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
        for task in range(n_tasks if job.found != NULL else 0):
            release(job.found[task].data)
        release(job.found)
        release(job.scratch)


cdef bint list_entries(Walk* walk, const void* context, int32_t* scratch, Buffer* found) noexcept nogil:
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
    return walk_rows(trie, database, list_entries, int32s(trie.entries, 0), 0, most, run)


cdef bint tally_entries(Walk* walk, const void* context, int32_t* scratch, Buffer* found) noexcept nogil:
    cdef int64_t place
    while next_contained(walk):
        for place in range(walk.first_entry, walk.end_entry):
            atomic_add(<int64_t*>context + place, 1)
    return True


def count_contained(SetTrie trie not None, Database database not None, Run run not None):
    """For each entry, the number of rows that contain its set."""
    tallies, counts = np.zeros(len(trie.entries), np.int64), np.empty(len(trie.entries), np.int64)
    walk_rows(trie, database, tally_entries, int64s(tallies, 0), 0, 0, run)
    counts[trie.entries] = tallies
    return counts
