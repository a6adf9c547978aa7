"""The similar pairs that a join has found. A task notes some, and then adds them under a lock.

A pair can collide in many tables, so while a band is hashed its pairs are also kept in a hash set.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    TOO_MANY,
    Buffer,
    Control,
    Monitor,
    Status,
    allocate_zeroed,
    fail,
    lock,
    prefetch,
    release,
    reserve,
    unlock,
)


cdef enum:
    NOTED_PAIRS = 512
    FIRST_SEEN_BITS = 11  # twice the slots that one task's notes may need

cdef struct Found:
    int32_t smaller
    int32_t larger
    int32_t overlap  # 0 for a pair that is not similar, and is only to be counted

# What all the steps of one join share.
cdef struct Join:
    const PairQuery* query
    Control* control
    Collection sets
    Monitor monitor  # guards the rest
    Buffer found
    int64_t n_pairs  # that those stand for
    bint may_repeat
    uint64_t* seen  # 0 is an empty slot
    int seen_bits
    int64_t n_seen
    int64_t n_collided  # the pairs that the seen ones of all bands stand for
    int64_t n_counted

cdef struct Notes:
    Join* join
    int64_t n_counted
    int64_t n
    Found[NOTED_PAIRS] found


cdef inline void open_notes(Notes* notes, Join* join) noexcept nogil:
    notes.join, notes.n_counted, notes.n = join, 0, 0


cdef inline uint64_t key_of_pair(const Found* pair) noexcept nogil:
    """Multiplying by an odd number keeps the keys distinct and not zero, and spreads them over the top bits."""
    return (<uint64_t>pair.larger << 32 | <uint64_t>pair.smaller) * GOLDEN


cdef inline bint insert_key(uint64_t* slots, int bits, uint64_t key) noexcept nogil:
    """Returns whether the key is new."""
    cdef uint64_t at = key >> (64 - bits)
    while slots[at] != 0:
        if slots[at] == key:
            return False
        at = (at + 1) & ((1ULL << bits) - 1)
    slots[at] = key
    return True


cdef bint make_room_to_see(Join* join) noexcept nogil:
    """The set stays at most three quarters full, with one task's notes."""
    if join.seen != NULL and 4 * (join.n_seen + NOTED_PAIRS) <= 3LL << join.seen_bits:
        return True
    cdef int bits = FIRST_SEEN_BITS if join.seen == NULL else join.seen_bits + 1
    cdef uint64_t* slots = <uint64_t*>allocate_zeroed(1LL << bits, sizeof(uint64_t))
    cdef int64_t at
    if slots == NULL:
        return False
    if join.seen != NULL:
        for at in range(1LL << join.seen_bits):
            if join.seen[at] != 0:
                insert_key(slots, bits, join.seen[at])
    release(join.seen)
    join.seen, join.seen_bits = slots, bits
    return True


cdef void forget_seen(Join* join) noexcept nogil:
    release(join.seen)
    join.seen, join.n_seen = NULL, 0


cdef Status add_noted(Join* join, const Notes* notes) noexcept nogil:
    cdef const Found* pair
    cdef int64_t i, n_pairs
    join.n_counted += notes.n_counted
    if not reserve(&join.found, notes.n, sizeof(Found)) or (join.may_repeat and not make_room_to_see(join)):
        return NO_MEMORY
    if join.may_repeat:
        for i in range(notes.n):
            prefetch(join.seen + (key_of_pair(&notes.found[i]) >> (64 - join.seen_bits)))
    for i in range(notes.n):
        pair = &notes.found[i]
        if join.may_repeat and not insert_key(join.seen, join.seen_bits, key_of_pair(pair)):
            continue
        n_pairs = n_equal_to(&join.sets, pair.smaller) * n_equal_to(&join.sets, pair.larger)
        if join.may_repeat:
            join.n_seen += 1
            join.n_collided += n_pairs
        if pair.overlap > 0:
            (<Found*>join.found.data)[join.found.length] = pair[0]
            join.found.length += 1
            join.n_pairs += n_pairs
    return TOO_MANY if join.n_pairs > join.query.max_pairs else OK


cdef Status hand_in(Notes* notes) noexcept nogil:
    """Add the notes to the join, and empty them. A failure stops the call, so the next checkpoint tells of it too."""
    cdef Join* join = notes.join
    lock(&join.monitor)
    cdef Status status = fail(join.control, OK)
    if status == OK:
        status = fail(join.control, add_noted(join, notes))
    unlock(&join.monitor)
    notes.n = notes.n_counted = 0
    return status


cdef inline void note(Notes* notes, int64_t smaller, int64_t larger, int64_t overlap) noexcept nogil:
    notes.found[notes.n] = Found(<int32_t>smaller, <int32_t>larger, <int32_t>overlap)
    notes.n += 1
    if notes.n == NOTED_PAIRS:
        hand_in(notes)


cdef inline bint note_if_similar(Notes* notes, int64_t smaller, int64_t larger, int64_t overlap) noexcept nogil:
    cdef const int32_t* sizes = notes.join.sets.sizes
    if not is_similar(&notes.join.query.threshold, overlap, sizes[smaller], sizes[larger]):
        return False
    note(notes, smaller, larger, overlap)
    return True
