"""Picking the maximal sets out of those that a search by all-confidence finds."""

from libc.stdint cimport int32_t, int64_t, uint64_t, uint8_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate_zeroed_scratch,
    checkpoint,
    mix,
    new_scratch,
    plan_array,
    release,
)
from lshfim._kernels.data cimport Lookup, Sets, build_lookup, drop_ruled_out, find_set, hash_set, release_lookup


cdef enum:
    STOP_CHECK_STEPS = 1 << 18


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
    """A tail of a set is the set less its first few items. `tail` has room for one."""
    cdef const Sets* sets = lookup.sets
    cdef int64_t i, size, found, effort = 0
    cdef uint64_t key
    for i in range(sets.n):
        size = sets.offsets[i + 1] - sets.offsets[i]
        memcpy(tail, sets.item_ids + sets.offsets[i], size * sizeof(int32_t))
        key = hash_set(tail, size)
        while size > shortest:
            effort += size + 32
            if effort > STOP_CHECK_STEPS:
                effort = 0
                if checkpoint(control) != OK:
                    return checkpoint(control)
            key -= mix(remove_first(tail, size, order, in_prefix))
            size -= 1
            found = find_set(lookup, tail, size, key)
            if found >= 0:  # the shorter tails are that set's too, and are ruled out in its turn
                ruled_out[found] = True
                break
    return OK


cdef Status keep_maximal(Sets* sets, const AllConfidence* all_confidence, const Query* query,
                         Control* control) noexcept nogil:
    """`sets` must have all that are maximal below their first item, with no limit on their length.

    If one of them has a superset, it is a tail of one of the others.
    """
    cdef Lookup lookup = Lookup(NULL, NULL, 0)
    cdef uint8_t* ruled_out = NULL
    cdef uint8_t* in_prefix = NULL
    cdef int32_t* tail = NULL
    cdef Scratch scratch = new_scratch()
    cdef int64_t i
    plan_array(&scratch, &ruled_out, sets.n, 1)
    plan_array(&scratch, &in_prefix, all_confidence.n_items, 1)
    plan_array(&scratch, &tail, all_confidence.n_items, sizeof(int32_t))
    if not allocate_zeroed_scratch(&scratch, 1):
        return NO_MEMORY
    for i in range(query.n_included):
        in_prefix[query.included[i]] = True
    for i in range(sets.n):
        ruled_out[i] = sets.offsets[i + 1] - sets.offsets[i] > query.max_len
    cdef Status status = build_lookup(&lookup, sets, control)
    if status == OK:
        status = rule_out_tails(
            &lookup, all_confidence.order, in_prefix, max(query.n_included, 1), tail, ruled_out, control
        )
    if status == OK:
        drop_ruled_out(sets, ruled_out)
    release_lookup(&lookup)
    release(scratch.block)
    return status
