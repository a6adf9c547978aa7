"""Finding the partners of a sparse node's child: the entries that are frequent in its rows."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Scratch,
    allocate_scratch,
    ceil_div,
    checkpoint,
    fail,
    new_scratch,
    plan_array,
    reserve,
    room_for,
)
from lshfim._kernels.data cimport sort_ids
from lshfim._kernels.simd cimport BITS_SLACK, SLACK


cdef enum:
    GATHER_ENTRIES = 1 << 18  # the most that one call to gather_rows may write
    LEAD_ENTRIES = 2  # end marks before the gathered rows, so that every entry has two before it


cdef bint prepare_tallies(Workspace* space, int64_t n_items) noexcept nogil:
    """False if memory ran out."""
    cdef Scratch scratch = new_scratch()
    cdef int64_t i, n_entries = n_items - END_OF_ROW
    plan_array(&scratch, &space.marks, ceil_div(n_items, 64), sizeof(uint64_t))
    plan_array(&scratch, &space.partners, n_items + BITS_SLACK, sizeof(int32_t))
    plan_array(&scratch, &space.renumbered, n_entries, sizeof(int32_t))
    plan_array(&scratch, &space.tally, n_entries, sizeof(uint32_t))
    if not allocate_scratch(&scratch, 1):
        return False
    space.tally_block = scratch.block
    space.renumbered = &space.renumbered[-END_OF_ROW]
    space.tally = &space.tally[-END_OF_ROW]
    space.renumbered[END_OF_ROW] = END_OF_ROW
    for i in range(n_items):
        space.renumbered[i], space.tally[i] = DROPPED, 0
    return True


cdef int64_t tally_and_list(Workspace* space, const int32_t* entries, int64_t length, uint32_t enough,
                            int64_t n_partners) noexcept nogil:
    cdef uint32_t* tally = space.tally
    cdef int32_t entry
    for entry in entries[:length]:
        tally[entry] += 1
        if tally[entry] == enough:
            space.partners[n_partners] = entry
            n_partners += 1
    return n_partners


cdef void tally_only(uint32_t* tally, const int32_t* entries, int64_t length) noexcept nogil:
    cdef int64_t block, at
    for block in range(length // 4):  # in blocks, which the compiler unrolls
        for at in range(4):
            tally[entries[4 * block + at]] += 1
    for at in range(length // 4 * 4, length):
        tally[entries[at]] += 1


cdef int64_t list_tallied(Workspace* space, int64_t first, int64_t end, uint32_t enough) noexcept nogil:
    cdef const uint32_t* tally = space.tally
    cdef int32_t* partners = space.partners
    cdef int64_t entry, n_partners = 0
    for entry in range(first, end):
        partners[n_partners] = <int32_t>entry
        n_partners += tally[entry] >= enough
    return n_partners


cdef void sort_partners(Workspace* space, int64_t n_partners, int64_t first, int64_t end) noexcept nogil:
    """Set a bit for each partner and list the bits, unless the partners are too few to repay that."""
    cdef int64_t i, words = ceil_div(end, 64) - first // 64
    cdef uint64_t* marks = space.marks
    if n_partners <= 16 or words > 16 * n_partners:
        sort_ids(space.partners, n_partners)
        return
    memset(marks, 0, words * sizeof(uint64_t))
    for i in range(n_partners):
        marks[(space.partners[i] >> 6) - first // 64] |= 1ULL << (space.partners[i] & 63)
    space.simd.list_bits(marks, words, space.partners)
    for i in range(n_partners):
        space.partners[i] += <int32_t>(first // 64 * 64)


cdef int64_t tally_partners(Workspace* space, const Node* node, int64_t child, int64_t min_count) noexcept nogil:
    """Gather a child's rows and count the entries in them. Those that reach min_count go to `partners`, ascending.

    Returns their number, or -1 once the call has failed.
    """
    cdef uint32_t enough = <uint32_t>min_count
    cdef int32_t* gathered
    cdef int64_t length, n_rows, n_partners = 0
    cdef int64_t first = node.first_start[child], end = node.first_start[child + 1]
    cdef int64_t least_entry = 0 if node.has_whole_rows else child, end_entry = node.n_earlier + node.n_children
    cdef int64_t rows_a_call = ceil_div(GATHER_ENTRIES, node.longest_row + 1)
    cdef bint lists_after = False
    space.tally[END_OF_ROW] = enough  # an entry is listed as it reaches that, so the end mark never is
    gathered = <int32_t*>room_for(&space.gathered, LEAD_ENTRIES, sizeof(int32_t))
    if gathered == NULL:
        fail(space.control, NO_MEMORY)
        return -1
    gathered[0] = gathered[1] = END_OF_ROW
    space.gathered.length = LEAD_ENTRIES
    while first < end:
        n_rows = min(rows_a_call, end - first)
        if not reserve(&space.gathered, n_rows * (node.longest_row + 1) + SLACK, sizeof(int32_t)):
            fail(space.control, NO_MEMORY)
            return -1
        gathered = <int32_t*>space.gathered.data + space.gathered.length
        length = space.simd.gather_rows(node.stream, node.starts + first, n_rows, gathered)
        if space.gathered.length == LEAD_ENTRIES:
            # If the first rows promise more entries than there are tallies, it is cheaper to scan those afterwards.
            lists_after = <double>length * (end - first) > <double>n_rows * (end_entry - least_entry)
        if lists_after:
            tally_only(space.tally, gathered, length)
        else:
            n_partners = tally_and_list(space, gathered, length, enough, n_partners)
        space.gathered.length += length
        first += n_rows
        if first < end and checkpoint(space.control) != OK:
            return -1
    if lists_after:
        return list_tallied(space, least_entry, end_entry, enough)
    sort_partners(space, n_partners, least_entry, end_entry)
    return n_partners


cdef void clean_tallies(Workspace* space, const Node* node, int64_t child) noexcept nogil:
    """Undo tally_partners' counts, by whichever way is shorter. It must come before project_rows."""
    cdef int64_t at, first = 0 if node.has_whole_rows else child, span = node.n_earlier + node.n_children - first
    cdef const int32_t* gathered = <int32_t*>space.gathered.data
    cdef uint32_t* tally = space.tally
    if span < 8 * space.gathered.length:
        memset(tally + first, 0, span * sizeof(uint32_t))
    else:
        for at in range(space.gathered.length):
            tally[gathered[at]] = 0
