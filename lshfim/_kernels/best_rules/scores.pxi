"""The measures that rank rules."""

from libc.math cimport log1p
from libc.stdint cimport int64_t

from lshfim._kernels.base cimport doubles, int64s, yield_gil_and_check_signals

import numpy as np


cdef enum:
    STOP_CHECK_SCORES = 1 << 16

# With the consequent fixed, each rises with a rule's hits and falls with its misses. Every bound rests on that.
cdef enum Measure:
    LOG_LIKELIHOOD
    LEVERAGE
    LIFT
    CONFIDENCE

# A rule's 2x2 table. Its hits are the rows with both sides, and its misses those with the antecedent alone.
cdef struct Table:
    int64_t n_rows
    int64_t consequent
    int64_t hits
    int64_t misses


cdef inline int64_t excess_of(Table table) noexcept nogil:
    """The hits beyond chance, times the number of rows. It is positive just if the lift is above 1."""
    return table.hits * table.n_rows - (table.hits + table.misses) * table.consequent


cdef inline double cell_term(int64_t observed, int64_t excess, int64_t margins) noexcept nogil:
    """observed * ln(observed / expected). That ratio is 1 + excess / margins, which keeps it exact near 1."""
    return observed * log1p(<double>excess / margins) if observed else 0


cdef inline double score_of(Measure measure, Table table) noexcept nogil:
    """0 unless the lift is above 1."""
    cdef int64_t n = table.n_rows, c = table.consequent, a = table.hits + table.misses, excess = excess_of(table)
    if excess <= 0:
        return 0
    if measure == LEVERAGE:
        return <double>excess / <double>(n * n)
    if measure == LIFT:
        return <double>(table.hits * n) / <double>(a * c)
    if measure == CONFIDENCE:
        return <double>table.hits / a
    # Summed by diagonals, so that mirrored tables get the very same score.
    return 2 * (
        (cell_term(table.hits, excess, a * c) + cell_term(n - c - table.misses, excess, (n - a) * (n - c)))
        + (cell_term(table.misses, -excess, a * (n - c)) + cell_term(c - table.hits, -excess, (n - a) * c))
    )


cdef inline bint is_as_good(Measure measure, double score, double other) noexcept nogil:
    """Different tables can have the same log-likelihood, which rounding would then tell apart."""
    return score >= (other * (1 - 1e-12) if measure == LOG_LIKELIHOOD else other)


RANKINGS = {"log_likelihood": LOG_LIKELIHOOD, "leverage": LEVERAGE, "lift": LIFT, "confidence": CONFIDENCE}


def log_likelihoods(int64_t n_rows, antecedent_counts, consequent_counts, counts):
    """The G statistic of each rule, to the last bit as the search computes it."""
    cdef int64_t i, n = len(counts)
    cdef const int64_t* antecedents = int64s(antecedent_counts, n)
    cdef const int64_t* consequents = int64s(consequent_counts, n)
    cdef const int64_t* hits = int64s(counts, n)
    result = np.empty(n)
    cdef double* scores = doubles(result, n)
    for i in range(n):
        scores[i] = score_of(LOG_LIKELIHOOD, Table(n_rows, consequents[i], hits[i], antecedents[i] - hits[i]))
        if i % STOP_CHECK_SCORES == 0:
            yield_gil_and_check_signals()
    return result
