from libc.stdint cimport int64_t


cdef inline double countless() noexcept nogil:
    """More sets than could ever be stored. Doubles count exactly up to here."""
    return <double>(1LL << 50)


cdef inline double binomial(int64_t n, int64_t k) noexcept nogil:
    """The ways to choose k of n, but at most `countless`."""
    cdef double ways = 1
    cdef int64_t i
    for i in range(min(k, n - k)):
        ways = ways * (n - i) / (i + 1)
        if ways >= countless():
            return countless()
    return ways
