"""Comparing lists directly, by Bayardo's prefix filter.

If a set of size a shares at least s positions with another, the rarest of those is among its a - s + 1 rarest: its
prefix. So only the prefixes are indexed and looked up. The hits of a pair are its overlap up to where the first of the
two prefixes ends, and only the rest is left to count.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    Buffer,
    Scratch,
    Status,
    allocate,
    allocate_zeroed,
    allocate_zeroed_scratch,
    ceil_div,
    checkpoint,
    count_bits,
    for_worker,
    new_scratch,
    plan_array,
    prefetch,
    release,
    run_tasks,
)
from lshfim._kernels.counting cimport flip_marks


cdef enum:
    PROBED_PIECE_SETS = 128
    PARTNERS_AHEAD = 8
    STOP_CHECK_PROBING = 1 << 17

# What is needed to judge a set as a partner, in one place.
cdef struct Profile:
    uint64_t signature  # each position flips one bit, so two signatures differ in no more places than their sets
    int32_t size_class
    int32_t prefix_length

# All zeros is an empty one.
cdef struct PrefixIndex:
    int64_t* starts  # of each position's list
    int32_t* holders  # the ascending sets that have the position in their prefix
    Profile* profiles

# What one thread works in.
cdef struct Probe:
    int32_t* hits  # for each set; all zeros between probes
    int32_t* touched  # the sets that have hits
    uint64_t* marks  # a bit for each position; all zeros between probes
    int32_t* needed  # for each class of the window, the least overlap

cdef struct Probing:
    Join* join
    const PrefixIndex* index
    const Piece* pieces
    Scratch scratch
    Probe arrays  # worker 0's


cdef void release_prefix_index(PrefixIndex* index) noexcept nogil:
    release(index.starts)
    release(index.holders)
    release(index.profiles)
    index[0] = PrefixIndex(NULL, NULL, NULL)


cdef Status profile_sets(PrefixIndex* index, const Join* join) noexcept nogil:
    """Also count the holders of position p in starts[p + 2]. A set is indexed only for partners that are no smaller."""
    cdef const Collection* sets = &join.sets
    cdef const int32_t* positions
    cdef int64_t own, i, at, size, length
    cdef uint64_t signature
    for own in range(sets.n_classes):
        if sets.classes[own].first == sets.n_listed:
            break
        size = sets.classes[own].size
        length = size - least_overlap(&join.query.threshold, size, size) + 1
        for i in range(sets.classes[own].first, sets.classes[own + 1].first):
            positions, signature = sets.positions + sets.starts[i], 0
            for at in range(size):
                signature ^= 1ULL << (positions[at] * GOLDEN >> 58)
            for at in range(length):
                index.starts[positions[at] + 2] += 1
            index.profiles[i] = Profile(signature, <int32_t>own, <int32_t>length)
            if i % PROBED_PIECE_SETS == 0 and checkpoint(join.control) != OK:
                return checkpoint(join.control)
    return OK


cdef Status index_prefixes(PrefixIndex* index, const Join* join) noexcept nogil:
    """A counting sort by position, whose cursor is starts[p + 1]. Call release_prefix_index whatever the status."""
    cdef const Collection* sets = &join.sets
    cdef int64_t i
    cdef int32_t position
    index.starts = <int64_t*>allocate_zeroed(sets.n_positions + 2, sizeof(int64_t))
    index.profiles = <Profile*>allocate(sets.n_listed, sizeof(Profile))
    if index.starts == NULL or index.profiles == NULL:
        return NO_MEMORY
    cdef Status status = profile_sets(index, join)
    if status != OK:
        return status
    for i in range(sets.n_positions):
        index.starts[i + 2] += index.starts[i + 1]
    index.holders = <int32_t*>allocate(index.starts[sets.n_positions + 1], sizeof(int32_t))
    if index.holders == NULL:
        return NO_MEMORY
    for i in range(sets.n_listed):
        for position in (sets.positions + sets.starts[i])[:index.profiles[i].prefix_length]:
            index.holders[index.starts[position + 1]] = <int32_t>i
            index.starts[position + 1] += 1
        if i % PROBED_PIECE_SETS == 0 and checkpoint(join.control) != OK:
            break
    return checkpoint(join.control)


cdef inline int64_t first_holder(const PrefixIndex* index, int32_t position, int64_t least) noexcept nogil:
    """Where the position's holders from the set `least` on begin. The search has no branch on the data."""
    cdef int64_t half, at = index.starts[position], n = index.starts[position + 1] - at
    while n > 1:
        half = n // 2
        at += half if index.holders[at + half - 1] < least else 0
        n -= half
    return at + (n == 1 and index.holders[at] < least)


cdef int64_t count_hits(const Probing* job, const Probe* probe, int64_t larger, int64_t* effort) noexcept nogil:
    """Look the set's prefix up, and return how many sets were hit. For a larger partner, that prefix is shorter."""
    cdef const Collection* sets = &job.join.sets
    cdef const PrefixIndex* index = job.index
    cdef const int32_t* positions = sets.positions + sets.starts[larger]
    cdef const int32_t* holders = index.holders
    cdef int32_t* hits = probe.hits
    cdef int32_t* touched = probe.touched
    cdef int64_t top = index.profiles[larger].size_class, lowest = sets.classes[top].first_partner
    cdef int64_t k, at, first, end, end_set, n_touched = 0, size = sets.sizes[larger]
    cdef int32_t holder
    for k in range(size - probe.needed[lowest] + 1):
        while probe.needed[top] > size - k:
            top -= 1
        end_set, end = min(sets.classes[top + 1].first, larger), index.starts[positions[k] + 1]
        at = first = first_holder(index, positions[k], sets.classes[lowest].first)
        while at < end and holders[at] < end_set:
            touched[n_touched] = holder = holders[at]
            n_touched += hits[holder] == 0
            hits[holder] += 1
            at += 1
        effort[0] += at - first + 16
    return n_touched


