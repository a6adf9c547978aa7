from libc.stdint cimport int64_t


# The asymmetric padding, which makes the overlap of two vectors a distance. With A the largest count of the level:
#   stored side P(x) = x, then A - |x| ones, then zeros
#   query side  Q(x) = x, then A zeros, then A - |x| ones, then zeros
# It is never stored: a padding bit follows from its position and |x|.
cdef struct Padding:
    int64_t n_rows
    int64_t heaviest  # A

cdef enum:
    STORED = 0
    QUERY = 1


cdef inline int64_t padded_length(Padding padding) noexcept nogil:
    return padding.n_rows + 2 * padding.heaviest


cdef inline int side_of(Padding padding, int64_t position) noexcept nogil:
    """The side that may have a one at this position, which is past the real rows."""
    return STORED if position < padding.n_rows + padding.heaviest else QUERY


cdef inline int64_t lightness(Padding padding, int64_t position) noexcept nogil:
    """That side has a one there exactly if |x| is below this."""
    return padding.n_rows + padding.heaviest * (1 + side_of(padding, position)) - position
