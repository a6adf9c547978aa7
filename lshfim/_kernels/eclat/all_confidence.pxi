"""All-confidence in the search.

The root's children go from the most frequent down, so all the sets below one child have that child's weight, and one
threshold. An earlier child has a higher threshold, so the search tests for maximal sets against later children only.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, allocate, allocate_zeroed, checkpoint, mix, release
from lshfim._kernels.data cimport Lookup, Rows, Sets, build_lookup, drop_ruled_out, find_set, hash_set, release_lookup


cdef enum:
    STOP_CHECK_STEPS = 1 << 18


cdef bint open_weights(Weights* weights, const Rows* rows, const int32_t* prefix, int64_t n_prefix) noexcept nogil:
    """Fill in all but the first two fields. False if memory ran out; otherwise release `of_item`."""
    cdef int64_t i
    weights.of_prefix, weights.of_item = 0, <int64_t*>allocate(2 * rows.n_items, sizeof(int64_t))
    if weights.of_item == NULL:
        return False
    weights.n_items, weights.order = rows.n_items, weights.of_item + rows.n_items
    for i in range(n_prefix):
        weights.of_prefix = max(weights.of_prefix, rows.item_counts[prefix[i]])
    for i in range(rows.n_items):
        weights.of_item[i] = max(rows.item_counts[i], weights.of_prefix)
        weights.order[i] = rows.n_rows - weights.of_item[i]
    return True


cdef int32_t remove_first(int32_t* ids, int64_t n, const int64_t* order, const uint8_t* in_prefix) noexcept nogil:
    """Take out the item that the search took first, and return it."""
    cdef int64_t i, first = -1
    for i in range(n):
        if not in_prefix[ids[i]] and (first < 0 or order[ids[i]] < order[ids[first]]):
            first = i
    cdef int32_t item = ids[first]
    for i in range(first, n - 1):
        ids[i] = ids[i + 1]
    return item


cdef Status rule_out_tails(const Lookup* lookup, const int64_t* order, const uint8_t* in_prefix, int64_t shortest,
                           int32_t* tail, uint8_t* ruled_out, Control* control) noexcept nogil:
    cdef const Sets* sets = lookup.sets
    cdef int64_t i, size, found, effort = 0
    cdef uint64_t key
    for i in range(sets.n):
        size, found = sets.offsets[i + 1] - sets.offsets[i], -1
        key = hash_set(<int32_t*>memcpy(tail, sets.item_ids + sets.offsets[i], size * sizeof(int32_t)), size)
        while size > shortest and found < 0:  # the shorter tails are those of the one that is found
            key -= mix(remove_first(tail, size, order, in_prefix))
            size, effort = size - 1, effort + size + 32
            found = find_set(lookup, tail, size, key)
            if effort > STOP_CHECK_STEPS:
                effort = 0
                if checkpoint(control) != OK:
                    return checkpoint(control)
        if found >= 0:
            ruled_out[found] = True
    return OK


cdef Status keep_maximal(Sets* sets, const Weights* weights, const int32_t* prefix, int64_t n_prefix, int64_t longest,
                         Control* control) noexcept nogil:
    """`sets` must have all that are maximal below their first item, with no limit on their length.

    If one of them has a superset, it is that superset less its first few items.
    """
    cdef Lookup lookup = Lookup(NULL, NULL, 0)
    cdef uint8_t* ruled_out = <uint8_t*>allocate(sets.n, 1)
    cdef uint8_t* in_prefix = <uint8_t*>allocate_zeroed(weights.n_items, 1)
    cdef int32_t* tail = <int32_t*>allocate(weights.n_items, sizeof(int32_t))
    cdef Status status = NO_MEMORY
    cdef int64_t i
    if ruled_out != NULL and in_prefix != NULL and tail != NULL:
        for i in range(n_prefix):
            in_prefix[prefix[i]] = True
        for i in range(sets.n):
            ruled_out[i] = sets.offsets[i + 1] - sets.offsets[i] > longest
        status = build_lookup(&lookup, sets, control)
    if status == OK:
        status = rule_out_tails(&lookup, weights.order, in_prefix, max(n_prefix, 1), tail, ruled_out, control)
    if status == OK:
        drop_ruled_out(sets, ruled_out)
    release_lookup(&lookup)
    release(ruled_out)
    release(in_prefix)
    release(tail)
    return status
