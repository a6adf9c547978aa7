"""What the workers of a search for segments share, and what each has to itself.

A column is an *axis*, or else its values are *items*. The search goes depth first through the sets of items. At each
such node, and at the root, it sums the node's rows into a *cube* for every few axes, and scores the cube's boxes.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim._kernels.base cimport OK, Buffer, Control, Monitor, Scratch, Status, checkpoint
from lshfim._kernels.counting cimport Index
from lshfim._kernels.data cimport Rows


cdef enum:
    MAX_CONDITIONS = 32
    MAX_CODES = 255
    MAX_CUBE_CELLS = 1 << 21
    STOP_CHECK_STEPS = 1 << 18

MOST_CONDITIONS, MOST_CODES, MOST_CUBE_CELLS = MAX_CONDITIONS, MAX_CODES, MAX_CUBE_CELLS

# The sums over some rows. Each row's two numbers are whole, and all of them add up to less than 2^53. So a sum is exact
# in any order, rows can be taken out again, and equal sets of rows tie.
cdef struct Cell:
    double size
    double excess

# The codes below n_ordered are ranges, and each run of them is a condition. So is each other code below n_named.
# One more may follow, for the values that are too rare to be in a segment.
cdef struct Axis:
    const uint8_t* codes
    int32_t n_ordered
    int32_t n_named
    int32_t n_codes
    bint has_whole_run  # whether all the ranges together are a condition too

# The next cubes to count have n_axes axes, and start with these.
cdef struct Cursor:
    int32_t n_axes
    int32_t[MAX_CONDITIONS] axes

# Some rows. With no list, they are all the table's.
cdef struct Node:
    const int32_t* rows
    int64_t n_rows
    int depth  # its number of items

cdef struct Search:
    Control* control
    int64_t n_rows
    Cell* values  # of each row; zeros once it is set aside
    const Axis* axes
    int32_t n_axes
    const Rows* items  # with each row's ids ascending; NULL if there are none
    Index index
    int max_conditions
    bint by_evidence
    double total_size
    double min_size
    double[MAX_CONDITIONS + 2] discounts  # by the number of conditions
    int64_t largest_cube

    Monitor monitor  # guards the rest
    int64_t top_k
    int64_t bar  # the bits of the least score that can still be among the best
    Buffer ranked
    Buffer spare
    Cursor cursor  # of the root's cubes
    int64_t cells_before_cursor
    Cell* kept_cells  # the first of the root's cubes, which serve one search after another
    int64_t n_kept_cells

cdef struct ItemTally:
    Cell sums
    double promise
    int64_t n_rows

cdef struct Worker:
    Search* search
    int64_t steps  # since the last checkpoint
    int64_t[MAX_CONDITIONS] path  # the keys of the conditions so far, ascending
    Scratch scratch
    Cell* cubes
    Cell* slabs
    Cell* block_values
    uint8_t* block_codes
    void* first_places
    void* places
    ItemTally* tallies
    int32_t* tallied
    Buffer[MAX_CONDITIONS] children
    Buffer[MAX_CONDITIONS] child_rows


cdef inline Status spend(Worker* worker, int64_t steps) noexcept nogil:
    worker.steps += steps
    if worker.steps < STOP_CHECK_STEPS:
        return OK
    worker.steps = 0
    return checkpoint(worker.search.control)


cdef inline void add_cell(Cell* total, Cell more) noexcept nogil:
    total.size += more.size
    total.excess += more.excess


cdef inline void add_cells(Cell* totals, const Cell* more, int64_t n) noexcept nogil:
    cdef int64_t i
    for i in range(n):
        add_cell(totals + i, more[i])


cdef inline int64_t range_key(int32_t axis, int32_t n_ordered, int32_t first, int32_t end) noexcept nogil:
    """An item's key is its id. Ties go to the lower key, so a range with one bound comes before those with two."""
    cdef int64_t has_two_bounds = first > 0 and end < n_ordered
    return <int64_t>(axis + 1) << 32 | has_two_bounds << 16 | first << 8 | end


cdef tuple condition_of(int64_t key):
    """(axis, first code, end code), or for an item (-1, id, id + 1)."""
    if key >> 32 == 0:
        return -1, key, key + 1
    return (key >> 32) - 1, key >> 8 & 255, key & 255
