"""The asymmetric padding, which turns the overlap of two bit vectors into a distance.

An itemset's vector x has a bit for each row, and its count |x| is the number of ones. One itemset of a pair is on the
stored side, and the other on the query side. With A and B the sides' largest counts, the padded vectors are:

    stored side: x, then A - |x| ones, then zeros
    query side:  x, then A zeros, then B - |x| ones, then zeros

The padding takes no memory, since each of its bits follows from its position and |x|.
"""

from libc.stdint cimport int64_t


cdef enum:
    STORED = 0
    QUERY = 1
    N_SIDES = 2

cdef struct Padding:
    int64_t n_rows
    int64_t[N_SIDES] max_counts


cdef inline int64_t padded_length(Padding padding) noexcept nogil:
    return padding.n_rows + padding.max_counts[STORED] + padding.max_counts[QUERY]


cdef inline int64_t first_one(Padding padding, int side) noexcept nogil:
    """Where a side's padding ones start."""
    return padding.n_rows if side == STORED else padding.n_rows + padding.max_counts[STORED]


cdef inline int side_of(Padding padding, int64_t position) noexcept nogil:
    """The side that may have a one at this position, which is past the real rows."""
    return STORED if position < first_one(padding, QUERY) else QUERY


cdef inline int64_t count_limit(Padding padding, int64_t position) noexcept nogil:
    """A vector of the position's side has a one there exactly if its count is below this."""
    cdef int side = side_of(padding, position)
    return first_one(padding, side) + padding.max_counts[side] - position
