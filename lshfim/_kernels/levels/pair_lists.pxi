"""Candidates as pairs of itemsets of one level, in two lists: the left itemset of each pair, and the right one."""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Buffer, Run, Status, hand_over, int32s, int64s, release, reserve
from lshfim._kernels.data cimport ids_below

import numpy as np


# All zeros is an empty one.
cdef struct PairLists:
    Buffer lefts
    Buffer rights


cdef inline int32_t* room_for_partners(PairLists* pairs, int64_t most) noexcept nogil:
    """Where to write up to `most` right itemsets for one left itemset, or NULL if memory ran out."""
    if not (reserve(&pairs.lefts, most, sizeof(int32_t)) and reserve(&pairs.rights, most, sizeof(int32_t))):
        return NULL
    return <int32_t*>pairs.rights.data + pairs.rights.length


cdef inline void add_pairs(PairLists* pairs, int32_t left, int64_t n_partners) noexcept nogil:
    """Pair `left` with each of the partners that were just written."""
    cdef int32_t* lefts = <int32_t*>pairs.lefts.data + pairs.lefts.length
    cdef int64_t i
    for i in range(n_partners):
        lefts[i] = left
    pairs.lefts.length += n_partners
    pairs.rights.length += n_partners


cdef tuple hand_over_pairs(PairLists* pairs, Status status, Run run):
    """The two lists as int32 arrays. It raises for any status but OK, and then releases them."""
    try:
        run.check(status)
        return hand_over(&pairs.lefts, np.int32), hand_over(&pairs.rights, np.int32)
    finally:
        release(pairs.lefts.data)
        release(pairs.rights.data)


def unite(level, left, right):
    """The union of each pair of rows, as the rows of a 2-D array."""
    cdef int64_t i, j, n = len(left), size = level.shape[1]
    unions = np.empty((n, size + 1), np.int32)
    cdef const int32_t* rows = int32s(level, 0)
    cdef const int32_t* lefts = ids_below(left, len(level))
    cdef const int32_t* rights = ids_below(right[:n], len(level))
    cdef int32_t* out = int32s(unions, 0)
    with nogil:
        for i in range(n):
            for j in range(size):
                out[i * (size + 1) + j] = rows[lefts[i] * size + j]
            out[i * (size + 1) + size] = rows[rights[i] * size + size - 1]
    return unions


def keep_frequent(left, right, counts, int64_t min_count):
    """The three arrays, with only the pairs that reach the count."""
    cdef int64_t i, n_kept = 0, n = len(counts)
    cdef const int32_t* lefts = int32s(left, n)
    cdef const int32_t* rights = int32s(right, n)
    cdef const int64_t* given = int64s(counts, n)
    for i in range(n):
        n_kept += given[i] >= min_count
    if n_kept == n:
        return left, right, counts
    kept = np.empty(n_kept, np.int32), np.empty(n_kept, np.int32), np.empty(n_kept, np.int64)
    cdef int32_t* kept_lefts = int32s(kept[0], n_kept)
    cdef int32_t* kept_rights = int32s(kept[1], n_kept)
    cdef int64_t* kept_counts = int64s(kept[2], n_kept)
    n_kept = 0
    for i in range(n):
        if given[i] >= min_count:
            kept_lefts[n_kept], kept_rights[n_kept], kept_counts[n_kept] = lefts[i], rights[i], given[i]
            n_kept += 1
    return kept


def most_perfect(counts, parents, parent_counts):
    """The most perfect extensions of any parent: sets that have their parent's count.

    `parents` are int32 rows of the level. The sets of one parent must be neighbours.
    """
    cdef int64_t i, most = 0, n_perfect = 0, n = len(parents)
    cdef const int32_t* rows = ids_below(parents, len(parent_counts))
    cdef const int64_t* own = int64s(counts, n)
    cdef const int64_t* above = int64s(parent_counts, 0)
    for i in range(n):
        if i > 0 and rows[i] != rows[i - 1]:
            n_perfect = 0
        n_perfect += own[i] == above[rows[i]]
        most = max(most, n_perfect)
    return most
