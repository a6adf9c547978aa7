"""From the similar pairs of distinct sets to the partners of each number.

The numbers take turns in ascending order, and each adds itself to its partners' lists. So no list needs sorting.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Buffer, Status, allocate, allocate_zeroed, checkpoint, release


cdef enum:
    STOP_CHECK_PARTNERS = 1 << 18

# The sets that are similar to each set, in entries like those of Pairs. The set itself is among them.
cdef struct Neighbours:
    int64_t* starts
    uint64_t* entries


cdef inline void add_entry(int64_t* cursors, uint64_t* entries, int64_t owner, uint64_t partner,
                           uint64_t overlap) noexcept nogil:
    entries[cursors[owner]] = partner << 32 | overlap
    cursors[owner] += 1


cdef Status list_neighbours(Join* join, Neighbours* neighbours) noexcept nogil:
    """A counting sort by set. Set i is counted in starts[i + 2], and its cursor is starts[i + 1]."""
    cdef const Found* found = <Found*>join.found.data
    cdef int64_t i, n = join.sets.n
    cdef int64_t* starts = <int64_t*>allocate_zeroed(n + 2, sizeof(int64_t))
    neighbours[0] = Neighbours(starts, <uint64_t*>allocate(n + 2 * join.found.length, sizeof(uint64_t)))
    if starts == NULL or neighbours.entries == NULL:
        return NO_MEMORY
    for i in range(join.found.length):
        starts[found[i].smaller + 2] += 1
        starts[found[i].larger + 2] += 1
    for i in range(n):
        starts[i + 2] += starts[i + 1] + 1
    for i in range(n):
        add_entry(starts + 1, neighbours.entries, i, i, join.sets.sizes[i])
    for i in range(join.found.length):
        add_entry(starts + 1, neighbours.entries, found[i].smaller, found[i].larger, found[i].overlap)
        add_entry(starts + 1, neighbours.entries, found[i].larger, found[i].smaller, found[i].overlap)
        if i % STOP_CHECK_PARTNERS == 0 and checkpoint(join.control) != OK:
            break
    release(join.found.data)
    join.found = Buffer(NULL, 0, 0)
    return checkpoint(join.control)


cdef Status take_turns(const Join* join, const Neighbours* neighbours, int64_t* cursors,
                       uint64_t* entries) noexcept nogil:
    """With no entries, it only moves the cursors, and so counts."""
    cdef const Collection* sets = &join.sets
    cdef int64_t number, own, other, effort = 0
    cdef uint64_t neighbour
    cdef int32_t owner
    for number in range(join.query.n_numbers):
        own = sets.set_of[number]
        if own < 0:
            continue
        for neighbour in neighbours.entries[neighbours.starts[own]:neighbours.starts[own + 1]]:
            other = partner_in(neighbour)
            for owner in sets.numbers[sets.first_number[other]:sets.first_number[other + 1]]:
                if owner >= number and not join.query.both_ways:
                    break
                if owner == number:
                    continue
                if entries == NULL:
                    cursors[owner] += 1
                else:
                    add_entry(cursors, entries, owner, number, overlap_in(neighbour))
            effort += n_equal_to(sets, other)
        if effort > STOP_CHECK_PARTNERS:
            effort = 0
            if checkpoint(join.control) != OK:
                break
    return checkpoint(join.control)


cdef Status fill_partners(const Join* join, const Neighbours* neighbours, Pairs* pairs) noexcept nogil:
    cdef int64_t number, n_numbers = join.query.n_numbers
    pairs.starts = <int64_t*>allocate_zeroed(n_numbers + 2, sizeof(int64_t))
    pairs.entries = <uint64_t*>allocate(join.n_pairs, (1 + join.query.both_ways) * sizeof(uint64_t))
    if pairs.starts == NULL or pairs.entries == NULL:
        return NO_MEMORY
    cdef Status status = take_turns(join, neighbours, pairs.starts + 2, NULL)
    if status != OK:
        return status
    for number in range(n_numbers):
        pairs.starts[number + 2] += pairs.starts[number + 1]
    return take_turns(join, neighbours, pairs.starts + 1, pairs.entries)


cdef Status list_all_partners(Join* join, Pairs* pairs) noexcept nogil:
    cdef Neighbours neighbours
    cdef Status status = list_neighbours(join, &neighbours)
    if status == OK:
        status = fill_partners(join, &neighbours, pairs)
    release(neighbours.starts)
    release(neighbours.entries)
    return status


cdef void unpack_pairs(const PairQuery* query, const Pairs* pairs, int64_t start, int64_t n,
                       PairColumns columns) noexcept nogil:
    """Write the n pairs from entry `start` on. The counts may take the place of those entries."""
    cdef int64_t i, middle, first = 0, end = query.n_numbers
    cdef uint64_t entry
    while end - first > 1:
        middle = (first + end) // 2
        if pairs.starts[middle] <= start:
            first = middle
        else:
            end = middle
    for i in range(n):
        while pairs.starts[first + 1] <= start + i:
            first += 1
        entry = pairs.entries[start + i]
        columns.first[i], columns.second[i], columns.counts[i] = <int32_t>first, partner_in(entry), overlap_in(entry)
        columns.similarities[i] = similarity_of(
            query.threshold.measure, overlap_in(entry), size_of_set(query, first), size_of_set(query, partner_in(entry))
        )
