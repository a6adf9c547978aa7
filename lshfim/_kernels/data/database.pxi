"""The checked sparse rows that every other kernel reads."""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    BAD_INPUT,
    OK,
    Control,
    Run,
    Status,
    ceil_div,
    int32s,
    int64s,
    release,
    run_tasks,
    workers_for,
)

import numpy as np

from lshfim._common.errors import LimitError


cdef enum:
    PART_ENTRIES = 1 << 15  # about how many entries one task takes


cdef bint rises_from_zero(const int64_t* offsets, int64_t n, int64_t end) noexcept nogil:
    """Whether offsets[0..n] starts at 0, never falls, and stops at `end`."""
    cdef int64_t i
    cdef bint falls = False
    for i in range(n):
        falls |= offsets[i] > offsets[i + 1]
    return offsets[0] == 0 and offsets[n] == end and not falls


cdef bint all_below(const int32_t* ids, int64_t n, int64_t limit) noexcept nogil:
    """Whether every id is in [0, limit)."""
    cdef int64_t i
    cdef uint32_t outside = 0
    for i in range(n):
        outside |= <uint32_t>ids[i] >= <uint32_t>limit
    return not outside


cdef const int32_t* ids_below(array, int64_t limit) except NULL:
    cdef const int32_t* ids = int32s(array, 0)
    if not all_below(ids, len(array), limit):
        raise IndexError("a row or an item is out of range")
    return ids


cdef int64_t first_row_of_part(const Rows* rows, int64_t part, int64_t n_parts) noexcept nogil:
    """Where a part starts, if the rows are cut into parts of about equal work: one unit a row and one an entry."""
    if part >= n_parts:
        return rows.n_rows
    cdef int64_t middle, low = 0, high = rows.n_rows
    cdef double before = <double>(rows.indptr[high] + high) * part / n_parts
    while low < high:
        middle = (low + high) // 2
        if rows.indptr[middle] + middle < before:
            low = middle + 1
        else:
            high = middle
    return high


cdef void release_rows(Rows* rows) noexcept nogil:
    """Free rows whose three arrays came from `allocate`."""
    release(rows.indptr)
    release(rows.indices)
    release(rows.item_counts)
    memset(rows, 0, sizeof(Rows))


cdef struct Renumbering:
    Rows* rows
    const int32_t* new_ids  # or NULL, if the old ids count up from first_id
    int32_t first_id


cdef Status renumber_part(void* context, int64_t part, int worker) noexcept nogil:
    cdef Renumbering job = (<Renumbering*>context)[0]
    cdef int32_t* indices = job.rows.indices
    cdef int64_t at, end = min((part + 1) * PART_ENTRIES, job.rows.indptr[job.rows.n_rows])
    if job.new_ids == NULL:
        for at in range(part * PART_ENTRIES, end):
            indices[at] -= job.first_id
    else:
        for at in range(part * PART_ENTRIES, end):
            indices[at] = job.new_ids[indices[at]]
    return OK


cdef class Database:
    """Immutable rows of item ids.

    It takes over `indptr` (int64) and `indices` (int32), which it rewrites: nobody else may hold them.
    `order(item_counts)` may return the ids in their new order; it must list each id that occurs, once.
    A kernel whose rows have only ids in range, and no repeats, may pass their `item_counts` to skip the checks.
    """

    def __cinit__(self, indptr, indices, n_items, Run run not None, order=None, item_counts=None):
        cdef Control* control = run.begin()
        cdef Status status
        if len(indptr) - 1 > MAX_ROWS or n_items > MAX_ITEMS:
            raise LimitError(
                f"Transactions holds at most {MAX_ROWS:,} rows and {MAX_ITEMS:,} distinct items. "
                "For more rows, use mine_chunks."
            )
        if not (indptr.flags.writeable and indices.flags.writeable):
            raise TypeError("a Database needs arrays of its own")
        cdef bint is_tidy = item_counts is not None
        item_counts = item_counts if is_tidy else np.empty(n_items, np.int64)
        cdef int64_t* counts = int64s(item_counts, n_items)
        self.rows = Rows(len(indptr) - 1, n_items, int64s(indptr, 1), int32s(indices, 0), counts)
        if not rises_from_zero(self.rows.indptr, self.rows.n_rows, len(indices)):
            run.check(BAD_INPUT)
        with nogil:
            status = OK if is_tidy else tidy_rows(&self.rows, control)
        run.check(status)
        if order is not None:
            item_counts = renumber(&self.rows, order(item_counts), run)
        self.indptr = indptr
        self.indices = indices[:self.rows.indptr[self.rows.n_rows]]
        self.item_counts = item_counts
        for array in (indptr, indices, self.indices, item_counts):
            array.setflags(False)

    @property
    def n_rows(self):
        return self.rows.n_rows

    @property
    def n_items(self):
        return self.rows.n_items


cdef object renumber(Rows* rows, old_ids, Run run):
    """Give item old_ids[i] the id i, and return the new item counts."""
    cdef int64_t entries = rows.indptr[rows.n_rows]
    cdef Control* control = run.begin()
    cdef Status status = OK
    old_ids = np.ascontiguousarray(old_ids, np.int64)
    new_ids, new_counts = np.empty(rows.n_items, np.int32), np.empty(len(old_ids), np.int64)
    cdef const int64_t* olds = int64s(old_ids, 0)
    cdef int64_t* counts = int64s(new_counts, 0)
    cdef int32_t* news = int32s(new_ids, 0)
    cdef int64_t i, n = len(old_ids), n_listed = 0
    cdef bint counts_up = True, has_repeats = False
    for i in range(n):
        if not 0 <= olds[i] < rows.n_items:
            raise IndexError("an item is out of range")
        news[olds[i]] = <int32_t>i
        counts[i] = rows.item_counts[olds[i]]
        counts_up &= olds[i] == olds[0] + i
    for i in range(n):
        n_listed += counts[i]
        has_repeats |= news[olds[i]] != i
    if has_repeats or n_listed != entries:
        raise ValueError("the new order must list each id that occurs, once")
    cdef Renumbering job = Renumbering(rows, news, 0)
    if counts_up and n:
        job.new_ids, job.first_id = NULL, <int32_t>olds[0]
    if job.new_ids != NULL or job.first_id:
        with nogil:
            status = run_tasks(
                control, renumber_part, &job, ceil_div(entries, PART_ENTRIES), workers_for(control, 2.0 * entries)
            )
    run.check(status)
    rows.n_items, rows.item_counts = n, counts
    return new_counts
