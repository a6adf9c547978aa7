"""Counting given itemsets, on one small tile of the bit matrix at a time."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Control,
    Run,
    Scratch,
    Status,
    allocate,
    allocate_scratch,
    allocate_zeroed_scratch,
    atomic_add,
    atomic_store,
    ceil_div,
    checkpoint,
    for_worker,
    int64s,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows, Sets, view_sets
from lshfim._kernels.simd cimport Simd, active_simd

import numpy as np


cdef enum:
    TILE_WORDS = 1 << 16  # a tile of 512 KB stays in the second-level cache
    MIN_COLUMN_WORDS = 24  # in a tile. With fewer, starting on an itemset costs more than its words do.
    MAX_COLUMN_WORDS = 504  # not a power of two, which would put every column in the same cache sets
    BATCH_SETS = 1 << 20  # bounds the workers' private counts
    KEPT_PREFIXES = 32
    STOP_CHECK_ANDS = 4096

cdef struct TileCounting:
    const Rows* rows
    const Matrix* whole
    Sets batch
    Control* control
    int32_t* column_of
    int64_t n_columns
    int64_t words  # of each column of a tile
    int64_t n_shares  # tasks for each tile, where there are too few tiles to go round
    # Each worker has its own of these arrays.
    Scratch tiles
    uint64_t* prefixes  # vector d is the AND of the first d + 1 items of the latest set
    uint64_t* columns  # empty if there is a whole matrix
    Scratch zeroed
    int32_t* counts


cdef Status count_tile(void* context, int64_t task, int worker) noexcept nogil:
    """Neighbouring sets often start alike, so the AND of each prefix of the last set is kept."""
    cdef TileCounting* job = <TileCounting*>context
    cdef const Simd* simd = active_simd()
    cdef int64_t stride = job.words, share = task % job.n_shares
    cdef int64_t first_row = task // job.n_shares * stride * 64
    cdef int64_t n_rows = min(stride * 64, job.rows.n_rows - first_row), words = ceil_div(n_rows, 64)
    cdef uint64_t* prefixes = <uint64_t*>for_worker(&job.tiles, job.prefixes, worker)
    cdef uint64_t* columns = <uint64_t*>for_worker(&job.tiles, job.columns, worker)
    cdef Matrix tile = Matrix(columns, stride, job.n_columns, job.column_of)
    cdef int32_t* counts = <int32_t*>for_worker(&job.zeroed, job.counts, worker)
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
        previous = items
        known = min(size - 1, KEPT_PREFIXES - 1)
        work += size
        if work > STOP_CHECK_ANDS:
            work = 0
            if checkpoint(job.control) != OK:
                break
    atomic_add(&job.control.done, n_rows * job.batch.n // job.n_shares)
    return OK


cdef bint assign_columns(TileCounting* job) noexcept nogil:
    """Give a column to each item that is in a set of two or more. Returns false if the whole matrix lacks one."""
    cdef const int64_t* offsets = job.batch.offsets
    cdef int64_t i
    cdef int32_t item
    leave_all_out(job.column_of, job.rows.n_items)
    job.n_columns = 0
    for i in range(job.batch.n):
        if offsets[i + 1] - offsets[i] < 2:
            continue
        for item in job.batch.item_ids[offsets[i]:offsets[i + 1]]:
            if job.column_of[item] >= 0:
                continue
            if job.whole != NULL and job.whole.column_of[item] < 0:
                return False
            job.column_of[item] = <int32_t>job.n_columns
            job.n_columns += 1
    return True


cdef void start_counts(const Rows* rows, const Sets* sets, int64_t* counts) noexcept nogil:
    """The counts of the empty set and of single items are known. The others start at 0."""
    cdef int64_t i, size
    for i in range(sets.n):
        size = sets.offsets[i + 1] - sets.offsets[i]
        if size == 0:
            counts[i] = rows.n_rows
        elif size == 1:
            counts[i] = rows.item_counts[sets.item_ids[sets.offsets[i]]]
        else:
            counts[i] = 0


cdef void add_workers_counts(const TileCounting* job, int n_workers, int64_t* counts) noexcept nogil:
    cdef const int32_t* own
    cdef int64_t i, worker
    for worker in range(n_workers):
        own = <int32_t*>for_worker(&job.zeroed, job.counts, worker)
        for i in range(job.batch.n):
            counts[i] += own[i]


cdef Status count_batch(TileCounting* job, int64_t* counts) noexcept nogil:
    cdef const Rows* rows = job.rows
    cdef int64_t n = job.batch.n, all_words = ceil_div(rows.n_rows, 64)
    start_counts(rows, &job.batch, counts)
    if not assign_columns(job):
        return BAD_INPUT
    if job.n_columns == 0 or rows.n_rows == 0:
        return OK

    cdef int64_t fitting_words = TILE_WORDS // job.n_columns // 16 * 16 + 8  # an odd number of cache lines
    job.words = min(max(fitting_words, <int64_t>MIN_COLUMN_WORDS), <int64_t>MAX_COLUMN_WORDS, all_words)
    cdef int64_t n_tiles = ceil_div(all_words, job.words), n_own_columns = 0
    cdef double cycles = n * (all_words + 30.0)
    if job.whole == NULL:
        n_own_columns = job.n_columns
        cycles += 4.0 * rows.indptr[rows.n_rows]
    cdef int n_workers = workers_for(job.control, cycles)
    job.n_shares = ceil_div(2 * n_workers, n_tiles) if n_workers > 1 else 1
    job.tiles = job.zeroed = new_scratch()
    plan_array(&job.tiles, &job.prefixes, KEPT_PREFIXES * job.words, sizeof(uint64_t))
    plan_array(&job.tiles, &job.columns, n_own_columns * job.words, sizeof(uint64_t))
    plan_array(&job.zeroed, &job.counts, n, sizeof(int32_t))
    cdef Status status = NO_MEMORY
    if allocate_scratch(&job.tiles, n_workers) and allocate_zeroed_scratch(&job.zeroed, n_workers):
        status = run_tasks(job.control, count_tile, job, n_tiles * job.n_shares, n_workers)
        add_workers_counts(job, n_workers, counts)
    release(job.tiles.block)
    release(job.zeroed.block)
    return status


cdef Status count_sets(const Rows* rows, const Matrix* whole, const Sets* sets, int64_t* counts,
                       Control* control) noexcept nogil:
    """counts[i] = the rows that hold all of set i. The ids must be in range; any order will do.

    `whole` may be NULL, or a matrix of these rows to take the tiles from.
    """
    cdef TileCounting job
    cdef Status status = OK
    cdef int64_t first = 0
    job.rows, job.whole, job.control = rows, whole, control
    job.column_of = <int32_t*>allocate(rows.n_items, sizeof(int32_t))
    if job.column_of == NULL:
        return NO_MEMORY
    while first < sets.n:
        job.batch = Sets(min(<int64_t>BATCH_SETS, sets.n - first), sets.offsets + first, sets.item_ids, NULL)
        status = count_batch(&job, counts + first)
        if status != OK:
            break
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