cdef inline int64_t finish_count(const Probing* job, const Probe* probe, int64_t smaller, int64_t larger,
                                 int64_t needed) noexcept nogil:
    """The overlap with the larger set, which is marked. It may be too low if it is below `needed`."""
    cdef const Collection* sets = &job.join.sets
    cdef const int32_t* positions = sets.positions + sets.starts[smaller]
    cdef int32_t last_probed = sets.positions[sets.starts[larger + 1] - needed]
    cdef int64_t at = job.index.profiles[smaller].prefix_length, size = sets.sizes[smaller]
    cdef int64_t overlap = probe.hits[smaller]
    while positions[at - 1] > last_probed:  # the first hit ends this loop
        at -= 1
    while at < size and overlap + size - at >= needed:
        overlap += probe.marks[positions[at] >> 6] >> (positions[at] & 63) & 1
        at += 1
    return overlap


cdef int64_t drop_unlike(const Probing* job, const Probe* probe, int64_t larger, int64_t n_touched) noexcept nogil:
    """Keep the touched sets whose signatures are near enough, and clear the hits of the others."""
    cdef const Profile* profiles = job.index.profiles
    cdef const SizeClass* classes = job.join.sets.classes
    cdef uint64_t signature = profiles[larger].signature
    cdef int64_t i, radius, is_near, n_kept = 0, size = job.join.sets.sizes[larger]
    cdef int32_t smaller, size_class
    for i in range(n_touched):
        probe.touched[n_kept] = smaller = probe.touched[i]
        size_class = profiles[smaller].size_class
        radius = classes[size_class].size + size - 2 * <int64_t>probe.needed[size_class]
        is_near = count_bits(profiles[smaller].signature ^ signature) <= radius
        probe.hits[smaller] &= <int32_t>-is_near
        n_kept += is_near
    return n_kept


cdef void probe_set(const Probing* job, const Probe* probe, int64_t larger, Notes* notes,
                    int64_t* effort) noexcept nogil:
    cdef const Collection* sets = &job.join.sets
    cdef int64_t i, smaller, needed, overlap
    cdef int64_t n = drop_unlike(job, probe, larger, count_hits(job, probe, larger, effort))
    if n == 0:
        return
    flip_marks(probe.marks, sets.positions + sets.starts[larger], sets.sizes[larger])
    for i in range(n):
        smaller = probe.touched[i]
        prefetch(sets.positions + sets.starts[probe.touched[min(i + PARTNERS_AHEAD, n - 1)]])
        needed = probe.needed[job.index.profiles[smaller].size_class]
        overlap = finish_count(job, probe, smaller, larger, needed)
        probe.hits[smaller] = 0
        if overlap >= needed:
            note(notes, smaller, larger, overlap)
    flip_marks(probe.marks, sets.positions + sets.starts[larger], sets.sizes[larger])
    notes.n_counted += n
    effort[0] += n * sets.sizes[larger]


cdef Status probe_piece(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Probing* job = <Probing*>context
    cdef const Collection* sets = &job.join.sets
    cdef const Piece* piece = job.pieces + task
    cdef Probe probe = Probe(
        <int32_t*>for_worker(&job.scratch, job.arrays.hits, worker),
        <int32_t*>for_worker(&job.scratch, job.arrays.touched, worker),
        <uint64_t*>for_worker(&job.scratch, job.arrays.marks, worker),
        <int32_t*>for_worker(&job.scratch, job.arrays.needed, worker),
    )
    cdef int64_t larger, own, other, effort = 0
    cdef Notes notes
    open_notes(&notes, job.join)
    for larger in range(piece.first, piece.end):
        own = job.index.profiles[larger].size_class
        if larger == piece.first or larger == sets.classes[own].first:
            for other in range(sets.classes[own].first_partner, own + 1):
                probe.needed[other] = <int32_t>least_overlap(
                    &job.join.query.threshold, sets.classes[other].size, sets.classes[own].size
                )
        probe_set(job, &probe, larger, &notes, &effort)
        if effort > STOP_CHECK_PROBING:
            effort = 0
            if checkpoint(job.join.control) != OK:
                break
    report_piece(job.join, piece)
    return hand_in(&notes)


cdef Status compare_by_prefixes(Join* join, const PrefixIndex* index, const Buffer* pieces,
                                double cycles) noexcept nogil:
    cdef const Collection* sets = &join.sets
    cdef Probing job = Probing(join, index, <Piece*>pieces.data, new_scratch(), Probe(NULL, NULL, NULL, NULL))
    plan_array(&job.scratch, &job.arrays.hits, sets.n_listed, sizeof(int32_t))
    plan_array(&job.scratch, &job.arrays.touched, sets.n_listed + 1, sizeof(int32_t))
    plan_array(&job.scratch, &job.arrays.marks, ceil_div(sets.n_positions, 64), sizeof(uint64_t))
    plan_array(&job.scratch, &job.arrays.needed, sets.n_classes, sizeof(int32_t))
    cdef int n_workers = workers_within(sets, join.control, cycles, job.scratch.stride)
    if not allocate_zeroed_scratch(&job.scratch, n_workers):
        return NO_MEMORY
    cdef Status status = run_tasks(join.control, probe_piece, &job, pieces.length, n_workers)
    release(job.scratch.block)
    return status
