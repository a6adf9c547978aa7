"""The rows that are not part of a longer row. They are the maximal itemsets at a count of 1."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate,
    allocate_scratch,
    allocate_zeroed,
    ceil_div,
    checkpoint,
    for_worker,
    highest_bit,
    mix,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Rows, release_rows, select_rows


cdef enum:
    SIFTED_TASK_ROWS = 64
    STOP_CHECK_ROWS = 1024

# The bits of an item's mark.
cdef enum:
    SKIPPED = 1
    IN_ROW = 2

cdef struct RowSlot:
    int32_t row  # plus one, so that 0 is an empty slot
    int32_t tag  # the top bits of the row's hash

cdef struct Sifting:
    const Rows* rows
    uint8_t* marks  # of each item
    int32_t* counts
    int32_t* lengths  # of each row, without the skipped items
    int64_t longest
    int32_t* picks  # the distinct rows, longest first
    int64_t* n_longer  # for each length, how many of them are longer
    Index index  # of the distinct rows
    Scratch scratch
    int32_t* items  # each worker's room for a row


cdef inline void flip_item_marks(Sifting* job, int64_t row) noexcept nogil:
    cdef int64_t at
    for at in range(job.rows.indptr[row], job.rows.indptr[row + 1]):
        job.marks[job.rows.indices[at]] ^= IN_ROW


cdef bint are_equal(Sifting* job, int64_t row, int64_t other) noexcept nogil:
    cdef int64_t at, n_shared = 0
    flip_item_marks(job, row)
    for at in range(job.rows.indptr[other], job.rows.indptr[other + 1]):
        n_shared += job.marks[job.rows.indices[at]] == IN_ROW
    flip_item_marks(job, row)
    return n_shared == job.lengths[row] == job.lengths[other]


cdef Status count_equal_rows(Sifting* job, Control* control) noexcept nogil:
    """Measure the rows, and set the count of the first of equal rows to how many they are."""
    cdef const Rows* rows = job.rows
    cdef uint64_t key, mask = (4ULL << highest_bit(rows.n_rows | 1)) - 1
    cdef RowSlot* slots = <RowSlot*>allocate_zeroed(mask + 1, sizeof(RowSlot))
    cdef int64_t row, at, length
    cdef int32_t tag
    if slots == NULL:
        return NO_MEMORY
    for row in range(rows.n_rows):
        if row % STOP_CHECK_ROWS == 0 and checkpoint(control) != OK:
            break
        key = length = 0
        for at in range(rows.indptr[row], rows.indptr[row + 1]):
            if not job.marks[rows.indices[at]]:
                key += mix(rows.indices[at])
                length += 1
        job.lengths[row] = <int32_t>length
        job.longest = max(job.longest, length)
        tag = <int32_t>(key >> 33)
        at = key & mask
        while slots[at].row and not (slots[at].tag == tag and are_equal(job, row, slots[at].row - 1)):
            at = (at + 1) & mask
        if not slots[at].row:
            slots[at] = RowSlot(<int32_t>row + 1, tag)
        job.counts[slots[at].row - 1] += 1
    release(slots)
    return checkpoint(control)


cdef int64_t pick_by_length(Sifting* job) noexcept nogil:
    """Fill `picks` and `n_longer` by a counting sort. Returns the number of distinct rows."""
    cdef int64_t row, length, n = 0
    for row in range(job.rows.n_rows):
        if job.counts[row]:
            job.n_longer[job.lengths[row]] += 1
    for length in range(job.longest, -1, -1):
        n += job.n_longer[length]
        job.n_longer[length] = n
    for row in range(job.rows.n_rows):
        if job.counts[row]:
            job.n_longer[job.lengths[row]] -= 1
            job.picks[job.n_longer[job.lengths[row]]] = <int32_t>row
    return n


cdef Status drop_contained(void* context, int64_t task, int worker) noexcept nogil:
    cdef Sifting* job = <Sifting*>context
    cdef const Rows* distinct = job.index.rows
    cdef int32_t* items = <int32_t*>for_worker(&job.scratch, job.items, worker)
    cdef int64_t row, at, n
    for row in range(task * SIFTED_TASK_ROWS, min((task + 1) * SIFTED_TASK_ROWS, distinct.n_rows)):
        n = 0
        for at in range(distinct.indptr[row], distinct.indptr[row + 1]):
            items[n] = distinct.indices[at]
            n += not job.marks[items[n]]  # no branch to mispredict
        if count_holding(&job.index, items, n, job.n_longer[n], 1):
            job.counts[job.picks[row]] = 0
    return OK


cdef Status sift_rows(Sifting* job, Rows* distinct, Control* control) noexcept nogil:
    """The caller releases what this allocates."""
    cdef int n_workers = workers_for(control, 100.0 * job.rows.indptr[job.rows.n_rows])
    cdef Status status = count_equal_rows(job, control)
    if status != OK:
        return status
    job.n_longer = <int64_t*>allocate_zeroed(job.longest + 1, sizeof(int64_t))
    plan_array(&job.scratch, &job.items, job.longest + 1, sizeof(int32_t))  # a skipped item may land past the end
    if job.n_longer == NULL or not allocate_scratch(&job.scratch, n_workers):
        return NO_MEMORY
    status = select_rows(job.rows, job.picks, pick_by_length(job), distinct, control)
    if status != OK:
        return status
    status = build_index(&job.index, distinct, 0, control)
    if status != OK:
        return status
    return run_tasks(control, drop_contained, job, ceil_div(distinct.n_rows, SIFTED_TASK_ROWS), n_workers)


cdef Status count_maximal_rows(const Rows* rows, const int32_t* skipped, int64_t n_skipped, int32_t* counts,
                               Control* control) noexcept nogil:
    """Set counts[row] to how many rows equal it, if it is maximal and the first of those. Otherwise set it to 0.

    The skipped items are treated as if they were in no row.
    """
    cdef Rows distinct = Rows(0, 0, NULL, NULL, NULL)
    cdef Sifting job
    cdef Status status = NO_MEMORY
    cdef int64_t i
    memset(&job, 0, sizeof(Sifting))
    memset(counts, 0, rows.n_rows * sizeof(int32_t))
    job.rows, job.counts, job.scratch = rows, counts, new_scratch()
    job.marks = <uint8_t*>allocate_zeroed(rows.n_items, 1)
    job.lengths = <int32_t*>allocate(rows.n_rows, sizeof(int32_t))
    job.picks = <int32_t*>allocate(rows.n_rows, sizeof(int32_t))
    if job.marks != NULL and job.lengths != NULL and job.picks != NULL:
        for i in range(n_skipped):
            job.marks[skipped[i]] = SKIPPED
        status = sift_rows(&job, &distinct, control)
    release_index(&job.index)
    release_rows(&distinct)
    release(job.marks)
    release(job.lengths)
    release(job.picks)
    release(job.n_longer)
    release(job.scratch.block)
    return status
