"""Apriori's candidates: the join on a common prefix, less those with a subset missing from the level."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base.memory cimport Buffer, allocate, hand_over, int32s, release, reserve
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, Control, Run, Status, checkpoint
from lshfim._kernels.base.splitmix cimport mix
from lshfim._kernels.data.database cimport ids_below
from lshfim._kernels.data.set_lookup cimport Lookup, build_lookup, find_set, hash_set, release_lookup
from lshfim._kernels.data.sets cimport Sets, view_sets

import numpy as np


cdef enum:
    MAX_MEMBERS = 1 << 15  # sets that a batch starts from; each costs a filter some keys


cdef class Joiner:
    """Hands out the candidates of a level, which is a 2-D int32 array of ascending rows in lexicographic order."""

    cdef object arrays
    cdef Sets sets
    cdef Lookup lookup
    cdef Run run
    cdef int64_t size, class_end
    cdef readonly int64_t position
    cdef int32_t* subset

    def __cinit__(self, level, int64_t n_items, Run run not None):
        self.size, self.run = level.shape[1], run
        self.arrays = (np.arange(len(level) + 1, dtype=np.int64) * self.size, level.reshape(-1))
        self.sets = view_sets(self.arrays[0], self.arrays[1], n_items)
        self.subset = <int32_t*>allocate(self.size, sizeof(int32_t))
        cdef Control* control = run.begin()
        cdef Status status = NO_MEMORY if self.subset == NULL else OK
        if self.size > 1 and status == OK:
            with nogil:
                status = build_lookup(&self.lookup, &self.sets, control)
        run.check(status)

    def __dealloc__(self):
        release_lookup(&self.lookup)
        release(self.subset)

    cdef inline bint has_all_subsets(self, const int32_t* items, uint64_t key, int32_t last) noexcept nogil:
        """Leaving out either of the last two items gives a parent, so only the others need a look."""
        cdef int64_t left_out
        cdef int32_t* subset = self.subset
        memcpy(subset, items + 1, (self.size - 1) * sizeof(int32_t))
        subset[self.size - 1] = last
        key += mix(last)
        for left_out in range(self.size - 1):
            if find_set(&self.lookup, subset, self.size, key - mix(items[left_out])) < 0:
                return False
            subset[left_out] = items[left_out]
        return True

    cdef Status fill(self, Buffer* lefts, Buffer* rights, int64_t wanted, Control* control) noexcept nogil:
        cdef const int32_t* rows = self.sets.item_ids
        cdef int64_t left, right, size = self.size, n_members = 0, before
        cdef uint64_t key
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
            if not (reserve(lefts, self.class_end - left, 4) and reserve(rights, self.class_end - left, 4)):
                return NO_MEMORY
            key, before = hash_set(rows + left * size, size), lefts.length
            for right in range(left + 1, self.class_end):
                if size == 1 or self.has_all_subsets(rows + left * size, key, rows[right * size + size - 1]):
                    (<int32_t*>lefts.data)[lefts.length] = <int32_t>left
                    (<int32_t*>rights.data)[lefts.length] = <int32_t>right
                    lefts.length += 1
            rights.length = lefts.length
            n_members += lefts.length > before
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
