"""What Python does with columns of itemsets: ranking, taking, sorting and uniting them."""

from libc.stdint cimport int32_t, int64_t, uint64_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from lshfim._kernels.base cimport allocate, int32s, int64s, release, uint8s, yield_gil_and_check_signals

import numpy as np


cdef enum:
    STOP_CHECK_SETS = 1 << 13
    STOP_CHECK_IDS = 1 << 22


cdef struct SortedSet:
    const int32_t* items
    int64_t size
    int64_t position


cdef int compare_sets(const void* left, const void* right) noexcept nogil:
    cdef const SortedSet* a = <const SortedSet*>left
    cdef const SortedSet* b = <const SortedSet*>right
    cdef int64_t i
    for i in range(min(a.size, b.size)):
        if a.items[i] != b.items[i]:
            return compare_ids(a.items + i, b.items + i)
    return (a.size > b.size) - (a.size < b.size)


def dictionary_ranks(offsets, item_ids, int64_t n_items):
    """The place of each set when they are ordered by their ids, as words are by their letters."""
    cdef Sets sets = view_sets(offsets, item_ids, n_items)
    ranks = np.empty(sets.n, np.int64)
    cdef int64_t* rank_of = int64s(ranks, 0)
    cdef SortedSet* ordered = <SortedSet*>allocate(sets.n, sizeof(SortedSet))
    cdef int64_t i
    if ordered == NULL:
        raise MemoryError
    with nogil:
        for i in range(sets.n):
            ordered[i] = SortedSet(sets.item_ids + sets.offsets[i], sets.offsets[i + 1] - sets.offsets[i], i)
        qsort(ordered, sets.n, sizeof(SortedSet), compare_sets)
        for i in range(sets.n):
            rank_of[ordered[i].position] = i
    release(ordered)
    return ranks


def take_sets(offsets, item_ids, positions):
    """(offsets, item_ids) of the sets at these positions, in that order."""
    cdef int64_t i = 0, first, end, n = len(positions)
    starts, new_offsets = np.empty(n, np.int64), np.zeros(n + 1, np.int64)
    for first in range(0, n, STOP_CHECK_SETS):
        end = min(first + STOP_CHECK_SETS, n)
        starts[first:end] = offsets[:len(offsets) - 1][positions[first:end]]
        sizes = offsets[1:][positions[first:end]] - starts[first:end]
        sizes[0] += new_offsets[first]
        np.cumsum(sizes, out=new_offsets[first + 1:end + 1])
        yield_gil_and_check_signals()
    new_ids = np.empty(new_offsets[n], np.int32)
    cdef const int32_t* source = int32s(item_ids, offsets[len(offsets) - 1])
    cdef const int64_t* source_at = int64s(starts, n)
    cdef const int64_t* target_at = int64s(new_offsets, n + 1)
    cdef int32_t* target = int32s(new_ids, 0)
    while i < n:
        first, end = i, min(i + STOP_CHECK_SETS, n)
        with nogil:
            while i < end and target_at[i] - target_at[first] < STOP_CHECK_IDS:
                memcpy(
                    target + target_at[i], source + source_at[i], (target_at[i + 1] - target_at[i]) * sizeof(int32_t)
                )
                i += 1
        yield_gil_and_check_signals()
    return new_offsets, new_ids


def sort_each_set(offsets, item_ids, int64_t n_items):
    """Put the ids of each set in ascending order, in place."""
    cdef Sets sets = view_sets(offsets, item_ids, n_items)
    cdef int64_t i, first
    if not item_ids.flags.writeable:
        raise TypeError("the ids are read-only")
    for first in range(0, sets.n, STOP_CHECK_SETS):
        with nogil:
            for i in range(first, min(first + STOP_CHECK_SETS, sets.n)):
                sort_ids(sets.item_ids + sets.offsets[i], sets.offsets[i + 1] - sets.offsets[i])
        yield_gil_and_check_signals()


def unite_sets(left_offsets, left_ids, right_offsets, right_ids, int64_t n_items):
    """(offsets, item_ids) of each left set together with the right one. An id that is in both comes twice."""
    cdef Sets left = view_sets(left_offsets, left_ids, n_items), right = view_sets(right_offsets, right_ids, n_items)
    if left.n != right.n:
        raise ValueError("the two columns differ in length")
    offsets, item_ids = left_offsets + right_offsets, np.empty(len(left_ids) + len(right_ids), np.int32)
    cdef int32_t* target = int32s(item_ids, 0)
    cdef int64_t i, first, a = 0, b = 0
    for first in range(0, left.n, STOP_CHECK_SETS):
        with nogil:
            for i in range(first + 1, min(first + STOP_CHECK_SETS, left.n) + 1):
                while a < left.offsets[i] or b < right.offsets[i]:
                    if b == right.offsets[i] or (a < left.offsets[i] and left.item_ids[a] < right.item_ids[b]):
                        target[a + b] = left.item_ids[a]
                        a += 1
                    else:
                        target[a + b] = right.item_ids[b]
                        b += 1
        yield_gil_and_check_signals()
    return offsets, item_ids


def occurring_ids(item_ids, int64_t n_labels):
    """The ids that occur, ascending."""
    marks = np.zeros(n_labels + 1, np.uint8)  # the last takes the ids that are out of range
    cdef uint8_t* is_marked = uint8s(marks, 1)
    cdef const int32_t* ids = int32s(item_ids, 0)
    cdef int64_t i, n = len(item_ids)
    with nogil:
        for i in range(n):
            is_marked[min(<uint64_t>ids[i], <uint64_t>n_labels)] = True
    return np.flatnonzero(marks[:n_labels])
