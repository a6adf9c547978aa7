"""Comparing ratios of counts whose products do not fit in 64 bits."""

from libc.math cimport nextafter
from libc.stdint cimport UINT32_MAX, int64_t, uint64_t

from lshfim._kernels.base cimport STOPPED, Control, Run, fail, high_product


cdef inline bint is_product_at_least(uint64_t a, uint64_t b, uint64_t c, uint64_t d) noexcept nogil:
    """Whether a * b >= c * d, though neither may fit in 64 bits."""
    if (a | b | c | d) > UINT32_MAX and high_product(a, b) != high_product(c, d):
        return high_product(a, b) > high_product(c, d)
    return a * b >= c * d


def ratio_to_judge(top, bottom, double threshold):
    """The quotient of two of Python's ints, correctly rounded, but never up to a threshold of 15 digits or fewer."""
    cdef double ratio = top / bottom
    text = format(threshold, ".14e")
    if ratio != threshold or float(text) != threshold:
        return ratio
    from decimal import Decimal  # here, since it is seldom needed and slow to import
    numerator, denominator = Decimal(text).as_integer_ratio()
    if top * denominator < bottom * numerator:
        return nextafter(ratio, 0)
    return ratio


cdef double exact_ratio(int64_t a, int64_t b, int64_t c, int64_t d, double threshold,
                        Control* control) noexcept with gil:
    """a * b / (c * d). It runs Python's code, where Ctrl-C can be raised, and that stops the call."""
    try:
        return ratio_to_judge(<object>a * <object>b, <object>c * <object>d, threshold)
    except BaseException as error:
        (<Run>control.poll_context).error = error
        fail(control, STOPPED)
        return 0
