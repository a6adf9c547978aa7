from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport lowest_bit


cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN

cdef enum:
    NUMBER_BYTES = 32  # the room that writing a number needs
    MAX_FLOATS = 128  # in one call

cdef struct FloatText:
    char text[NUMBER_BYTES - 1]
    uint8_t size

cdef void spell_floats(const double* values, int64_t n, FloatText* texts) noexcept nogil
cdef char* write_long_count(char* out, uint64_t count) noexcept nogil  # it returns where the text ends


cdef inline uint64_t eight_digits(uint64_t number) noexcept nogil:
    """A digit in each byte, the first in the lowest. Fours are split into pairs and those into digits, all at once."""
    cdef uint64_t fours = number // 10000 | number % 10000 << 32
    cdef uint64_t hundreds = fours * 10486 >> 20 & 0x0000007f0000007fULL
    cdef uint64_t pairs = hundreds | (fours - 100 * hundreds) << 16
    cdef uint64_t tens = pairs * 103 >> 10 & 0x000f000f000f000fULL
    return tens | (pairs - 10 * tens) << 8


cdef inline void store_digits(char* out, uint64_t digits) noexcept nogil:
    cdef uint64_t text = digits + 0x3030303030303030ULL
    cdef int i
    if PY_LITTLE_ENDIAN:
        memcpy(out, &text, 8)
    else:
        for i in range(8):
            out[i] = <char>(text >> 8 * i)


cdef inline char* write_count(char* out, uint64_t count) noexcept nogil:
    if count >= 100_000_000:
        return write_long_count(out, count)
    cdef uint64_t digits = eight_digits(count)
    cdef int n_zeros = lowest_bit(digits | 1ULL << 56) >> 3
    store_digits(out, digits >> 8 * n_zeros)
    return out + 8 - n_zeros
