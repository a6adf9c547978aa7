"""Items that are in the same rows. A closed set has all of them or none, so the search keeps only the first."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, checkpoint, costs
from lshfim._kernels.counting cimport left_out
from lshfim._kernels.data cimport Rows, ranks_in_row
from lshfim._kernels.search cimport Mark, Node, take


cdef enum:
    STOP_CHECK_LONG_ROWS = 256

# Children that have been in the same rows so far.
cdef struct Group:
    int32_t size
    int32_t n_in_row
    int32_t successor  # the group that its members in the current row go to
    int32_t last_item


cdef bint are_rows_long(const Rows* rows) noexcept nogil:
    """Whether the row of a typical entry is."""
    cdef int64_t row
    cdef double length, squares = 0
    for row in range(rows.n_rows):
        length = rows.indptr[row + 1] - rows.indptr[row]
        squares += length * length
    return squares > costs.long_row * <double>rows.indptr[rows.n_rows]


cdef Status group_children(const Rows* rows, const int32_t* rank_of, int64_t n_children, int32_t* ranks,
                           int32_t* group_of, Group* groups, Control* control) noexcept nogil:
    """Each row splits the groups that it cuts."""
    cdef int64_t row, i, n, n_groups = 1
    cdef Group* group
    memset(group_of, 0, n_children * sizeof(int32_t))
    groups[0] = Group(<int32_t>n_children, 0, 0, -1)
    for row in range(rows.n_rows):
        if row % STOP_CHECK_LONG_ROWS == 0 and checkpoint(control) != OK:
            break
        n = ranks_in_row(rows, row, rank_of, ranks)
        for i in range(n):
            groups[group_of[ranks[i]]].n_in_row += 1
        for i in range(n):
            group = groups + group_of[ranks[i]]
            if group.n_in_row == group.size:
                group.successor = group_of[ranks[i]]
            elif group.n_in_row:
                groups[n_groups] = Group(group.n_in_row, 0, 0, -1)
                group.size, group.successor, n_groups = group.size - group.n_in_row, <int32_t>n_groups, n_groups + 1
            group.n_in_row, group_of[ranks[i]] = 0, group.successor
    return checkpoint(control)


cdef Status merge_twins(Worker* worker, const Rows* rows, int32_t* rank_of, Node* root) noexcept nogil:
    """Take the later twins out of the root and into the search's next_twin, if the rows are long enough to repay it."""
    cdef int64_t child, n = root.n_children
    if n < costs.long_row or not are_rows_long(rows):
        return OK
    cdef int32_t* next_twin = <int32_t*>take(&worker.space.arena, rows.n_items, sizeof(int32_t))
    cdef Mark mark = worker.space.arena.mark
    cdef int32_t* ranks = <int32_t*>take(&worker.space.arena, n + 1, 2 * sizeof(int32_t) + sizeof(Group))
    if next_twin == NULL or ranks == NULL:
        return NO_MEMORY
    cdef int32_t* group_of = ranks + n + 1
    cdef Group* groups = <Group*>(group_of + n)
    cdef Status status = group_children(rows, rank_of, n, ranks, group_of, groups, worker.space.control)
    cdef int32_t item, before
    root.n_children = 0
    for child in range(n):
        item, before = root.items[child], groups[group_of[child]].last_item
        next_twin[item], groups[group_of[child]].last_item = -1, item
        if before >= 0:
            next_twin[before], rank_of[item] = item, left_out(item)
        else:
            root.items[root.n_children], root.counts[root.n_children] = item, root.counts[child]
            rank_of[item] = <int32_t>root.n_children
            root.n_children += 1
    worker.search.next_twin, worker.search.n_twins, worker.space.arena.mark = next_twin, n - root.n_children, mark
    return status
