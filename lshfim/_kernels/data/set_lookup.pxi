"""Finding an itemset among many by its items."""

from libc.stdint cimport int64_t, uint64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate_zeroed,
    checkpoint,
    int64s,
    prefetch,
    release,
)

import numpy as np


cdef enum:
    LOOKUP_BATCH = 256  # slots are fetched a batch ahead of their use


cdef Status build_lookup(Lookup* lookup, const Sets* sets, Control* control) noexcept nogil:
    """Index `sets`, which must outlive the index. Call release_lookup whatever the status."""
    return index_sets(lookup, sets, NULL, control)


cdef inline Status index_sets(Lookup* lookup, const Sets* sets, int64_t* firsts, Control* control) noexcept nogil:
    """With `firsts`, a set that came before is left out, and each set's first position is written there."""
    cdef uint64_t[LOOKUP_BATCH] keys
    cdef uint64_t size = 16
    cdef int64_t i, n, earlier, size_of_set, first = 0
    while size < <uint64_t>(sets.n + sets.n // 2):
        size *= 2
    lookup.sets, lookup.mask = sets, size - 1
    lookup.slots = <uint64_t*>allocate_zeroed(size, sizeof(uint64_t))
    if lookup.slots == NULL:
        return NO_MEMORY
    while first < sets.n and checkpoint(control) == OK:
        n = min(<int64_t>LOOKUP_BATCH, sets.n - first)
        for i in range(n):
            keys[i] = hash_at(sets, first + i)
            prefetch(lookup.slots + (keys[i] & lookup.mask))
        for i in range(first, first + n):
            earlier = -1
            if firsts != NULL:
                size_of_set = sets.offsets[i + 1] - sets.offsets[i]
                earlier = find_set(lookup, sets.item_ids + sets.offsets[i], size_of_set, keys[i - first])
                firsts[i] = i if earlier < 0 else earlier
            if earlier < 0:
                insert_set(lookup, i, keys[i - first])
        first += n
    return checkpoint(control)


cdef inline uint64_t hash_at(const Sets* sets, int64_t i) noexcept nogil:
    return hash_set(sets.item_ids + sets.offsets[i], sets.offsets[i + 1] - sets.offsets[i])


cdef void release_lookup(Lookup* lookup) noexcept nogil:
    release(lookup.slots)
    lookup.slots = NULL


cdef Status find_each(const Lookup* lookup, const Sets* wanted, int64_t* positions, Control* control) noexcept nogil:
    cdef int64_t i, size
    for i in range(wanted.n):
        size = wanted.offsets[i + 1] - wanted.offsets[i]
        positions[i] = find_set(lookup, wanted.item_ids + wanted.offsets[i], size, hash_at(wanted, i))
        if (i + 1) % LOOKUP_BATCH == 0 and checkpoint(control) != OK:
            break
    return checkpoint(control)


def find_sets(offsets, item_ids, wanted_offsets, wanted_ids, int64_t n_items, Run run not None):
    """The position of each wanted set among the given ones, or -1. Ids ascend within every set."""
    cdef Sets sets = view_sets(offsets, item_ids, n_items)
    cdef Sets wanted = view_sets(wanted_offsets, wanted_ids, n_items)
    positions = np.empty(wanted.n, np.int64)
    cdef int64_t* found = int64s(positions, 0)
    cdef Control* control = run.begin()
    cdef Lookup lookup
    cdef Status status
    with nogil:
        status = build_lookup(&lookup, &sets, control)
        if status == OK:
            status = find_each(&lookup, &wanted, found, control)
        release_lookup(&lookup)
    run.check(status)
    return positions


def first_positions(offsets, item_ids, int64_t n_items, Run run not None):
    """For each set, the position of the first that equals it. Ids ascend within every set."""
    cdef Sets sets = view_sets(offsets, item_ids, n_items)
    positions = np.empty(sets.n, np.int64)
    cdef int64_t* firsts = int64s(positions, 0)
    cdef Control* control = run.begin()
    cdef Lookup lookup
    cdef Status status
    with nogil:
        status = index_sets(&lookup, &sets, firsts, control)
        release_lookup(&lookup)
    run.check(status)
    return positions
