"""Twins are items that are in the same rows. A closed set has all or none of them, so the search keeps only one."""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status
from lshfim._kernels.search cimport Arena, Frame, close_gaps_in_root, has_long_rows, link_twins, skip_item, take


cdef Status merge_twins(Frame* frame, SetSearch* search) noexcept nogil:
    """Take the later twins out of the root and into the search's next_twin, if the rows are long enough to repay it."""
    cdef Arena* arena = &frame.workers.space.arena
    cdef const int32_t* items = frame.root.items
    cdef int64_t child, n_children = frame.root.n_children
    if not has_long_rows(frame):
        return OK
    cdef int32_t* next_twin = <int32_t*>take(arena, frame.rows.n_items, sizeof(int32_t))
    cdef int32_t* twin_before = <int32_t*>take(arena, n_children, sizeof(int32_t))
    if next_twin == NULL or twin_before == NULL:
        return NO_MEMORY
    cdef Status status = link_twins(frame, twin_before)
    if status != OK:
        return status
    for child in range(n_children):
        next_twin[items[child]] = -1
        if twin_before[child] >= 0:
            next_twin[items[twin_before[child]]] = items[child]
            skip_item(frame, items[child])
    close_gaps_in_root(frame)
    search.next_twin = next_twin
    search.n_twins = frame.n_companions = n_children - frame.root.n_children
    return OK
