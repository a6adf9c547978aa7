"""Twins are items that are in the same rows. A closed set has all or none of them, so the search keeps only one."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, checkpoint, costs
from lshfim._kernels.counting cimport left_out
from lshfim._kernels.data cimport Rows, ranks_in_row
from lshfim._kernels.search cimport Arena, Frame, Mark, Node, take, take_row_of_ranks


cdef enum:
    STOP_CHECK_GROUPED_ROWS = 256

# Children that have been in the same rows so far.
cdef struct TwinGroup:
    int32_t size
    int32_t n_in_row
    int32_t successor  # the group that its members in the current row go to
    int32_t last_item


cdef bint are_rows_long(const Rows* rows) noexcept nogil:
    """Whether an entry picked at random is in a long row, on average."""
    cdef int64_t row
    cdef double length, squares = 0
    for row in range(rows.n_rows):
        length = rows.indptr[row + 1] - rows.indptr[row]
        squares += length * length
    return squares > costs.long_row * <double>rows.indptr[rows.n_rows]


cdef Status group_children(const Frame* frame, int32_t* ranks, int32_t* group_of, TwinGroup* groups) noexcept nogil:
    """All children start in one group. Each row splits every group of which it has some members and not all."""
    cdef int64_t row, i, n, n_groups = 1
    cdef TwinGroup* group
    memset(group_of, 0, frame.root.n_children * sizeof(int32_t))
    groups[0] = TwinGroup(<int32_t>frame.root.n_children, 0, 0, -1)
    for row in range(frame.rows.n_rows):
        if row % STOP_CHECK_GROUPED_ROWS == 0 and checkpoint(frame.control) != OK:
            break
        n = ranks_in_row(frame.rows, row, frame.rank_of, ranks)
        for i in range(n):
            groups[group_of[ranks[i]]].n_in_row += 1
        for i in range(n):  # a group's first member in the row settles where they all go
            group = groups + group_of[ranks[i]]
            if group.n_in_row == group.size:
                group.successor = group_of[ranks[i]]
            elif group.n_in_row:
                groups[n_groups] = TwinGroup(group.n_in_row, 0, 0, -1)
                group.size -= group.n_in_row
                group.successor = <int32_t>n_groups
                n_groups += 1
            group.n_in_row = 0
            group_of[ranks[i]] = group.successor
    return checkpoint(frame.control)


cdef void keep_first_twins(Frame* frame, const int32_t* group_of, TwinGroup* groups, int32_t* next_twin) noexcept nogil:
    """Leave the first of each group in the root, and chain the others behind it."""
    cdef Node* root = &frame.root
    cdef int64_t child, n_kept = 0
    cdef int32_t item, before
    for child in range(root.n_children):
        item, before = root.items[child], groups[group_of[child]].last_item
        groups[group_of[child]].last_item = item
        next_twin[item] = -1
        if before >= 0:
            next_twin[before] = item
            frame.rank_of[item] = left_out(item)
        else:
            root.items[n_kept], root.counts[n_kept] = item, root.counts[child]
            frame.rank_of[item] = <int32_t>n_kept
            n_kept += 1
    root.n_children = n_kept


cdef Status merge_twins(Frame* frame, SetSearch* search) noexcept nogil:
    """Take the later twins out of the root and into the search's next_twin, if the rows are long enough to repay it."""
    cdef Arena* arena = &frame.workers.space.arena
    cdef int64_t n_children = frame.root.n_children
    if n_children < costs.long_row or not are_rows_long(frame.rows):
        return OK
    cdef int32_t* next_twin = <int32_t*>take(arena, frame.rows.n_items, sizeof(int32_t))
    cdef Mark mark = arena.mark
    cdef int32_t* ranks = take_row_of_ranks(frame)
    cdef int32_t* group_of = <int32_t*>take(arena, n_children, sizeof(int32_t))
    cdef TwinGroup* groups = <TwinGroup*>take(arena, n_children, sizeof(TwinGroup))
    if next_twin == NULL or ranks == NULL or group_of == NULL or groups == NULL:
        return NO_MEMORY
    cdef Status status = group_children(frame, ranks, group_of, groups)
    if status != OK:
        return status
    keep_first_twins(frame, group_of, groups, next_twin)
    arena.mark = mark
    search.next_twin = next_twin
    search.n_twins = frame.n_companions = n_children - frame.root.n_children
    return OK
