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
    const char* unread  # the content of the next set
    int64_t n_kept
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


cdef Status keep_distinct(Collection* sets, int64_t first, int64_t end, Merging* job) noexcept nogil:
    """Move the distinct ones among these sets of one size down, to follow those that were kept before."""
    cdef int bits = highest_bit(end - first) + 2
    cdef DistinctSlot* slots = <DistinctSlot*>room_for(&job.slots, 1LL << bits, sizeof(DistinctSlot))
    cdef int64_t i, effort = 0, size = sets.sizes[first]
    cdef int64_t n_bytes = 8 * sets.words if sets.bits != NULL else 4 * size
    cdef uint64_t key, at
    if slots == NULL:
        return NO_MEMORY
    memset(slots, 0xff, sizeof(DistinctSlot) << bits)
    for i in range(first, end):
        key = hash_content(job.unread, n_bytes)
        at = key >> (64 - bits)
        while slots[at].kept >= 0:
            if slots[at].tag == <uint32_t>key and memcmp(content_of(sets, slots[at].kept), job.unread, n_bytes) == 0:
                break
            at = (at + 1) & ((1ULL << bits) - 1)
        if slots[at].kept < 0:
            slots[at] = DistinctSlot(<uint32_t>key, <int32_t>job.n_kept)
            memmove(<void*>content_of(sets, job.n_kept), job.unread, n_bytes)
            sets.sizes[job.n_kept] = <int32_t>size
            if sets.bits == NULL:
                sets.starts[job.n_kept + 1] = sets.starts[job.n_kept] + size
            job.n_kept += 1
        sets.set_of[sets.numbers[i]] = slots[at].kept
        job.unread += n_bytes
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
    cdef Merging job = Merging(control, NULL, 0, Buffer(NULL, 0, 0))
    cdef int64_t end, first = 0
    cdef Status status = OK
    sets.set_of = <int32_t*>allocate(n_numbers, sizeof(int32_t))
    if sets.set_of == NULL:
        return NO_MEMORY
    memset(sets.set_of, 0xff, n_numbers * sizeof(int32_t))
    job.unread = <char*>sets.bits if sets.bits != NULL else <char*>sets.positions
    while first < sets.n and status == OK:
        end = first + 1
        while end < sets.n and sets.sizes[end] == sets.sizes[first]:
            end += 1
        status = keep_distinct(sets, first, end, &job)
        first = end
    release(job.slots.data)
    if status != OK:
        return status
    sets.n = job.n_kept
    return group_numbers(sets, n_numbers)


cdef int64_t count_equal_pairs(const Collection* sets) noexcept nogil:
    cdef int64_t i, n_pairs = 0
    for i in range(sets.n):
        n_pairs += n_equal_to(sets, i) * (n_equal_to(sets, i) - 1) // 2
    return n_pairs
