"""Numbers as the text that Python's repr gives them, without the GIL.

The shortest decimal that reads back as a given float is found by Giulietti's Schubfach method: scale the float's
rounding interval by a power of ten so that it is 1 to 10 wide. It then holds at most one multiple of ten, which wins
if it is there. Otherwise the nearer of the two integers around the float wins.
"""

from libc.math cimport copysign, isfinite, isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport high_product, highest_bit, lowest_bit


cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN

cdef enum:
    NUMBER_BYTES = 32  # the room that writing a number needs
    MAX_FLOATS = 128  # in one call
    LEAST_POWER = -292
    MOST_POWER = 324
    TEN_TO_THE_8 = 100_000_000

cdef struct FloatText:
    char text[NUMBER_BYTES - 1]
    uint8_t size

cdef struct Power:
    uint64_t high
    uint64_t low

cdef struct DecimalFloat:
    uint64_t digits
    int exponent

# Seventeen digits: the first, the next eight, and the last eight.
cdef struct Digits:
    uint64_t first
    uint64_t middle
    uint64_t last
    int64_t point  # the number of digits before the decimal point

# The first 128 bits of each power of ten, rounded up.
cdef Power[MOST_POWER - LEAST_POWER + 1] powers


cdef inline uint64_t eight_digits(uint64_t number) noexcept nogil:
    """The 8 decimal digits of a number, one in each byte, with the first in the lowest.

    It is split into groups of four digits, then of two, then of one. A product and a shift divide all groups at once.
    """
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
    """Returns where the text ends."""
    if count >= 100_000_000:
        return write_long_count(out, count)
    cdef uint64_t digits = eight_digits(count)
    cdef int n_zeros = lowest_bit(digits | 1ULL << 56) >> 3
    store_digits(out, digits >> 8 * n_zeros)
    return out + 8 - n_zeros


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


cdef inline DecimalFloat shortest_decimal(uint64_t bits) noexcept nogil:
    """The shortest decimal of a float's magnitude. Lengths are in quarters, so that the interval's ends are whole."""
    cdef uint64_t fraction = bits & ((1ULL << 52) - 1)
    cdef int biased_exponent = bits >> 52 & 0x7ff
    cdef uint64_t significand = fraction | <uint64_t>(biased_exponent != 0) << 52
    cdef int exponent = max(biased_exponent, 1) - 1075
    cdef bint is_lopsided = fraction == 0 and biased_exponent > 1  # the float below is nearer than the one above
    cdef int k = (exponent * 1262611 - 524031 * is_lopsided) >> 22  # floor(log10(the interval's width))
    cdef int shift = exponent + (-k * 1741647 >> 19) + 1  # 1741647 / 2^19 is log2(10)
    cdef Power power = powers[-k - LEAST_POWER]
    cdef uint64_t is_open = significand & 1  # a tie reads back as the even float
    cdef uint64_t least = scaled(power, (4 * significand - 2 + is_lopsided) << shift) + is_open
    cdef uint64_t most = scaled(power, (4 * significand + 2) << shift) - is_open
    cdef uint64_t middle = scaled(power, 4 * significand << shift), below = middle // 4, ten = below // 10 * 10
    # Which case holds is as good as random, so all are worked out, with no branch.
    cdef uint64_t has_lower = least <= 4 * below, has_upper = 4 * below + 4 <= most
    cdef uint64_t is_upper_nearer = middle + (below & 1) > 4 * below + 2
    cdef uint64_t nearer = below + (has_upper & (is_upper_nearer | (has_lower ^ 1)))
    has_lower, has_upper = least <= 4 * ten, 4 * ten + 40 <= most
    cdef uint64_t is_round = (has_lower ^ has_upper) & <uint64_t>(ten != 0)
    return DecimalFloat(nearer ^ ((nearer ^ (ten + 10 * has_upper)) & -is_round), k)


