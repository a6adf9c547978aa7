from libc.stdint cimport int64_t
from libc.string cimport memcpy


# A heap has its worst element on top. As with merge_sort, each caller's order and size are compiled into these.
ctypedef bint (*IsWorse)(const void* a, const void* b) noexcept nogil


cdef inline void heap_push(void* heap, int64_t n, const void* element, size_t size, IsWorse is_worse) noexcept nogil:
    """Add an element to the n that it has."""
    cdef char* cells = <char*>heap
    cdef int64_t at = n
    while at > 0 and is_worse(element, cells + (at - 1) // 2 * size):
        memcpy(cells + at * size, cells + (at - 1) // 2 * size, size)
        at = (at - 1) // 2
    memcpy(cells + at * size, element, size)


cdef inline void heap_replace_top(void* heap, int64_t n, const void* element, size_t size,
                                  IsWorse is_worse) noexcept nogil:
    """The new element must lie outside the n that it has."""
    cdef char* cells = <char*>heap
    cdef int64_t at = 0, below = 1
    while below < n:
        if below + 1 < n:  # The outcome is as good as random, so it is added and is no branch.
            below += is_worse(cells + (below + 1) * size, cells + below * size)
        if not is_worse(cells + below * size, element):
            break
        memcpy(cells + at * size, cells + below * size, size)
        at, below = below, 2 * below + 1
    memcpy(cells + at * size, element, size)
