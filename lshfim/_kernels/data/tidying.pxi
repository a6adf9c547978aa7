"""Checking new rows, dropping the repeats of an item within a row, and counting the items."""

from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memmove, memset

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    TOO_LARGE,
    Control,
    Scratch,
    Status,
    allocate,
    allocate_zeroed_scratch,
    ceil_div,
    for_worker,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)


cdef enum:
    PROBED_ROWS = 8  # the first rows of a part mostly show whether it is worth testing that all ascend

# Whole rows. Their entries start at `begin`, and once their repeats are gone they end at `end`.
cdef struct RowPart:
    int64_t first_row
    int64_t begin
    int64_t end

# An item's tally has its count in the low 32 bits, and one more than the last row that held it in the high 32.
cdef struct Tidying:
    Rows* rows
    RowPart* parts  # with one more, which marks the end
    Scratch scratch  # for the workers after the first, which keeps its tallies in rows.item_counts
    uint64_t* tallies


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


cdef inline uint64_t* tallies_of(const Tidying* job, int worker) noexcept nogil:
    if worker == 0:
        return <uint64_t*>job.rows.item_counts
    return <uint64_t*>for_worker(&job.scratch, job.tallies, worker - 1)


cdef Status tally_part(void* context, int64_t number, int worker) noexcept nogil:
    """Count each item once a row. The entries that stay move toward the part's start, over the repeats."""
    cdef Tidying* job = <Tidying*>context
    cdef RowPart* part = job.parts + number
    cdef int64_t* ends = job.rows.indptr + 1
    cdef int32_t* indices = job.rows.indices
    cdef uint64_t* tallies = tallies_of(job, worker)
    cdef uint64_t seen, is_new
    cdef int32_t item
    cdef int64_t row, at, start = part.begin, kept = part.begin, end = part[1].begin, end_row = part[1].first_row
    part.end = end
    if not all_below(indices + start, end - start, job.rows.n_items):
        return BAD_INPUT
    if start == end:
        return OK
    cdef int64_t probe_end = min(part.first_row + PROBED_ROWS, end_row)
    cdef const Rows* rows = job.rows
    if rows_ascend(rows, part.first_row, probe_end, start) and rows_ascend(rows, part.first_row, end_row, start):
        # A row that ascends has no repeats.
        for at in range(start, end):
            tallies[indices[at]] += 1
        return OK
    for row in range(part.first_row, end_row):
        end = ends[row]
        for at in range(start, end):
            indices[kept] = item = indices[at]
            seen = tallies[item]
            is_new = seen >> 32 != <uint64_t>(row + 1)  # repeats are common in sales data, so this is no branch
            tallies[item] = <uint64_t>(row + 1) << 32 | <uint32_t>(seen + is_new)
            kept += is_new
        ends[row] = kept
        start = end
    part.end = kept
    return OK


cdef void close_gaps(Rows* rows, const RowPart* parts, int64_t n_parts) noexcept nogil:
    cdef int64_t i, row, gap = 0
    for i in range(1, n_parts):
        gap += parts[i].begin - parts[i - 1].end
        if gap:
            memmove(rows.indices + parts[i].begin - gap, rows.indices + parts[i].begin,
                    (parts[i].end - parts[i].begin) * sizeof(int32_t))
            for row in range(parts[i].first_row, parts[i + 1].first_row):
                rows.indptr[row + 1] -= gap


cdef Status tidy_parts(Tidying* job, int64_t n_parts, int n_workers, Control* control) noexcept nogil:
    cdef Rows* rows = job.rows
    cdef const uint64_t* tallies
    cdef int64_t i, row, item
    cdef int worker
    for i in range(n_parts + 1):
        row = first_row_of_part(rows, i, n_parts)
        job.parts[i] = RowPart(row, rows.indptr[row], 0)
    memset(rows.item_counts, 0, rows.n_items * sizeof(int64_t))
    cdef Status status = run_tasks(control, tally_part, job, n_parts, n_workers)
    if status != OK:
        return status
    for item in range(rows.n_items):
        rows.item_counts[item] &= UINT32_MAX
    for worker in range(1, n_workers):
        tallies = tallies_of(job, worker)
        for item in range(rows.n_items):
            rows.item_counts[item] += <uint32_t>tallies[item]
    close_gaps(rows, job.parts, n_parts)
    return OK


cdef Status tidy_rows(Rows* rows, Control* control) noexcept nogil:
    """Check the ids, drop repeats within a row in place, and fill item_counts. indptr must be sound already."""
    if rows.n_rows > MAX_ROWS or rows.n_items > MAX_ITEMS:
        return TOO_LARGE
    cdef int64_t entries = rows.indptr[rows.n_rows], n_parts = ceil_div(entries + 1, PART_ENTRIES)
    # Every worker has a table of all the items, and the tables together should not outgrow the data.
    cdef int n_workers = <int>min(workers_for(control, 4.0 * entries), 1 + entries // (8 * rows.n_items + 1))
    cdef Tidying job = Tidying(rows, <RowPart*>allocate(n_parts + 1, sizeof(RowPart)), new_scratch(), NULL)
    cdef Status status = NO_MEMORY
    plan_array(&job.scratch, &job.tallies, rows.n_items, sizeof(uint64_t))
    if job.parts != NULL and allocate_zeroed_scratch(&job.scratch, n_workers - 1):
        status = tidy_parts(&job, n_parts, n_workers, control)
    release(job.scratch.block)
    release(job.parts)
    return status
