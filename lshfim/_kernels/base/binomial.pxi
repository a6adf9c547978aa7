"""The binomial's lower tail, which sizes the minhash filter."""

from libc.math cimport INFINITY, exp, log, log1p
from libc.stdint cimport int64_t


cdef double log_lower_tail(int64_t n, double p, int64_t k) noexcept nogil:
    """ln P(X < k). The terms are summed from X = 0, in units of e^scale so that none overflows."""
    if n < k or p <= 0:
        return 0
    if p >= 1:
        return -INFINITY
    cdef double scale = n * log1p(-p), term = 1, total = 1
    cdef int64_t i
    for i in range(1, k):
        term *= (n - i + 1) * p / (i * (1 - p))
        total += term
        if total > 1e200:
            scale += log(total)
            term /= total
            total = 1
    return scale + log(total)


def chance_of_fewer(int64_t n_trials, double chance, int64_t needed):
    """The chance that fewer than `needed` trials succeed."""
    return min(exp(log_lower_tail(n_trials, chance, needed)), 1.0)


def fewest_trials(double chance, int64_t needed, double risk):
    """The fewest trials, up to 2^61, for which the chance of fewer than `needed` successes is at most `risk`."""
    cdef int64_t middle, low = needed, high = needed
    while high < 1LL << 60 and log_lower_tail(high, chance, needed) > log(risk):
        low, high = high + 1, 2 * high
    while low < high:
        middle = (low + high) // 2
        if log_lower_tail(middle, chance, needed) > log(risk):
            low = middle + 1
        else:
            high = middle
    return high
