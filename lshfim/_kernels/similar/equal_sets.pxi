"""Merging the equal sets of a collection, which would otherwise collide in every table."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove, memset

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Status,
    allocate,
    allocate_zeroed,
    checkpoint,
    highest_bit,
    mix,
    release,
    room_for,
)


cdef enum:
    STOP_CHECK_MERGED_BYTES = 1 << 20

cdef struct DistinctSlot:
    uint32_t tag  # the low bits of the set's hash
    int32_t kept  # or -1

cdef struct Merging:
    Control* control
    Collection kept  # the distinct sets so far, at the front of the same arrays
    const int32_t* unread  # the list of the next set
    Buffer slots


cdef inline uint64_t hash_content(const char* content, int64_t n_bytes) noexcept nogil:
    """The bytes are a multiple of four, and at least four."""
    cdef uint64_t word, total
    cdef uint32_t last
    cdef int64_t i
    memcpy(&last, content + n_bytes - 4, 4)
    total = last
    for i in range(n_bytes // 8):
        memcpy(&word, content + 8 * i, 8)
        total += mix(word + i * GOLDEN)
    return mix(total)


cdef void keep_set(const Collection* sets, int64_t i, Merging* job) noexcept nogil:
    """Move each form that the set has down, to follow those that were kept before."""
    cdef Collection* kept = &job.kept
    cdef int64_t size = sets.sizes[i]
    kept.sizes[kept.n] = <int32_t>size
    if i < sets.n_listed:
        memmove(kept.positions + kept.starts[kept.n], job.unread, size * sizeof(int32_t))
        kept.starts[kept.n + 1] = kept.starts[kept.n] + size
        kept.n_listed += 1
    if i < sets.first_in_bits:
        kept.first_in_bits += 1
    else:
        memmove(bits_of(kept, kept.n), bits_of(sets, i), sets.words * sizeof(uint64_t))
    kept.n += 1


cdef Status keep_distinct(const Collection* sets, int64_t first, int64_t end, Merging* job) noexcept nogil:
    """For the sets of one size."""
    cdef int bits = highest_bit(end - first) + 2
    cdef DistinctSlot* slots = <DistinctSlot*>room_for(&job.slots, 1LL << bits, sizeof(DistinctSlot))
    cdef bint as_bits = first >= sets.n_listed
    cdef int64_t i, effort = 0, size = sets.sizes[first], n_bytes = 8 * sets.words if as_bits else 4 * size
    cdef const char* content
    cdef uint64_t key, at
    if slots == NULL:
        return NO_MEMORY
    memset(slots, 0xff, sizeof(DistinctSlot) << bits)
    for i in range(first, end):
        content = <const char*>bits_of(sets, i) if as_bits else <const char*>job.unread
        key = hash_content(content, n_bytes)
        at = key >> (64 - bits)
        while slots[at].kept >= 0:
            if slots[at].tag == <uint32_t>key:
                if memcmp(content_of(&job.kept, as_bits, slots[at].kept), content, n_bytes) == 0:
                    break
            at = (at + 1) & ((1ULL << bits) - 1)
        if slots[at].kept < 0:
            slots[at] = DistinctSlot(<uint32_t>key, <int32_t>job.kept.n)
            keep_set(sets, i, job)
        sets.set_of[sets.numbers[i]] = slots[at].kept
        if not as_bits:
            job.unread += size
        effort += n_bytes
        if effort > STOP_CHECK_MERGED_BYTES:
            effort = 0
            if checkpoint(job.control) != OK:
                break
    return checkpoint(job.control)


cdef Status group_numbers(Collection* sets, int64_t n_numbers) noexcept nogil:
    """A counting sort by set. Set i is counted in first_number[i + 2], and its cursor is first_number[i + 1]."""
    cdef int64_t i, number
    sets.first_number = <int32_t*>allocate_zeroed(sets.n + 2, sizeof(int32_t))
    if sets.first_number == NULL:
        return NO_MEMORY
    for number in range(n_numbers):
        if sets.set_of[number] >= 0:
            sets.first_number[sets.set_of[number] + 2] += 1
    for i in range(sets.n):
        sets.first_number[i + 2] += sets.first_number[i + 1]
    for number in range(n_numbers):
        i = sets.set_of[number]
        if i >= 0:
            sets.numbers[sets.first_number[i + 1]] = <int32_t>number
            sets.first_number[i + 1] += 1
    return OK


cdef Status merge_equal_sets(Collection* sets, int64_t n_numbers, Control* control) noexcept nogil:
    cdef int64_t end, first = 0
    cdef Status status = OK
    sets.set_of = <int32_t*>allocate(n_numbers, sizeof(int32_t))
    if sets.set_of == NULL:
        return NO_MEMORY
    memset(sets.set_of, 0xff, n_numbers * sizeof(int32_t))
    cdef Merging job = Merging(control, sets[0], sets.positions, Buffer(NULL, 0, 0))
    job.kept.n = job.kept.n_listed = job.kept.first_in_bits = 0
    while first < sets.n and status == OK:
        end = first + 1
        while end < sets.n and sets.sizes[end] == sets.sizes[first]:
            end += 1
        status = keep_distinct(sets, first, end, &job)
        first = end
    release(job.slots.data)
    if status != OK:
        return status
    sets[0] = job.kept
    return group_numbers(sets, n_numbers)


cdef int64_t count_equal_pairs(const Collection* sets) noexcept nogil:
    cdef int64_t i, n_pairs = 0
    for i in range(sets.n):
        n_pairs += n_equal_to(sets, i) * (n_equal_to(sets, i) - 1) // 2
    return n_pairs