cdef char* write_long_count(char* out, uint64_t count) noexcept nogil:
    out = write_count(out, count // TEN_TO_THE_8)
    store_digits(out, eight_digits(count % TEN_TO_THE_8))
    return out + 8


cdef inline Digits digits_of(DecimalFloat decimal) noexcept nogil:
    while decimal.digits < 1_000_000_000_000_000ULL:  # only the subnormal floats
        decimal = DecimalFloat(10 * decimal.digits, decimal.exponent - 1)
    # There are now 16 or 17 digits, as good as at random, so the 16 are scaled up with no branch.
    cdef bint is_short = decimal.digits < 10_000_000_000_000_000ULL
    cdef uint64_t digits = decimal.digits * (1 + 9 * is_short), front = digits // TEN_TO_THE_8
    return Digits(front // TEN_TO_THE_8, front % TEN_TO_THE_8, digits % TEN_TO_THE_8, 17 - is_short + decimal.exponent)


cdef inline char* write_exponent(char* out, int64_t exponent) noexcept nogil:
    """Python gives it a sign, and at least two digits."""
    cdef int64_t magnitude = -exponent if exponent < 0 else exponent
    out[0] = c'e'
    out[1] = c'-' if exponent < 0 else c'+'
    if magnitude >= 10:
        return write_count(out + 2, magnitude)
    out[2] = c'0'
    return write_count(out + 3, magnitude)


cdef inline int64_t significant_digits(Digits digits) noexcept nogil:
    """How many there are without the zeros at the end. `middle` and `last` have a digit in each byte."""
    if digits.last:
        return 10 + (highest_bit(digits.last) >> 3)
    return 1 + (digits.middle != 0) + (highest_bit(digits.middle | 1) >> 3)


cdef inline char* write_float(char* out, double value, Digits digits) noexcept nogil:
    """Returns where the text ends. `digits.middle` and `digits.last` have been through eight_digits."""
    cdef int64_t point = digits.point
    if isnan(value):
        memcpy(out, b"nan", 3)
        return out + 3
    out[0] = c'-'
    out += copysign(1, value) < 0  # signs may come at random, so this is no branch
    if value == 0:
        memcpy(out, b"0.0", 3)
        return out + 3
    if not isfinite(value):
        memcpy(out, b"inf", 3)
        return out + 3
    cdef int64_t i, n = significant_digits(digits)
    cdef int64_t lead = 2 - point if -4 < point <= 0 else 1  # the place of the first digit
    memcpy(out, b"0.000000", 8)
    out[lead] = <char>(c'0' + digits.first)
    store_digits(out + lead + 1, digits.middle)
    store_digits(out + lead + 9, digits.last)
    if lead > 1:  # as in 0.0125
        return out + lead + n
    if 0 < point <= 16:  # as in 12.5, whose digits before the point move one place to the left
        out[0] = <char>(c'0' + digits.first)
        for i in range(1, point):
            out[i] = out[i + 1]
        out[point] = c'.'
        return out + max(n, point + 1) + 1
    out[0] = out[1]
    if n == 1:  # as in 1e-07
        return write_exponent(out + 1, point - 1)
    out[1] = c'.'
    return write_exponent(out + n + 1, point - 1)


cdef void spell_floats(const double* values, int64_t n, FloatText* texts) noexcept nogil:
    """Each step is a long chain of products. In loops of their own, the chains of several floats overlap."""
    cdef DecimalFloat[MAX_FLOATS] decimals
    cdef Digits[MAX_FLOATS] digits
    cdef uint64_t bits
    cdef int64_t i
    for i in range(n):
        memcpy(&bits, values + i, 8)
        if values[i] == 0 or not isfinite(values[i]):
            bits = 1ULL << 62  # write_float has no use for their digits, so those of 2.0 will do
        decimals[i] = shortest_decimal(bits)
    for i in range(n):
        digits[i] = digits_of(decimals[i])
    for i in range(n):
        digits[i].middle, digits[i].last = eight_digits(digits[i].middle), eight_digits(digits[i].last)
    for i in range(n):
        texts[i].size = <uint8_t>(write_float(texts[i].text, values[i], digits[i]) - texts[i].text)
