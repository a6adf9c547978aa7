from libc.stdint cimport int64_t, uint64_t


cdef extern from *:
    # 2^64 divided by the golden ratio. Multiplying by it spreads a number over the top bits.
    const uint64_t GOLDEN "0x9e3779b97f4a7c15ULL"


cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    """SplitMix64's output function: a bijection in which every input bit moves every output bit."""
    x += GOLDEN
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL
    return x ^ (x >> 31)


cdef inline uint64_t random_word(uint64_t seed, uint64_t index) noexcept nogil:
    """The index-th number of a random sequence. No state, so threads and order of use change nothing."""
    return mix(mix(seed) + index * GOLDEN)


cdef inline int64_t draw(uint64_t seed, uint64_t index, int64_t n) noexcept nogil:
    """The same, made uniform on [0, n) for n far below 2^53."""
    return min(<int64_t>((random_word(seed, index) >> 11) * (1.0 / (1ULL << 53)) * n), n - 1)
