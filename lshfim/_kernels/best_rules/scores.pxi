"""The measures that rank rules. The search has them inline, from scores.pxd."""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport doubles, int64s, yield_gil_and_check_signals

import numpy as np


cdef enum:
    STOP_CHECK_SCORES = 1 << 16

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
