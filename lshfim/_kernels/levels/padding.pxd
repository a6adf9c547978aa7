from libc.stdint cimport int64_t


# The asymmetric padding, which makes the overlap of two vectors a distance. With A and B the sides' largest counts:
#   stored side P(x) = x, then A - |x| ones, then zeros
#   query side  Q(x) = x, then A zeros, then B - |x| ones, then zeros
# It is never stored: a padding bit follows from its position and |x|.
cdef struct Padding:
    int64_t n_rows
    int64_t[2] heaviest  # on each side

cdef enum:
    STORED = 0
    QUERY = 1


cdef inline int64_t padded_length(Padding padding) noexcept nogil:
    return padding.n_rows + padding.heaviest[STORED] + padding.heaviest[QUERY]


cdef inline int64_t first_one(Padding padding, int side) noexcept nogil:
    """Where a side's padding ones start."""
    return padding.n_rows + side * padding.heaviest[STORED]


cdef inline int side_of(Padding padding, int64_t position) noexcept nogil:
    """The side that may have a one at this position, which is past the real rows."""
    return STORED if position < first_one(padding, QUERY) else QUERY


cdef inline int64_t lightness(Padding padding, int64_t position) noexcept nogil:
    """That side has a one there exactly if |x| is below this."""
    cdef int side = side_of(padding, position)
    return first_one(padding, side) + padding.heaviest[side] - position
