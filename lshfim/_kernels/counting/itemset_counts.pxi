"""Counting given itemsets, on one small tile of the bit matrix at a time."""

from libc.stdint cimport int32_t, uint64_t

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Run,
    allocate,
    allocate_zeroed,
    atomic_add,
    atomic_store,
    ceil_div,
    checkpoint,
    int64s,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, view_sets
from lshfim._kernels.simd cimport Simd, active_simd

import numpy as np


cdef enum:
    TILE_WORDS = 1 << 16  # a tile of 512 KB stays in the second-level cache
    MIN_WORDS = 24  # a column; below this the cost of each itemset hides the cost of its words
    MAX_WORDS = 504  # not a power of two, which would put every column in the same cache sets
    BATCH_SETS = 1 << 20  # bounds the workers' private counts
    KEPT_PREFIXES = 32

cdef struct Counting:
    const Rows* rows
    const Matrix* whole
    Sets batch
    Control* control
    int32_t* column_of
    int64_t n_columns
    int64_t words
    int64_t n_shares  # tasks for each tile, where there are too few tiles to go round
    uint64_t* tiles  # for each worker: the prefixes, then the columns unless there is a whole matrix
    int64_t tile_size
    int32_t* counts  # for each worker


cdef Status count_tile(void* context, int64_t task, int worker) noexcept nogil:
    """Neighbouring sets often start alike, so the AND of each prefix of the last set is kept."""
    cdef Counting* job = <Counting*>context
    cdef const Simd* simd = active_simd()
    cdef int64_t stride = job.words, share = task % job.n_shares
    cdef int64_t first_row = task // job.n_shares * stride * 64
    cdef int64_t n_rows = min(stride * 64, job.rows.n_rows - first_row), words = ceil_div(n_rows, 64)
    cdef uint64_t* prefixes = job.tiles + worker * job.tile_size  # row d: the AND of the first d + 1 items
    cdef Matrix tile = Matrix(prefixes + KEPT_PREFIXES * stride, stride, job.n_columns, job.column_of)
    cdef int32_t* counts = job.counts + worker * job.batch.n
    cdef const int32_t* items
    cdef const int32_t* previous = NULL
    cdef const uint64_t* prefix
    cdef uint64_t* longer
    cdef int64_t i, size, depth, known = 0, work = 0
    if job.whole == NULL:
        fill_tile(&tile, job.rows, NULL, first_row, first_row + n_rows)
    else:
        tile = job.whole[0]
        tile.bits += first_row // 64

    for i in range(job.batch.n * share // job.n_shares, job.batch.n * (share + 1) // job.n_shares):
        items = job.batch.item_ids + job.batch.offsets[i]
        size = job.batch.offsets[i + 1] - job.batch.offsets[i]
        if size < 2:
            continue
        depth = 0
        while depth < min(known, size - 1) and items[depth] == previous[depth]:
            depth += 1
        prefix = column_of_item(&tile, items[0])
        if depth > 1:
            prefix = prefixes + (depth - 1) * stride
        for depth in range(max(depth, 1), size - 1):
            longer = prefixes + min(depth, KEPT_PREFIXES - 1) * stride
            simd.and_store(prefix, column_of_item(&tile, items[depth]), longer, words)
            prefix = longer
        counts[i] += <int32_t>simd.and_count(prefix, column_of_item(&tile, items[size - 1]), words)
        previous, known = items, min(size - 1, KEPT_PREFIXES - 1)
        work += size
        if work > 4096:
            work = 0
            if checkpoint(job.control) != OK:
                break
    atomic_add(&job.control.done, n_rows * job.batch.n // job.n_shares)
    return OK


cdef bint assign_columns(Counting* job) noexcept nogil:
    """False if the whole matrix lacks a column."""
    cdef const int64_t* offsets = job.batch.offsets
    cdef int64_t i, at
    leave_all_out(job.column_of, job.rows.n_items)
    job.n_columns = 0
    for i in range(job.batch.n):
        if offsets[i + 1] - offsets[i] >= 2:
            for at in range(offsets[i], offsets[i + 1]):
                if job.column_of[job.batch.item_ids[at]] < 0:
                    job.column_of[job.batch.item_ids[at]] = <int32_t>job.n_columns
                    job.n_columns += 1
                    if job.whole != NULL and job.whole.column_of[job.batch.item_ids[at]] < 0:
                        return False
    return True


cdef Status count_batch(Counting* job, int64_t* counts) noexcept nogil:
    cdef const Rows* rows = job.rows
    cdef const int64_t* offsets = job.batch.offsets
    cdef int64_t i, worker, n = job.batch.n, all_words = ceil_div(rows.n_rows, 64)
    for i in range(n):
        if offsets[i + 1] - offsets[i] == 1:
            counts[i] = rows.item_counts[job.batch.item_ids[offsets[i]]]
        else:
            counts[i] = rows.n_rows if offsets[i + 1] == offsets[i] else 0
    if not assign_columns(job):
        return BAD_INPUT
    if job.n_columns == 0 or rows.n_rows == 0:
        return OK

    job.words = min(max(TILE_WORDS // job.n_columns // 16 * 16 + 8, <int64_t>MIN_WORDS), <int64_t>MAX_WORDS, all_words)
    cdef int64_t n_tiles = ceil_div(all_words, job.words)
    cdef double filling = 4.0 * rows.indptr[rows.n_rows] if job.whole == NULL else 0
    cdef int n_workers = workers_for(job.control, filling + n * (all_words + 30.0))
    job.n_shares = ceil_div(2 * n_workers, n_tiles) if n_workers > 1 else 1
    job.tile_size = (KEPT_PREFIXES + (job.n_columns if job.whole == NULL else 0)) * job.words
    job.tiles = <uint64_t*>allocate(n_workers * job.tile_size, sizeof(uint64_t))
    job.counts = <int32_t*>allocate_zeroed(n_workers * n, sizeof(int32_t))
    cdef Status status = NO_MEMORY
    if job.tiles != NULL and job.counts != NULL:
        status = run_tasks(job.control, count_tile, job, n_tiles * job.n_shares, n_workers)
        for worker in range(n_workers):
            for i in range(n):
                counts[i] += job.counts[worker * n + i]
    release(job.tiles)
    release(job.counts)
    return status


cdef Status count_sets(const Rows* rows, const Matrix* whole, const Sets* sets, int64_t* counts,
                       Control* control) noexcept nogil:
    """counts[i] = the rows that hold all of set i. The ids must be in range; any order will do.

    `whole` may be NULL, or a matrix of these rows to take the tiles from.
    """
    cdef Counting job
    cdef Status status = OK
    cdef int64_t first = 0
    job.rows, job.whole, job.control = rows, whole, control
    job.column_of = <int32_t*>allocate(rows.n_items, sizeof(int32_t))
    if job.column_of == NULL:
        return NO_MEMORY
    while first < sets.n and status == OK:
        job.batch = Sets(min(<int64_t>BATCH_SETS, sets.n - first), sets.offsets + first, sets.item_ids, NULL)
        status = count_batch(&job, counts + first)
        first += BATCH_SETS
    release(job.column_of)
    return status


def count_itemsets(Database database not None, offsets, item_ids, Run run not None, BitMatrix matrix=None):
    """The count of each itemset, as an int64 array. It is fastest when sets that start alike are neighbours."""
    cdef Sets sets = view_sets(offsets, item_ids, database.rows.n_items)
    result = np.empty(sets.n, np.int64)
    cdef int64_t* counts = int64s(result, 0)
    cdef Control* control = run.begin()
    cdef Status status
    if matrix is not None and matrix.database is not database:
        raise ValueError("the matrix is of another database")
    cdef const Matrix* whole = NULL if matrix is None else &matrix.matrix
    atomic_store(&control.total, database.rows.n_rows * sets.n)
    with nogil:
        status = count_sets(&database.rows, whole, &sets, counts, control)
    run.check(status)
    return result
