"""Counting all pairs of items row by row, which beats bit vectors on sparse data."""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    checkpoint,
    int32s,
    int64s,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows, first_row_of_part

import numpy as np


cdef enum:
    SQUARE_CELLS = 1 << 22  # over all workers
    RUN_LENGTH = 2048  # of entries, or of cells

cdef struct Pairing:
    const Rows* rows
    Control* control
    int64_t first
    int64_t end
    int64_t n_parts
    int64_t* counts
    int32_t* squares  # end by end counters for each worker; or NULL, and then there is only one
    const int32_t* place_of  # for each item, or negative to leave it out
    int32_t* scratch  # three lists for each worker
    int64_t room  # in each: a run, and the one row that may take it past its length


cdef inline int64_t pairs_below(int64_t item) noexcept nogil:
    return item * (item - 1) >> 1


cdef void count_cells(int32_t* square, const int32_t* cells, int64_t n) noexcept nogil:
    cdef int64_t block, i
    cdef int32_t[8] loaded
    for block in range(n // 8):  # with the loads ahead of the stores, whose places depend on them
        for i in range(8):
            loaded[i] = cells[8 * block + i]
        for i in range(8):
            square[loaded[i]] += 1
    for i in range(n // 8 * 8, n):
        square[cells[i]] += 1


cdef int64_t list_cells(const int32_t* places, int64_t n, int32_t side, int32_t* square, int32_t* cells,
                        int64_t n_cells) noexcept nogil:
    """Add the cell of each pair to a list, which is counted when full. Either of its two cells will do."""
    cdef int64_t i, j, k
    cdef uint32_t start
    cdef uint32_t[16] block
    for i in range(1, n):
        start = places[i] * side
        for j in range((i + 15) // 16):  # whole blocks, so that short rows take no branch on their length
            memcpy(block, places + 16 * j, sizeof(block))
            for k in range(16):
                block[k] += start
            memcpy(cells + n_cells + 16 * j, block, sizeof(block))
        n_cells += i
        if n_cells >= RUN_LENGTH:
            count_cells(square, cells, n_cells)
            n_cells = 0
    return n_cells


cdef void add_to_counts(const Pairing* job, const int32_t* places, int64_t n) noexcept nogil:
    cdef int64_t i, j, high, skipped = pairs_below(job.first)
    for i in range(n):
        for j in range(i):
            high = max(places[i], places[j])
            if high >= job.first:
                job.counts[pairs_below(high) + min(places[i], places[j]) - skipped] += 1
        if i % 256 == 255 and checkpoint(job.control) != OK:
            return


cdef void list_places(const Pairing* job, int64_t first_entry, int64_t n, int32_t* places,
                      int32_t* n_before) noexcept nogil:
    """The places of a run of entries that have one. One loop over many short rows mispredicts no row's end."""
    cdef const int32_t* items = job.rows.indices + first_entry
    cdef int64_t i
    cdef int32_t place, n_places = 0
    for i in range(n):
        n_before[i] = job.place_of[items[i]]
    for i in range(n):
        places[n_places] = place = n_before[i]
        n_before[i] = n_places
        n_places += place >= 0
    n_before[n] = n_places


cdef Status count_part(void* context, int64_t part, int worker) noexcept nogil:
    cdef const Pairing* job = <Pairing*>context
    cdef const int64_t* indptr = job.rows.indptr
    cdef int32_t* places = job.scratch + 3 * worker * job.room
    cdef int32_t* n_before = places + job.room
    cdef int32_t* cells = n_before + job.room
    cdef int32_t* square = job.squares + worker * job.end * job.end if job.squares != NULL else NULL
    cdef int64_t row, start, n, run_end, n_cells = 0, effort = 0
    cdef int64_t first = first_row_of_part(job.rows, part, job.n_parts)
    cdef int64_t end = first_row_of_part(job.rows, part + 1, job.n_parts)
    while first < end:
        run_end = first + 1
        while run_end < end and indptr[run_end] - indptr[first] < RUN_LENGTH:
            run_end += 1
        list_places(job, indptr[first], indptr[run_end] - indptr[first], places, n_before)
        for row in range(first, run_end):
            start = n_before[indptr[row] - indptr[first]]
            n = n_before[indptr[row + 1] - indptr[first]] - start
            effort += n * n + 16
            if square != NULL:
                n_cells = list_cells(places + start, n, <int32_t>job.end, square, cells, n_cells)
            else:
                add_to_counts(job, places + start, n)
        first, effort = run_end, effort + RUN_LENGTH
        if effort > 1 << 19:
            effort = 0
            if checkpoint(job.control) != OK:
                break
    count_cells(square, cells, n_cells)
    return OK


def add_pair_counts(Database database not None, place_of, int64_t first, int64_t end, counts, Run run not None):
    """Add to the int64 `counts` those of the pairs (low, high), first <= high < end, in order of high and then low.

    Those numbers are the items' distinct places, in the int32 `place_of`. Items with a negative one are left out.
    """
    cdef Pairing job = Pairing(&database.rows, run.begin(), first, end, 1, NULL, NULL, NULL, NULL, 0)
    cdef double n_rows = database.rows.n_rows, entries = database.rows.indptr[database.rows.n_rows]
    cdef int64_t low, high, worker
    cdef int n_workers = workers_for(job.control, 40.0 * n_rows + entries * (4 + entries / (n_rows + 1)))
    cdef Status status = NO_MEMORY
    cdef const int32_t* square
    if np.count_nonzero(place_of >= 0) > end or place_of.max(initial=-1) >= end:
        raise ValueError("the places are not distinct, or not below the end")
    job.counts = int64s(counts, pairs_below(end) - pairs_below(first))
    job.room = RUN_LENGTH + database.rows.n_items + 32
    job.place_of = int32s(place_of, database.rows.n_items)
    cdef int n_squares = 0 if first else <int>min(<int64_t>n_workers, SQUARE_CELLS // (end * end + 1))
    with nogil:
        n_workers, job.n_parts = max(n_squares, 1), 4 * max(n_squares, 1)
        job.squares = <int32_t*>allocate_zeroed(n_squares * end * end, sizeof(int32_t)) if n_squares else NULL
        job.scratch = <int32_t*>allocate(3 * n_workers * job.room, sizeof(int32_t))
        if job.scratch != NULL and (job.squares != NULL or n_squares == 0):
            status = run_tasks(job.control, count_part, &job, job.n_parts, n_workers)
        for worker in range(n_squares if status == OK else 0):
            square = job.squares + worker * end * end
            for high in range(end):
                for low in range(high):
                    job.counts[pairs_below(high) + low] += square[high * end + low] + square[low * end + high]
        release(job.scratch)
        release(job.squares)
    run.check(status)
