"""Finding twins, which are children of the root that are in the same rows. A few long rows make thousands."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, checkpoint, costs
from lshfim._kernels.counting cimport left_out
from lshfim._kernels.data cimport Rows, ranks_in_row


cdef enum:
    STOP_CHECK_GROUPED_ROWS = 256

# Children that have been in the same rows so far.
cdef struct TwinGroup:
    int32_t size
    int32_t n_in_row
    int32_t successor  # the group that its members in the current row go to
    int32_t last_child


cdef bint has_long_rows(const Frame* frame) noexcept nogil:
    """Whether the root has many children, and an entry picked at random is in a long row, on average."""
    cdef const Rows* rows = frame.rows
    cdef int64_t row
    cdef double length, squares = 0
    if frame.root.n_children < costs.long_row:
        return False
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


cdef Status link_twins(Frame* frame, int32_t* twin_before) noexcept nogil:
    """Give each child of the ranked root the nearest earlier child that is its twin, or -1. Twins ascend by id."""
    cdef Arena* arena = &frame.workers.space.arena
    cdef Mark mark = arena.mark
    cdef int64_t child, n_children = frame.root.n_children
    cdef int32_t* ranks = take_row_of_ranks(frame)
    cdef int32_t* group_of = <int32_t*>take(arena, n_children, sizeof(int32_t))
    cdef TwinGroup* groups = <TwinGroup*>take(arena, n_children, sizeof(TwinGroup))
    if ranks == NULL or group_of == NULL or groups == NULL:
        return NO_MEMORY
    cdef Status status = group_children(frame, ranks, group_of, groups)
    if status != OK:
        return status
    for child in range(n_children):
        twin_before[child] = groups[group_of[child]].last_child
        groups[group_of[child]].last_child = <int32_t>child
    arena.mark = mark
    return OK


cdef void close_gaps_in_root(Frame* frame) noexcept nogil:
    """Take out the children whose items have been given to skip_item since the root was ranked."""
    cdef Node* root = &frame.root
    cdef int64_t child, n_kept = 0
    cdef int32_t item
    for child in range(root.n_children):
        item = root.items[child]
        if frame.rank_of[item] < 0:
            frame.rank_of[item] = left_out(item)
        else:
            root.items[n_kept], root.counts[n_kept], frame.rank_of[item] = item, root.counts[child], <int32_t>n_kept
            n_kept += 1
    root.n_children = n_kept
