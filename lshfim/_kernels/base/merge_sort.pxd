from libc.stdint cimport int64_t
from libc.string cimport memcpy


# Whether a must come after b.
ctypedef bint (*Follows)(const void* a, const void* b, const void* context) noexcept nogil

cdef enum:
    UNCHECKED_SORT = 1024  # so few elements are sorted with no look at the stop flag


cdef inline void* merge_sort(void* elements, void* spare, int64_t n, size_t size, Follows follows, const void* context,
                             Control* control) noexcept nogil:
    """A stable sort that can stop. Returns whichever of the two arrays ends up sorted, or NULL if stopped.

    It is inline so that each caller's `follows` and `size` are compiled into it.
    """
    cdef char* source = <char*>elements
    cdef char* target = <char*>spare
    cdef int64_t at, left, right, middle, end, run = 1
    while run < n:
        end = 0
        while end < n:
            left = end
            right = middle = min(left + run, n)
            end = min(left + 2 * run, n)
            for at in range(left, end):
                if right == end or (
                    left < middle and not follows(source + left * size, source + right * size, context)
                ):
                    memcpy(target + at * size, source + left * size, size)
                    left += 1
                else:
                    memcpy(target + at * size, source + right * size, size)
                    right += 1
                if (at + 1) % (UNCHECKED_SORT * UNCHECKED_SORT) == 0 and checkpoint(control) != OK:
                    return NULL
        if n > UNCHECKED_SORT and checkpoint(control) != OK:
            return NULL
        source, target = target, source
        run *= 2
    return source
