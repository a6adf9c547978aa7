"""The rows that no longer row contains. They are the maximal itemsets at a count of 1."""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    allocate,
    allocate_zeroed,
    ceil_div,
    checkpoint,
    highest_bit,
    mix,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport release_rows, select_rows


cdef enum:
    SIFTED_ROWS = 64
    SKIPPED = 1  # these two are an item's marks
    IN_ROW = 2

cdef struct Slot:
    int32_t row  # plus one
    int32_t tag

cdef struct Sifting:
    const Rows* rows
    uint8_t* marks
    int32_t* counts
    int32_t* lengths  # of each row, without the skipped items
    int64_t longest
    int32_t* picks  # the distinct rows, longest first
    int64_t* n_longer  # for each length, how many of them are longer
    Index index  # of the distinct rows
    int32_t* items  # for each worker, room for a row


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
    """The first of equal rows gets their number."""
    cdef const Rows* rows = job.rows
    cdef uint64_t key, mask = (4ULL << highest_bit(rows.n_rows | 1)) - 1
    cdef Slot* slots = <Slot*>allocate_zeroed(mask + 1, sizeof(Slot))
    cdef int64_t row, at, length
    cdef int32_t tag
    if slots == NULL:
        return NO_MEMORY
    for row in range(rows.n_rows):
        if row % 1024 == 0 and checkpoint(control) != OK:
            break
        key = length = 0
        for at in range(rows.indptr[row], rows.indptr[row + 1]):
            if not job.marks[rows.indices[at]]:
                key, length = key + mix(rows.indices[at]), length + 1
        job.lengths[row], job.longest, tag = <int32_t>length, max(job.longest, length), <int32_t>(key >> 33)
        at = key & mask
        while slots[at].row and not (slots[at].tag == tag and are_equal(job, row, slots[at].row - 1)):
            at = (at + 1) & mask
        if not slots[at].row:
            slots[at] = Slot(<int32_t>row + 1, tag)
        job.counts[slots[at].row - 1] += 1
    release(slots)
    return checkpoint(control)


cdef int64_t pick_by_length(Sifting* job) noexcept nogil:
    """A counting sort. Returns the number of distinct rows."""
    cdef int64_t row, length, n = 0
    for row in range(job.rows.n_rows):
        job.n_longer[job.lengths[row]] += job.counts[row] > 0
    for length in range(job.longest, -1, -1):
        job.n_longer[length] = n = n + job.n_longer[length]
    for row in range(job.rows.n_rows):
        if job.counts[row]:
            job.n_longer[job.lengths[row]] -= 1
            job.picks[job.n_longer[job.lengths[row]]] = <int32_t>row
    return n


cdef Status drop_contained(void* context, int64_t task, int worker) noexcept nogil:
    cdef Sifting* job = <Sifting*>context
    cdef const Rows* distinct = job.index.rows
    cdef int32_t* items = job.items + worker * (job.longest + 32)
    cdef int64_t row, at, n
    for row in range(task * SIFTED_ROWS, min((task + 1) * SIFTED_ROWS, distinct.n_rows)):
        n = 0
        for at in range(distinct.indptr[row], distinct.indptr[row + 1]):
            items[n] = distinct.indices[at]
            n += not job.marks[items[n]]
        if count_holding(&job.index, items, n, job.n_longer[n], 1):
            job.counts[job.picks[row]] = 0
    return OK


cdef Status count_maximal_rows(const Rows* rows, const int32_t* skipped, int64_t n_skipped, int32_t* counts,
                               Control* control) noexcept nogil:
    """counts[row] = how many rows equal it, for the first of equal rows that are maximal; else 0.

    The skipped items are in no row.
    """
    cdef Rows distinct = Rows(0, 0, NULL, NULL, NULL)
    cdef Sifting job
    cdef Status status = NO_MEMORY
    cdef int64_t i
    cdef int n_workers = workers_for(control, 100.0 * rows.indptr[rows.n_rows])
    memset(&job, 0, sizeof(Sifting))
    memset(counts, 0, rows.n_rows * sizeof(int32_t))
    job.rows, job.counts, job.marks = rows, counts, <uint8_t*>allocate_zeroed(rows.n_items, 1)
    job.lengths = <int32_t*>allocate(2 * rows.n_rows, sizeof(int32_t))
    if job.marks != NULL and job.lengths != NULL:
        for i in range(n_skipped):
            job.marks[skipped[i]] = SKIPPED
        status = count_equal_rows(&job, control)
    if status == OK:
        job.picks, status = job.lengths + rows.n_rows, NO_MEMORY
        job.n_longer = <int64_t*>allocate_zeroed(job.longest + 1, sizeof(int64_t))
        job.items = <int32_t*>allocate(n_workers * (job.longest + 32), sizeof(int32_t))
    if job.n_longer != NULL and job.items != NULL:
        status = select_rows(rows, job.picks, pick_by_length(&job), &distinct, control)
    if status == OK:
        status = build_index(&job.index, &distinct, 0, control)
    if status == OK:
        status = run_tasks(control, drop_contained, &job, ceil_div(distinct.n_rows, SIFTED_ROWS), n_workers)
    release_index(&job.index)
    release_rows(&distinct)
    release(job.marks)
    release(job.lengths)
    release(job.n_longer)
    release(job.items)
    return status
