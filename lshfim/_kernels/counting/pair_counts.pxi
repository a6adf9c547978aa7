"""Counting all pairs of items row by row, which beats bit vectors on sparse data.

The items to be paired are numbered by their places. If there is room, each worker counts in a square of its own, with
one cell for each ordered pair of places. Otherwise one worker adds straight to the result.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy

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
    int32s,
    int64s,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows, first_row_of_part

import numpy as np


cdef enum:
    SQUARE_CELLS = 1 << 22  # over all workers
    RUN_LENGTH = 2048  # about how many entries, or cells, are listed before they are used
    CELL_BLOCK = 16  # list_cells reads and writes this many at a time
    STOP_CHECK_PAIRS = 1 << 19
    STOP_CHECK_PAIRED_ITEMS = 256

cdef struct Pairing:
    const Rows* rows
    Control* control
    int64_t first
    int64_t end
    int64_t n_parts
    int64_t* counts
    const int32_t* place_of  # for each item, or negative to leave it out
    # Each worker has its own of these arrays.
    Scratch squares
    int32_t* square  # end by end cells, or NULL
    Scratch lists
    int32_t* places  # of a run of entries
    int32_t* n_before  # for each entry of the run, how many before it have a place
    int32_t* cells  # that are still to be counted


cdef inline int64_t pairs_below(int64_t place) noexcept nogil:
    """The number of pairs whose two places are both below this one."""
    return place * (place - 1) >> 1


cdef void count_cells(int32_t* square, const int32_t* cells, int64_t n) noexcept nogil:
    cdef int64_t block, i
    cdef int32_t[8] loaded
    for block in range(n // 8):  # loading first keeps a load from waiting for the stores before it
        for i in range(8):
            loaded[i] = cells[8 * block + i]
        for i in range(8):
            square[loaded[i]] += 1
    for i in range(n // 8 * 8, n):
        square[cells[i]] += 1


cdef int64_t list_cells(const int32_t* places, int64_t n, int32_t side, int32_t* square, int32_t* cells,
                        int64_t n_cells) noexcept nogil:
    """Add a cell for each pair of one row to the list, and count the list when it is full. Returns its new length.

    A pair has two cells in the square, and either will do.
    """
    cdef int64_t i, j, k
    cdef uint32_t start
    cdef uint32_t[CELL_BLOCK] block
    for i in range(1, n):
        start = places[i] * side
        for j in range(ceil_div(i, CELL_BLOCK)):  # whole blocks, so that short rows take no branch on their length
            memcpy(block, places + CELL_BLOCK * j, sizeof(block))
            for k in range(CELL_BLOCK):
                block[k] += start
            memcpy(cells + n_cells + CELL_BLOCK * j, block, sizeof(block))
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
        if (i + 1) % STOP_CHECK_PAIRED_ITEMS == 0 and checkpoint(job.control) != OK:
            return


cdef void list_places(const Pairing* job, int64_t first_entry, int64_t n, int32_t* places,
                      int32_t* n_before) noexcept nogil:
    """List the places of a run of entries, without the items that are left out.

    The loops have no branch, and span many short rows, so that no row's end is mispredicted.
    """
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


cdef Status count_pairs_of_part(void* context, int64_t part, int worker) noexcept nogil:
    cdef const Pairing* job = <Pairing*>context
    cdef const int64_t* indptr = job.rows.indptr
    cdef int32_t* places = <int32_t*>for_worker(&job.lists, job.places, worker)
    cdef int32_t* n_before = <int32_t*>for_worker(&job.lists, job.n_before, worker)
    cdef int32_t* cells = <int32_t*>for_worker(&job.lists, job.cells, worker)
    cdef int32_t* square = NULL
    if job.square != NULL:
        square = <int32_t*>for_worker(&job.squares, job.square, worker)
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
        first = run_end
        effort += RUN_LENGTH
        if effort > STOP_CHECK_PAIRS:
            effort = 0
            if checkpoint(job.control) != OK:
                break
    count_cells(square, cells, n_cells)
    return OK


cdef Status count_in_parts(Pairing* job, int n_workers) noexcept nogil:
    cdef int64_t longest_run = RUN_LENGTH + job.rows.n_items  # the last row may take a run past its length
    plan_array(&job.lists, &job.places, longest_run + CELL_BLOCK, sizeof(int32_t))
    plan_array(&job.lists, &job.n_before, longest_run + 1, sizeof(int32_t))
    plan_array(&job.lists, &job.cells, longest_run + CELL_BLOCK, sizeof(int32_t))
    if not allocate_scratch(&job.lists, n_workers):
        return NO_MEMORY
    job.n_parts = 4 * n_workers
    return run_tasks(job.control, count_pairs_of_part, job, job.n_parts, n_workers)


cdef Status count_in_squares(Pairing* job, int n_workers) noexcept nogil:
    cdef const int32_t* square
    cdef int64_t low, high, worker, side = job.end
    plan_array(&job.squares, &job.square, side * side, sizeof(int32_t))
    if not allocate_zeroed_scratch(&job.squares, n_workers):
        return NO_MEMORY
    cdef Status status = count_in_parts(job, n_workers)
    if status != OK:
        return status
    for worker in range(n_workers):
        square = <int32_t*>for_worker(&job.squares, job.square, worker)
        for high in range(side):
            for low in range(high):
                job.counts[pairs_below(high) + low] += square[high * side + low] + square[low * side + high]
    return OK


def add_pair_counts(Database database not None, place_of, int64_t first, int64_t end, counts, Run run not None):
    """Add to the int64 `counts` those of the pairs (low, high), first <= high < end, in order of high and then low.

    Those numbers are the items' distinct places, in the int32 `place_of`. Items with a negative one are left out.
    """
    if np.count_nonzero(place_of >= 0) > end or place_of.max(initial=-1) >= end:
        raise ValueError("the places are not distinct, or not below the end")
    cdef Pairing job
    job.rows, job.control = &database.rows, run.begin()
    job.first, job.end = first, end
    job.counts = int64s(counts, pairs_below(end) - pairs_below(first))
    job.place_of = int32s(place_of, database.rows.n_items)
    job.squares = job.lists = new_scratch()
    job.square = NULL
    cdef double n_rows = database.rows.n_rows, entries = database.rows.indptr[database.rows.n_rows]
    cdef int n_workers = workers_for(job.control, 40.0 * n_rows + entries * (4 + entries / (n_rows + 1)))
    cdef int n_squares = <int>min(<int64_t>n_workers, SQUARE_CELLS // (end * end + 1))
    cdef Status status
    with nogil:
        if first == 0 and n_squares > 0:
            status = count_in_squares(&job, n_squares)
        else:
            status = count_in_parts(&job, 1)
        release(job.lists.block)
        release(job.squares.block)
    run.check(status)
