"""What the tokenizer's threads share, and what each has of its own.

A column of keys has a cell that says something about the whole row, such as its transaction's id. A record is any
row of the text, even a blank one that gives no row of codes.
"""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport CACHE_LINE, Buffer, Scratch, release, reserve, room_for
from lshfim._kernels.simd cimport TEXT_SLACK


# What a column is for. A role from 0 up is the number of a key.
cpdef enum Role:
    ITEM = -1
    SKIPPED = -2
    FORBIDDEN = -3  # must be blank

cpdef enum Fault:
    NO_FAULT
    BAD_QUOTE
    EXTRA_CELL

cdef enum:
    BLANK = -1
    MAX_KEYS = 255

# Neighbouring columns with one role, which is not SKIPPED.
cdef struct ColumnRun:
    int32_t first
    int32_t end
    int32_t role
    int32_t pick  # the place in `picks` of its first cell's end

cdef struct ScanPlan:
    Dialect dialect
    const ColumnRun* runs  # from left to right; the last has no end
    int64_t n_runs
    int64_t n_keys
    int64_t width  # of a table's row, in items; 0 if rows are ragged
    const int32_t* picks  # for a table with one column of items: the cell ends that bound its wanted cells
    int32_t n_picks
    bint keeps_empty_rows
    bint is_preview  # blank cells and outer spaces stay, and the first row may have a stray quote

# One thread's stretch of a block, and the rows that it found there.
cdef struct Lane:
    int64_t begin
    int64_t end  # rows that start before it are read
    int64_t max_records  # for a preview
    TextTable** tables  # the items', then each key's

    int64_t stop  # where the first row that was not read starts
    int64_t n_records  # rows, with the blank ones
    int64_t first_long_cell  # the record of a quoted cell that seems to hold whole rows, or -1
    Fault fault
    Span extra_cell
    Buffer items, keys, row_ends, records

    Buffer cell_ends, line_ends, unquoted, unquoted_ends, unescaped  # reused for each window or row
    Buffer lookups  # the queue for the items
    Scratch key_queues  # one for each key
    TextLookup* first_key_queue
    int64_t key_room  # in each of those
    int64_t n_queued[MAX_KEYS + 1]  # of the items, then of each key
    int32_t byte_codes[256]  # of the items that are one byte; BLANK if not yet known
    char apart[2 * CACHE_LINE]  # keeps two lanes off one cache line, and off the one that is fetched with it


cdef inline bint reserve_rows(const ScanPlan* plan, Lane* lane, int64_t n_rows, int64_t n_items) noexcept nogil:
    """Make room for more rows, with this many items in all. Returns false if memory ran out."""
    return (
        reserve(&lane.row_ends, n_rows, sizeof(int64_t))
        and reserve(&lane.records, n_rows, sizeof(int64_t))
        and reserve(&lane.keys, n_rows * plan.n_keys, sizeof(int32_t))
        and reserve(&lane.items, n_items, sizeof(int32_t))
    )


cdef inline int32_t* room_for_ends(Buffer* buffer, int64_t size, int32_t first) noexcept nogil:
    """An array that starts with `first`, and then has room for the ends in `size` bytes of text; or NULL."""
    cdef int32_t* ends = <int32_t*>room_for(buffer, 1 + size + TEXT_SLACK, sizeof(int32_t))
    if ends != NULL:
        ends[0] = first
    return ends


cdef void release_lane(Lane* lane) noexcept nogil:
    release(lane.items.data)
    release(lane.keys.data)
    release(lane.row_ends.data)
    release(lane.records.data)
    release(lane.lookups.data)
    release(lane.key_queues.block)
    release(lane.cell_ends.data)
    release(lane.line_ends.data)
    release(lane.unquoted.data)
    release(lane.unquoted_ends.data)
    release(lane.unescaped.data)
