"""The checked sparse rows that every other kernel reads."""

from libc.stdint cimport UINT32_MAX, uint32_t, uint64_t
from libc.string cimport memmove, memset

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    TOO_LARGE,
    Run,
    allocate,
    allocate_zeroed,
    ceil_div,
    int32s,
    int64s,
    release,
    run_tasks,
    workers_for,
)

import numpy as np

from lshfim._errors import LimitError


cdef enum:
    PART_ENTRIES = 1 << 15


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
    """Cut the rows into parts of about equal work: one unit a row and one a non-zero."""
    cdef int64_t middle, low = 0, high = rows.n_rows
    cdef double before = <double>(rows.indptr[high] + high) * part / n_parts
    while low < high and part < n_parts:
        middle = (low + high) // 2
        if rows.indptr[middle] + middle < before:
            low = middle + 1
        else:
            high = middle
    return high


# Whole rows. Their entries start at `begin`, and once their repeats are gone they end at `end`.
cdef struct Part:
    int64_t first_row
    int64_t begin
    int64_t end

cdef struct Tidying:
    Rows* rows
    uint64_t* tallies  # an item's last row plus one, above its count: `stride` for each worker after the first
    int64_t stride
    Part* parts  # with one more, that marks the end


cdef bint rows_ascend(const Rows* rows, int64_t first_row, int64_t end_row, int64_t begin) noexcept nogil:
    """Whether the only places where the ids do not rise are between rows."""
    cdef const int32_t* ids = rows.indices
    cdef int64_t row, at, start = begin, end = rows.indptr[end_row]
    cdef uint32_t n_falls = 0
    for at in range(begin + 1, end):
        n_falls += ids[at] <= ids[at - 1]
    for row in range(first_row, end_row):
        at = rows.indptr[row + 1]
        if start < at < end:
            n_falls -= ids[at] <= ids[at - 1]
        start = at
    return n_falls == 0 and end - begin <= UINT32_MAX


cdef Status tally_part(void* context, int64_t number, int worker) noexcept nogil:
    """Count each item once a row, and close up the part over its repeats."""
    cdef Tidying* job = <Tidying*>context
    cdef Part* part = job.parts + number
    cdef int64_t* ends = job.rows.indptr + 1
    cdef int32_t* indices = job.rows.indices
    cdef uint64_t* tallies = job.tallies + (worker - 1) * job.stride if worker else <uint64_t*>job.rows.item_counts
    cdef uint64_t seen, is_new
    cdef int32_t item
    cdef int64_t row, at, start = part.begin, kept = part.begin, end = part[1].begin, end_row = part[1].first_row
    part.end = end
    if not all_below(indices + start, end - start, job.rows.n_items):
        return BAD_INPUT
    if start == end or (
        rows_ascend(job.rows, part.first_row, min(part.first_row + 8, end_row), start)
        and rows_ascend(job.rows, part.first_row, end_row, start)
    ):
        for at in range(start, end):
            tallies[indices[at]] += 1
        return OK
    for row in range(part.first_row, end_row):
        end = ends[row]
        for at in range(start, end):
            indices[kept] = item = indices[at]
            seen = tallies[item]
            is_new = seen >> 32 != <uint64_t>(row + 1)  # repeats are common in sales data, and so no branch
            tallies[item] = <uint64_t>(row + 1) << 32 | <uint32_t>(seen + is_new)
            kept += is_new
        start, ends[row] = end, kept
    part.end = kept
    return OK


cdef void close_gaps(Rows* rows, const Part* parts, int64_t n_parts) noexcept nogil:
    cdef int64_t i, row, gap = 0
    for i in range(1, n_parts):
        gap += parts[i].begin - parts[i - 1].end
        if gap:
            memmove(rows.indices + parts[i].begin - gap, rows.indices + parts[i].begin,
                    (parts[i].end - parts[i].begin) * sizeof(int32_t))
            for row in range(parts[i].first_row, parts[i + 1].first_row):
                rows.indptr[row + 1] -= gap


cdef Status tidy_rows(Rows* rows, Control* control) noexcept nogil:
    """Check the ids, drop repeats within a row in place, and fill item_counts. indptr must be sound already."""
    if rows.n_rows > MAX_ROWS or rows.n_items > MAX_ITEMS:
        return TOO_LARGE
    cdef int64_t i, row, item, entries = rows.indptr[rows.n_rows], n_parts = ceil_div(entries + 1, PART_ENTRIES)
    # Every worker has a table of all the items, and the tables together should not outgrow the data.
    cdef int n_workers = <int>min(workers_for(control, 4.0 * entries), 1 + entries // (8 * rows.n_items + 1))
    cdef Tidying job = Tidying(rows, NULL, rows.n_items + 16, <Part*>allocate(n_parts + 1, sizeof(Part)))
    job.tallies = <uint64_t*>allocate_zeroed((n_workers - 1) * job.stride, sizeof(uint64_t))
    memset(rows.item_counts, 0, rows.n_items * sizeof(int64_t))
    cdef Status status = NO_MEMORY
    if job.tallies != NULL and job.parts != NULL:
        for i in range(n_parts + 1):
            row = first_row_of_part(rows, i, n_parts)
            job.parts[i] = Part(row, rows.indptr[row], 0)
        status = run_tasks(control, tally_part, &job, n_parts, n_workers)
    if status == OK:
        for item in range(rows.n_items):
            rows.item_counts[item] &= UINT32_MAX
        for i in range(n_workers - 1):
            for item in range(rows.n_items):
                rows.item_counts[item] += <uint32_t>job.tallies[i * job.stride + item]
        close_gaps(rows, job.parts, n_parts)
    release(job.tallies)
    release(job.parts)
    return status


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
    """

    def __cinit__(self, indptr, indices, n_items, Run run not None, order=None):
        cdef Control* control = run.begin()
        cdef Status status
        if len(indptr) - 1 > MAX_ROWS or n_items > MAX_ITEMS:
            raise LimitError(
                f"Transactions holds at most {MAX_ROWS:,} rows and {MAX_ITEMS:,} distinct items. "
                "For more rows, use mine_chunks."
            )
        if not (indptr.flags.writeable and indices.flags.writeable):
            raise TypeError("a Database needs arrays of its own")
        item_counts = np.empty(n_items, np.int64)
        self.rows = Rows(len(indptr) - 1, n_items, int64s(indptr, 1), int32s(indices, 0), int64s(item_counts, 0))
        if not rises_from_zero(self.rows.indptr, self.rows.n_rows, len(indices)):
            run.check(BAD_INPUT)
        with nogil:
            status = tidy_rows(&self.rows, control)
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
    cdef bint counts_up = True
    for i in range(n):
        if not 0 <= olds[i] < rows.n_items:
            raise IndexError("an item is out of range")
        news[olds[i]], counts[i] = <int32_t>i, rows.item_counts[olds[i]]
        counts_up &= olds[i] == olds[0] + i
    for i in range(n):
        n_listed += counts[i] if news[olds[i]] == i else entries + 1
    if n_listed != entries:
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
