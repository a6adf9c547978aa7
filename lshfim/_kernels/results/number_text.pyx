"""Numbers as the text that Python's repr gives them, without the GIL.

The shortest decimal that reads back as a given float is found by Giulietti's Schubfach method: scale the float's
rounding interval by a power of ten so that it is 1 to 10 wide. It then holds at most one multiple of ten, which wins
if it is there. Otherwise the nearer of the two integers around the float wins.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base.system cimport high_product


cdef enum:
    LEAST_POWER = -292
    MOST_POWER = 324

cdef struct Power:
    uint64_t high
    uint64_t low

cdef struct Decimal:
    uint64_t digits
    int exponent

# The first 128 bits of each power of ten, rounded up.
cdef Power[MOST_POWER - LEAST_POWER + 1] powers


cdef int fill_powers() except -1:
    cdef int i
    cdef object one = 1, ten = 10
    for i in range(MOST_POWER + 1):
        whole = ten ** <object>i
        bits = -(-(whole << 128) >> whole.bit_length())
        powers[i - LEAST_POWER] = Power(bits >> 64, bits & 0xffffffffffffffff)
        if 0 < i <= -LEAST_POWER:
            bits = -(-(one << (127 + whole.bit_length())) // whole)
            powers[-i - LEAST_POWER] = Power(bits >> 64, bits & 0xffffffffffffffff)
    return 0


fill_powers()


cdef inline uint64_t scaled(Power power, uint64_t number) noexcept nogil:
    """number * power / 2^128, rounded to odd, which keeps every comparison with an even number exact."""
    cdef uint64_t carried = high_product(power.low, number), fraction = power.high * number + carried
    return (high_product(power.high, number) + (fraction < carried)) | (fraction > 1)


cdef inline Decimal shortest_decimal(uint64_t fraction, int biased_exponent) noexcept nogil:
    """Of a positive float. Lengths are in quarters, so that the ends of the interval are whole."""
    cdef uint64_t significand = fraction | <uint64_t>(biased_exponent != 0) << 52
    cdef int exponent = max(biased_exponent, 1) - 1075
    cdef bint is_lopsided = fraction == 0 and biased_exponent > 1  # the float below is nearer than the one above
    cdef int k = (exponent * 1262611 - 524031 * is_lopsided) >> 22  # floor(log10(the interval's width))
    cdef int shift = exponent + (-k * 1741647 >> 19) + 1  # 1741647 / 2^19 is log2(10)
    cdef Power power = powers[-k - LEAST_POWER]
    cdef uint64_t is_open = significand & 1  # a tie reads back as the even float
    cdef uint64_t least = scaled(power, (4 * significand - 2 + is_lopsided) << shift) + is_open
    cdef uint64_t most = scaled(power, (4 * significand + 2) << shift) - is_open
    cdef uint64_t middle = scaled(power, 4 * significand << shift), below = middle // 4, tens = below // 10
    cdef bint has_lower = least <= 40 * tens, has_upper = 40 * tens + 40 <= most
    if below >= 10 and has_lower != has_upper:
        return Decimal(tens + has_upper, k + 1)
    has_lower, has_upper = least <= 4 * below, 4 * below + 4 <= most
    cdef bint is_upper_nearer = middle + (below & 1) > 4 * below + 2
    return Decimal(below + (has_upper if has_lower != has_upper else is_upper_nearer), k)


cdef char* write_long_count(char* out, uint64_t count) noexcept nogil:
    out = write_count(out, count // 100_000_000)
    store_digits(out, eight_digits(count % 100_000_000))
    return out + 8


cdef char* write_float(char* out, double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    cdef uint64_t fraction = bits & ((1ULL << 52) - 1)
    cdef int biased_exponent = bits >> 52 & 0x7ff
    out[0] = c'-'
    out += bits >> 63 and value == value
    if biased_exponent == 0x7ff or value == 0:
        memcpy(out, <const char*>b"0.0" if value == 0 else <const char*>b"nan" if fraction else <const char*>b"inf", 3)
        return out + 3

    cdef Decimal decimal = shortest_decimal(fraction, biased_exponent)
    cdef char[64] digits
    memset(digits, c'0', 64)
    cdef int64_t n = write_count(digits, decimal.digits) - digits
    cdef int64_t point = n + decimal.exponent  # the number of digits before it
    while digits[n - 1] == c'0':
        n -= 1
    if -4 < point <= 0:
        memcpy(out, b"0.000", 5)
        memcpy(out + 2 - point, digits, 24)
        return out + 2 - point + n
    if 0 < point <= 16:
        memcpy(out, digits, 16)
        memcpy(out + point + 1, digits + point, 16)
        out[point] = c'.'
        return out + max(n, point + 1) + 1
    out[0], out[1] = digits[0], c'.'
    memcpy(out + 2, digits + 1, 16)
    out += n + (n > 1)
    out[0], out[1], out[2] = c'e', c'+' if point > 0 else c'-', c'0'
    return write_count(out + 2 + (-9 <= point - 1 <= 9), point - 1 if point > 0 else 1 - point)
