"""A growing list of distinct itemsets: those whose counts the rules need and the table lacks."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_LARGE, Buffer, Control, Status, hand_over, release, reserve
from lshfim._kernels.data cimport Lookup, Sets, build_lookup, find_set, insert_set, release_lookup

import numpy as np


# All zeros is an empty one.
cdef struct LackingSets:
    Sets sets  # a view of the two buffers
    Buffer offsets
    Buffer item_ids
    Lookup lookup


cdef Status add_lacking(LackingSets* lacking, const int32_t* items, int64_t n, uint64_t key, int64_t max_ids,
                        Control* control) noexcept nogil:
    """Add a set whose hash_set is `key`, unless it is there. It is TOO_LARGE if all would have more than `max_ids`."""
    cdef Sets* sets = &lacking.sets
    if sets.n and find_set(&lacking.lookup, items, n, key) >= 0:
        return OK
    if lacking.item_ids.length + n > max_ids:
        return TOO_LARGE
    if not reserve(&lacking.item_ids, n, sizeof(int32_t)):
        return NO_MEMORY
    if not reserve(&lacking.offsets, 2, sizeof(int64_t)):  # the first set brings offsets[0] too
        return NO_MEMORY
    sets.offsets, sets.item_ids = <int64_t*>lacking.offsets.data, <int32_t*>lacking.item_ids.data
    memcpy(sets.item_ids + lacking.item_ids.length, items, n * sizeof(int32_t))
    lacking.item_ids.length += n
    sets.n += 1
    sets.offsets[0] = 0
    sets.offsets[sets.n] = lacking.item_ids.length
    lacking.offsets.length = sets.n + 1
    if <uint64_t>sets.n * 4 > lacking.lookup.mask * 3:  # more than three quarters full
        release_lookup(&lacking.lookup)
        return build_lookup(&lacking.lookup, sets, control)
    insert_set(&lacking.lookup, sets.n - 1, key)
    return OK


cdef object hand_over_lacking(LackingSets* lacking):
    """(offsets, item_ids), or None if there are no sets."""
    if lacking.sets.n == 0:
        return None
    return hand_over(&lacking.offsets, np.int64), hand_over(&lacking.item_ids, np.int32)


cdef void release_lacking(LackingSets* lacking) noexcept nogil:
    release_lookup(&lacking.lookup)
    release(lacking.offsets.data)
    release(lacking.item_ids.data)
