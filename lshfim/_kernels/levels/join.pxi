"""Apriori's candidates: the join on a common prefix, less those with a subset missing from the level.

A set's partners end with items that also follow it without its first item. In a large class those are often far fewer
than its later members, so they are tried instead.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    checkpoint,
    hand_over,
    int32s,
    int64s,
    mix,
    release,
    reserve,
)
from lshfim._kernels.data cimport Lookup, Sets, build_lookup, find_set, hash_set, ids_below, release_lookup, view_sets

import numpy as np


cdef enum:
    MAX_MEMBERS = 1 << 15  # sets that a batch starts from; each costs a filter some keys
    SMALL_CLASS = 16  # with no more later members than this, each is tried
    LOOKUP_STEPS = 8  # to look a subset up takes as long as to pass over this many sets


cdef class Joiner:
    """Hands out the candidates of a level, which is a 2-D int32 array of ascending rows in lexicographic order."""

    cdef object arrays
    cdef Sets sets
    cdef Lookup lookup
    cdef Run run
    cdef int64_t size, class_end
    cdef readonly int64_t position
    cdef int32_t* subset
    cdef int32_t* member_ending  # for each item, the latest member of a large class to end with it, or 0

    def __cinit__(self, level, int64_t n_items, Run run not None):
        self.size, self.run = level.shape[1], run
        self.arrays = (np.arange(0, level.size + 1, self.size, np.int64), level.reshape(-1))
        self.sets = view_sets(self.arrays[0], self.arrays[1], n_items)
        self.subset = <int32_t*>allocate(self.size, sizeof(int32_t))
        cdef int64_t i, n_ids = 0
        for i in range(1, self.sets.n + 1 if self.size > 1 else 0):
            n_ids = max(n_ids, self.sets.item_ids[i * self.size - 1] + <int64_t>1)
        self.member_ending = <int32_t*>allocate_zeroed(n_ids, sizeof(int32_t))
        cdef Control* control = run.begin()
        cdef Status status = NO_MEMORY if self.subset == NULL or self.member_ending == NULL else OK
        if self.size > 1 and status == OK:
            with nogil:
                status = build_lookup(&self.lookup, &self.sets, control)
        run.check(status)

    def __dealloc__(self):
        release_lookup(&self.lookup)
        release(self.subset)
        release(self.member_ending)

    cdef inline bint has_subsets(self, const int32_t* items, uint64_t key, int32_t last, int64_t first) noexcept nogil:
        """Those that leave out one item from position `first` on. Leaving out one of the last two gives a parent."""
        cdef int64_t left_out
        cdef int32_t* subset = self.subset
        memcpy(subset, items + 1, (self.size - 1) * sizeof(int32_t))
        subset[self.size - 1] = last
        key += mix(last)
        for left_out in range(self.size - 1):
            if left_out >= first and find_set(&self.lookup, subset, self.size, key - mix(items[left_out])) < 0:
                return False
            subset[left_out] = items[left_out]
        return True

    cdef int64_t first_after(self, const int32_t* prefix, bint may_equal) noexcept nogil:
        """The first set whose prefix comes after this one, or else equals it."""
        cdef int64_t i, middle, low = 0, high = self.sets.n
        cdef const int32_t* items
        while low < high:
            middle, i = (low + high) // 2, 0
            items = self.sets.item_ids + middle * self.size
            while i < self.size - 2 and items[i] == prefix[i]:
                i += 1
            if items[i] > prefix[i] - may_equal:
                high = middle
            else:
                low = middle + 1
        return low

    cdef int64_t list_partners(self, int64_t left, int32_t* rights) noexcept nogil:
        cdef const int32_t* items = self.sets.item_ids + left * self.size
        cdef const int32_t* last_items = self.sets.item_ids + self.size - 1
        cdef int64_t other, first, end, n = 0, size = self.size, n_later = self.class_end - left - 1
        cdef uint64_t key = hash_set(items, size)
        if size > 1 and n_later > SMALL_CLASS:
            first, end = self.first_after(items + 1, True), self.first_after(items + 1, False)
            if end - first < LOOKUP_STEPS * n_later:
                for other in range(first, end):
                    rights[n] = self.member_ending[last_items[other * size]]
                    n += rights[n] > left and (size == 2 or self.has_subsets(items, key, last_items[other * size], 1))
                return n
        for other in range(left + 1, self.class_end):
            rights[n] = <int32_t>other
            n += size == 1 or self.has_subsets(items, key, last_items[other * size], 0)
        return n

    cdef Status fill(self, Buffer* lefts, Buffer* rights, int64_t wanted, Control* control) noexcept nogil:
        cdef const int32_t* rows = self.sets.item_ids
        cdef int64_t i, left, n, size = self.size, n_members = 0
        while self.position < self.sets.n and lefts.length < wanted:
            left = self.position
            if left == self.class_end:
                if n_members >= MAX_MEMBERS:
                    break
                self.class_end += 1
                while self.class_end < self.sets.n and memcmp(
                    rows + left * size, rows + self.class_end * size, (size - 1) * sizeof(int32_t)
                ) == 0:
                    self.class_end += 1
                for i in range(left, self.class_end if size > 1 and self.class_end - left > SMALL_CLASS else 0):
                    self.member_ending[rows[i * size + size - 1]] = <int32_t>i
            if not (reserve(lefts, self.class_end - left, 4) and reserve(rights, self.class_end - left, 4)):
                return NO_MEMORY
            n = self.list_partners(left, <int32_t*>rights.data + rights.length)
            for i in range(n):
                (<int32_t*>lefts.data)[lefts.length + i] = <int32_t>left
            lefts.length = rights.length = lefts.length + n
            n_members += n > 0
            self.position += 1
            if (left % 256 == 0 or self.class_end - left > 256) and checkpoint(control) != OK:
                break
        return checkpoint(control)

    def next_batch(self, int64_t wanted):
        """About `wanted` more candidates as (left, right), two rows of the level for each; none at the end."""
        cdef Buffer lefts = Buffer(NULL, 0, 0), rights = Buffer(NULL, 0, 0)
        cdef Control* control = self.run.begin()
        cdef Status status
        with nogil:
            status = self.fill(&lefts, &rights, wanted, control)
        try:
            self.run.check(status)
            return hand_over(&lefts, np.int32), hand_over(&rights, np.int32)
        finally:
            release(lefts.data)
            release(rights.data)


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
    """The most sets that have one parent and its count, among neighbours. `parents` are int32 rows of the level."""
    cdef int64_t i, most = 0, n_perfect = 0, n = len(parents)
    cdef const int32_t* rows = ids_below(parents, len(parent_counts))
    cdef const int64_t* own = int64s(counts, n)
    cdef const int64_t* above = int64s(parent_counts, 0)
    for i in range(n):
        n_perfect = (n_perfect if i and rows[i] == rows[i - 1] else 0) + (own[i] == above[rows[i]])
        most = max(most, n_perfect)
    return most
