"""Ordering a node's children by ascending count, which makes the subtrees small."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset


cdef bint sort_by_count(Node* node, int64_t most, Arena* arena) noexcept nogil:
    """A stable radix sort, by the bytes of counts that are at most `most`. False if memory ran out."""
    cdef Mark mark = arena.mark
    cdef int64_t[257] starts
    cdef int64_t i, at, shift = 0, n = node.n_children, n_columns = 0 if node.form == COUNTS_ONLY else n
    cdef Node copy
    copy.columns = <const uint64_t**>take(arena, n_columns, sizeof(uint64_t*))
    if copy.columns == NULL or not make_children(arena, &copy, n):
        return False
    while most >> shift:
        memcpy(copy.counts, node.counts, n * sizeof(int64_t))
        memcpy(copy.items, node.items, n * sizeof(int32_t))
        for i in range(n_columns):
            copy.columns[i] = node.columns[i]
        memset(starts, 0, sizeof(starts))
        for i in range(n):
            starts[(copy.counts[i] >> shift & 255) + 1] += 1
        for i in range(256):
            starts[i + 1] += starts[i]
        for i in range(n):
            at = starts[copy.counts[i] >> shift & 255]
            starts[copy.counts[i] >> shift & 255] = at + 1
            node.counts[at], node.items[at] = copy.counts[i], copy.items[i]
            if n_columns:
                node.columns[at] = copy.columns[i]
        shift += 8
    arena.mark = mark
    return True
