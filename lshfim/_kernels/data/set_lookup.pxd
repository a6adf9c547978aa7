from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport Control, Status, mix


# A hash index over sets whose ids ascend. Any number of threads may search it.
cdef struct Lookup:
    const Sets* sets
    uint64_t* slots  # 0 if empty, else the hash's top 24 bits above the position plus one
    uint64_t mask

cdef Status build_lookup(Lookup* lookup, const Sets* sets, Control* control) noexcept nogil
cdef void release_lookup(Lookup* lookup) noexcept nogil


cdef inline uint64_t hash_set(const int32_t* items, int64_t n) noexcept nogil:
    """The sum of mix(item), so that adding or removing one item updates it in one step."""
    cdef uint64_t total = 0
    cdef int64_t i
    for i in range(n):
        total += mix(items[i])
    return total


cdef inline void insert_set(Lookup* lookup, int64_t position, uint64_t key) noexcept nogil:
    """Add the set at `position`, whose hash_set is `key`. The index must have a slot to spare."""
    cdef uint64_t at = key & lookup.mask
    while lookup.slots[at]:
        at = (at + 1) & lookup.mask
    lookup.slots[at] = (key >> 40 << 40) | <uint64_t>(position + 1)


cdef inline int64_t find_set(const Lookup* lookup, const int32_t* items, int64_t n, uint64_t key) noexcept nogil:
    """The position of this set, whose hash_set is `key`, or -1."""
    cdef const int64_t* offsets = lookup.sets.offsets
    cdef uint64_t at = key & lookup.mask
    cdef int64_t position, i
    cdef int32_t differ
    while lookup.slots[at]:
        if lookup.slots[at] >> 40 == key >> 40:
            position = <int64_t>(lookup.slots[at] & 0xffffffffffULL) - 1
            if offsets[position + 1] - offsets[position] == n:
                differ = 0
                for i in range(n):
                    differ |= lookup.sets.item_ids[offsets[position] + i] ^ items[i]
                if not differ:
                    return position
        at = (at + 1) & lookup.mask
    return -1
