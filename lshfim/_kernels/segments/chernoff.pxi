"""Chernoff's bound on the chance that the mean of n draws from some values is at least x."""

from libc.math cimport exp, fabs, log
from libc.stdint cimport int64_t

from lshfim._kernels.base cimport doubles


cdef enum:
    MOST_TILT_STEPS = 200

# The values, reweighted by exp(tilt * value).
cdef struct Tilted:
    double log_total
    double mean
    double variance


cdef Tilted tilted(const double* gaps, const double* shares, int64_t n, double tilt) noexcept nogil:
    """No gap is above 0, so no exponential overflows."""
    cdef double weight, total = 0, first = 0, second = 0
    cdef int64_t i
    for i in range(n):
        weight = shares[i] * exp(tilt * gaps[i])
        total += weight
        first += weight * gaps[i]
        second += weight * gaps[i] * gaps[i]
    return Tilted(log(total), first / total, second / total - (first / total) * (first / total))


cdef double largest_rate(const double* gaps, const double* shares, int64_t n, double gap) noexcept nogil:
    """Each tilt t ≥ 0 proves the rate t·x − log E exp(t·X). Newton's steps, kept in a bracket, find the best."""
    cdef double step, rate = 0, tilt = 0, low = 0, high = -1
    cdef Tilted at
    for _ in range(MOST_TILT_STEPS):
        at = tilted(gaps, shares, n, tilt)
        rate = max(rate, tilt * gap - at.log_total)
        if at.mean < gap:
            low = tilt
        else:
            high = tilt
        step = (gap - at.mean) / at.variance if at.variance > 0 else 0
        # The rate is a parabola near its top, and a step gains about half of this product.
        if high == 0 or (at.variance > 0 and fabs(step * (gap - at.mean)) <= 1e-12 * rate):
            break
        tilt += step
        if high < 0 and tilt <= low:
            tilt = 2 * low + 1
        elif high >= 0 and not low < tilt < high:
            tilt = (low + high) / 2
    return rate


cdef class Tail:
    """The values are `gaps`, which ascend to a last one of 0. Their `shares` are positive, and add up to 1."""

    cdef object held
    cdef const double* gaps
    cdef const double* shares
    cdef int64_t n

    def __cinit__(self, gaps, shares):
        self.held, self.n = (gaps, shares), len(gaps)
        self.gaps, self.shares = doubles(gaps, max(self.n, 1)), doubles(shares, self.n)

    def rate(self, double gap):
        """The r for which n draws have a mean of at least `gap` with a chance of at most exp(-n·r)."""
        return -log(self.shares[self.n - 1]) if gap >= 0 else largest_rate(self.gaps, self.shares, self.n, gap)

    def at_tilt(self, double tilt):
        """The gap for which this tilt is the best, and that gap's rate. Both rise with the tilt."""
        cdef Tilted at = tilted(self.gaps, self.shares, self.n, tilt)
        return at.mean, tilt * at.mean - at.log_total
