"""The hypergeometric tail, behind both Fisher's exact test and the cutoffs of the sampling filter."""

from libc.math cimport exp, log, log1p
from libc.stdint cimport int64_t

import numpy as np


cdef enum:
    TASK_TESTS = 256


cdef double log_falling(double top, int64_t k) noexcept nogil:
    """ln(top * (top - 1) * ...) over k factors. A difference of two lgammas would lose digits for a large `top`."""
    cdef double bottom = top - k, total = 0
    while bottom < 30 and bottom < top:
        bottom += 1
        total += log(bottom)
    if bottom == top:
        return total
    # The difference of Stirling's series at the two ends.
    total += (top - bottom) * (log(top) - 1) + (bottom + 0.5) * log1p((top - bottom) / bottom)
    return total + stirling_rest(top) - stirling_rest(bottom)


cdef inline double stirling_rest(double x) noexcept nogil:
    """The terms of Stirling's series for ln(x!) that vanish as x grows."""
    return (1 / 12.0 - (1 / 360.0 - 1 / (1260 * x * x)) / (x * x)) / x


cdef double upper_tail(int64_t n, int64_t marked, int64_t drawn, int64_t k) noexcept nogil:
    """P(X >= k), where X is how many of `drawn` rows out of n are among the `marked` ones."""
    if k <= max(marked + drawn - n, 0):
        return 1
    if k > min(marked, drawn):
        return 0
    if <double>k * n < <double>marked * drawn:  # sum the shorter side: X < k means more unmarked than drawn - k
        return 1 - tail_sum(n, n - marked, drawn, drawn - k + 1)
    return tail_sum(n, marked, drawn, k)


cdef double tail_sum(int64_t n, int64_t marked, int64_t drawn, int64_t k) noexcept nogil:
    """The same for a k above the mean. Each term follows from the one before, and they fall until they are lost."""
    if drawn > marked:
        marked, drawn = drawn, marked
    cdef double first = (
        log_falling(marked, k) + log_falling(n - marked, drawn - k) - log_falling(n, drawn)
        + log_falling(drawn, k) - log_falling(k, k)
    )
    cdef double term = 1, total = 1
    while k < drawn and term > total * 1e-17:
        term *= <double>(marked - k) * (drawn - k) / (<double>(k + 1) * (n - marked - drawn + k + 1))
        total += term
        k += 1
    return min(exp(first + log(total)), 1.0)


def chance_of_at_least(int64_t n, int64_t marked, int64_t drawn, int64_t k):
    return upper_tail(n, marked, drawn, k)


cdef struct FisherTests:
    int64_t n_rows
    int64_t n
    const int64_t* marked
    const int64_t* drawn
    const int64_t* both
    double* p_values


cdef Status run_fisher_tests(void* context, int64_t task, int worker) noexcept nogil:
    cdef FisherTests* tests = <FisherTests*>context
    cdef int64_t i
    for i in range(task * TASK_TESTS, min((task + 1) * TASK_TESTS, tests.n)):
        tests.p_values[i] = upper_tail(tests.n_rows, tests.marked[i], tests.drawn[i], tests.both[i])
    return OK


def fisher(int64_t n_rows, left_counts, right_counts, joint_counts, Run run not None):
    """One-sided p-values: the chance of so many joint rows if the two sides were independent."""
    cdef int64_t n = len(joint_counts)
    p_values = np.empty(n)
    cdef FisherTests tests = FisherTests(
        n_rows, n, int64s(left_counts, n), int64s(right_counts, n), int64s(joint_counts, n), doubles(p_values, n)
    )
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = run_tasks(control, run_fisher_tests, &tests, ceil_div(n, TASK_TESTS), workers_for(control, 2000.0 * n))
    run.check(status)
    return p_values
