"""The groups that pairs link, by union and find."""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport int32s
from lshfim._kernels.data cimport ids_below

import numpy as np


cdef inline int32_t find_leader(int32_t* leaders, int32_t number) noexcept nogil:
    """Each step skips a link, which halves the path."""
    while leaders[number] != number:
        leaders[number] = leaders[leaders[number]]
        number = leaders[number]
    return number


def lowest_linked(first, second, int64_t n_numbers):
    """For each number, the lowest that a chain of these int32 pairs leads to."""
    lowest = np.arange(n_numbers, dtype=np.int32)
    cdef int64_t i, n_pairs = min(len(first), len(second))
    cdef const int32_t* firsts = ids_below(first, n_numbers)
    cdef const int32_t* seconds = ids_below(second, n_numbers)
    cdef int32_t* leaders = int32s(lowest, 0)
    cdef int32_t one, other
    with nogil:
        for i in range(n_pairs):
            one, other = find_leader(leaders, firsts[i]), find_leader(leaders, seconds[i])
            leaders[max(one, other)] = min(one, other)
        for i in range(n_numbers):
            leaders[i] = leaders[leaders[i]]
    return lowest
