"""Ordering a node's children by ascending count, which makes the subtrees small."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset


cdef enum:
    N_DIGITS = 256
    FEW_CHILDREN = 40  # beyond these, a radix sort is the faster


cdef void sort_by_digit(const Node* source, Node* target, int64_t shift, bint has_columns) noexcept nogil:
    """Write the children in the order of the byte of their counts that starts at this bit."""
    cdef int64_t[N_DIGITS + 1] starts
    cdef int64_t i, at, digit, n = target.n_children
    memset(starts, 0, sizeof(starts))
    for i in range(n):
        starts[(source.counts[i] >> shift & (N_DIGITS - 1)) + 1] += 1
    for i in range(N_DIGITS):
        starts[i + 1] += starts[i]
    for i in range(n):
        digit = source.counts[i] >> shift & (N_DIGITS - 1)
        at = starts[digit]
        starts[digit] = at + 1
        target.counts[at], target.items[at] = source.counts[i], source.items[i]
        if has_columns:
            target.columns[at] = source.columns[i]


cdef void sort_few_by_count(Node* node) noexcept nogil:
    """For children with no columns. A child's place is the number of lower keys, which takes no branch to find."""
    cdef int32_t[FEW_CHILDREN] counts, items
    cdef int32_t i, j, place, n = <int32_t>node.n_children
    for i in range(n):
        counts[i], items[i] = <int32_t>node.counts[i], node.items[i]
    for i in range(n):
        place = 0
        for j in range(n):
            place += counts[j] - <int32_t>(j < i) < counts[i]
        node.counts[place], node.items[place] = counts[i], items[i]


cdef bint sort_by_count(Node* node, int64_t highest, Arena* arena) noexcept nogil:
    """A stable sort of children whose counts are at most `highest`. False if memory ran out."""
    if node.form == COUNTS_ONLY and node.n_children <= FEW_CHILDREN:
        sort_few_by_count(node)
        return True
    cdef Mark mark = arena.mark
    cdef bint has_columns = node.form != COUNTS_ONLY
    cdef int64_t shift = 0, n = node.n_children
    cdef Node copy
    copy.columns = <const uint64_t**>take(arena, n if has_columns else 0, sizeof(uint64_t*))
    if copy.columns == NULL or not make_children(arena, &copy, n):
        return False
    while highest >> shift:
        memcpy(copy.counts, node.counts, n * sizeof(int64_t))
        memcpy(copy.items, node.items, n * sizeof(int32_t))
        if has_columns:
            memcpy(copy.columns, node.columns, n * sizeof(uint64_t*))
        sort_by_digit(&copy, node, shift, has_columns)
        shift += 8
    arena.mark = mark
    return True
