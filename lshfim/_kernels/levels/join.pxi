"""Apriori's candidates: the join on a common prefix, less those with a subset missing from the level.

The sets that differ only in their last item form a class. A set's partners are the later members of its class with
which it makes a candidate. For the set abc, a partner abd needs bcd in the level too. In a large class, the sets
that start with bc are often far fewer than the later members, so their last items are tried instead.
"""

cimport cython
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
    mix,
    release,
)
from lshfim._kernels.data cimport Lookup, Sets, build_lookup, find_set, hash_set, release_lookup, view_sets

import numpy as np


cdef enum:
    MAX_MEMBERS = 1 << 15  # sets that a batch starts from; each costs a filter some keys
    SMALL_CLASS = 16  # with no more later members than this, each is tried
    LOOKUP_STEPS = 8  # to look a subset up takes as long as to pass over this many sets
    STOP_CHECK_JOINED = 256


@cython.final
cdef class Joiner:
    """Hands out the candidates of a level, which is a 2-D int32 array of ascending rows in lexicographic order."""

    cdef object arrays
    cdef Sets sets
    cdef Lookup lookup
    cdef Run run
    cdef int64_t size, class_end
    cdef readonly int64_t position  # of the next set whose partners are to be listed
    cdef int32_t* subset
    cdef int32_t* member_ending  # for each item, the latest member of a large class to end with it, or 0

    def __cinit__(self, level, int64_t n_items, Run run not None):
        self.size, self.run = level.shape[1], run
        self.arrays = (np.arange(0, level.size + 1, self.size, np.int64), level.reshape(-1))
        self.sets = view_sets(self.arrays[0], self.arrays[1], n_items)
        if self.size == 1:  # any two items are a candidate, so nothing is looked up
            return
        cdef int64_t i, n_ids = 0
        for i in range(self.sets.n):
            n_ids = max(n_ids, self.last_item(i) + <int64_t>1)
        self.subset = <int32_t*>allocate(self.size, sizeof(int32_t))
        self.member_ending = <int32_t*>allocate_zeroed(n_ids, sizeof(int32_t))
        if self.subset == NULL or self.member_ending == NULL:
            run.check(NO_MEMORY)
        cdef Control* control = run.begin()
        cdef Status status
        with nogil:
            status = build_lookup(&self.lookup, &self.sets, control)
        run.check(status)

    def __dealloc__(self):
        release_lookup(&self.lookup)
        release(self.subset)
        release(self.member_ending)

    cdef inline int32_t last_item(self, int64_t i) noexcept nogil:
        return self.sets.item_ids[(i + 1) * self.size - 1]

    cdef inline bint has_subsets(self, const int32_t* items, uint64_t key, int32_t last, int64_t first) noexcept nogil:
        """Whether the level has each subset of items + last that leaves out one item, from position `first` on.

        Leaving out one of the last two gives one of the joined sets, so those need no test.
        """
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
        """The first set whose first size - 1 items come after `prefix`, or with `may_equal` do not come before it."""
        cdef int64_t i, middle, low = 0, high = self.sets.n
        cdef const int32_t* items
        while low < high:
            middle = (low + high) // 2
            items = self.sets.item_ids + middle * self.size
            i = 0
            while i < self.size - 2 and items[i] == prefix[i]:
                i += 1
            if items[i] > prefix[i] or (may_equal and items[i] == prefix[i]):
                high = middle
            else:
                low = middle + 1
        return low

    cdef int64_t list_partners(self, int64_t left, int32_t* rights) noexcept nogil:
        """Write a set's partners, and return their number. Each is written first, and then kept or overwritten."""
        cdef const int32_t* items = self.sets.item_ids + left * self.size
        cdef const int32_t* last_items = self.sets.item_ids + self.size - 1
        cdef int64_t other, first, end, n = 0, size = self.size, n_later = self.class_end - left - 1
        cdef uint64_t key = hash_set(items, size)
        if size == 1:
            for other in range(n_later):
                rights[other] = <int32_t>(left + 1 + other)
            return n_later
        if n_later > SMALL_CLASS:
            first, end = self.first_after(items + 1, True), self.first_after(items + 1, False)
            if end - first < LOOKUP_STEPS * n_later:
                for other in range(first, end):
                    rights[n] = self.member_ending[last_items[other * size]]
                    n += rights[n] > left and (size == 2 or self.has_subsets(items, key, last_items[other * size], 1))
                return n
        for other in range(left + 1, self.class_end):
            rights[n] = <int32_t>other
            n += self.has_subsets(items, key, last_items[other * size], 0)
        return n

    cdef void enter_class(self) noexcept nogil:
        """Find the end of the class that starts at `position`."""
        cdef const int32_t* items = self.sets.item_ids
        cdef int64_t i, size = self.size, first = self.position, end = first + 1
        while end < self.sets.n and memcmp(items + first * size, items + end * size, (size - 1) * sizeof(int32_t)) == 0:
            end += 1
        self.class_end = end
        if size > 1 and end - first > SMALL_CLASS:
            for i in range(first, end):
                self.member_ending[self.last_item(i)] = <int32_t>i

    cdef Status fill(self, PairLists* pairs, int64_t wanted, Control* control) noexcept nogil:
        cdef int64_t left, n, n_members = 0
        cdef int32_t* partners
        cdef bint is_due
        while self.position < self.sets.n and pairs.lefts.length < wanted:
            left = self.position
            if left == self.class_end:
                if n_members >= MAX_MEMBERS:
                    break
                self.enter_class()
            partners = room_for_partners(pairs, self.class_end - left)
            if partners == NULL:
                return NO_MEMORY
            n = self.list_partners(left, partners)
            add_pairs(pairs, <int32_t>left, n)
            n_members += n > 0
            self.position += 1
            is_due = left % STOP_CHECK_JOINED == 0 or self.class_end - left > STOP_CHECK_JOINED
            if is_due and checkpoint(control) != OK:
                break
        return checkpoint(control)

    def next_batch(self, int64_t wanted):
        """About `wanted` more candidates as (left, right), two rows of the level for each; none at the end."""
        cdef PairLists pairs = PairLists(Buffer(NULL, 0, 0), Buffer(NULL, 0, 0))
        cdef Control* control = self.run.begin()
        cdef Status status
        with nogil:
            status = self.fill(&pairs, wanted, control)
        return hand_over_pairs(&pairs, status, self.run)
