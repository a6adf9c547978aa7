"""Sparse nodes of the search: lists of rows, where bit vectors would be nearly all zeros.

Rows are short, so a loop over each would end in a mispredicted branch. They are therefore kept as one stream with
end marks, and each pass runs over the whole of it without branching on the data.
"""

from libc.stdint cimport INT32_MAX, UINT32_MAX, uint32_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base.costs cimport costs
from lshfim._kernels.base.memory cimport allocate, allocate_zeroed, release, reserve, room_for
from lshfim._kernels.base.runtime cimport (
    NO_MEMORY,
    OK,
    TOO_LARGE,
    Control,
    ceil_div,
    checkpoint,
    fail,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data.database cimport first_row_of_part
from lshfim._kernels.data.sets cimport sort_ids
from lshfim._kernels.eclat.arena cimport take
from lshfim._kernels.eclat.nodes cimport DENSE, END_OF_ROW, SPARSE
from lshfim._kernels.eclat.transposed_nodes cimport dense_cycles, transposed_cycles
from lshfim._kernels.simd.dispatch cimport SLACK, Simd, active_simd


cdef enum:
    LEAD_ENTRIES = 2  # end marks before the gathered rows, so that every entry has two before it
    SHORT_ROW = 512  # up to here the quadratic, branch-free sort wins
    GATHER_ENTRIES = 1 << 18  # the most that one call to gather_rows may write
    PIECE_ENTRIES = 1 << 20  # between two looks at the stop flag


cdef bint prefers_dense(const Node* node, double entries, int64_t min_count) noexcept nogil:
    """Compare the cycles that counting all pairs of children takes each way."""
    cdef double pairs = entries * entries / max(node.n_rows, 1) / 2
    cdef double sparse = costs.sparse_pair * pairs + costs.sparse_entry * entries + costs.sparse_child * node.n_children
    return dense_cycles(node) <= sparse or (
        transposed_cycles(node, entries, min_count) * (1 + node.n_rows / costs.transposed_cached_rows) <= sparse
    )


# A run of whole rows in a stream, and a counter for each child that starts as its number of rows there.
cdef struct Part:
    int64_t begin
    int64_t end
    int64_t n_rows
    int64_t longest_row
    uint32_t* cursors  # indexed by the entries of the stream, from END_OF_ROW

cdef struct Indexing:
    Node* node
    Part* parts
    int64_t n_parts
    bint whole_rows
    Control* control
    const Rows* rows  # for the root
    const int32_t* rank_of


cdef void count_starts(const Indexing* job, Part* part) noexcept nogil:
    """Unless earlier items matter, a row is of no use to the child that ends it. That child becomes an end mark."""
    cdef const int32_t* stream = job.node.stream
    cdef uint32_t* cursors = part.cursors
    cdef int32_t skips_last = 0 if job.whole_rows else -1
    cdef int64_t at, piece = part.begin
    while piece < part.end and (piece == part.begin or checkpoint(job.control) == OK):
        for at in range(piece, min(piece + PIECE_ENTRIES, part.end)):
            cursors[stream[at] | (stream[at + 1] >> 31 & skips_last)] += 1
        piece += PIECE_ENTRIES


cdef Status list_starts(void* context, int64_t part_number, int worker) noexcept nogil:
    """Point each child at its rows: at their starts if earlier items matter, else just past the child."""
    cdef Indexing* job = <Indexing*>context
    cdef Part* part = job.parts + part_number
    cdef const int32_t* stream = job.node.stream
    cdef uint32_t* starts = <uint32_t*>job.node.starts
    cdef uint32_t* cursors = part.cursors
    cdef int32_t entry, first_child = <int32_t>job.node.n_earlier
    cdef int64_t at, piece = part.begin, row_start = part.begin
    while piece < part.end:
        if job.whole_rows:
            for at in range(piece, min(piece + PIECE_ENTRIES, part.end)):
                entry = stream[at]
                starts[cursors[entry]] = <uint32_t>row_start
                cursors[entry] += entry >= first_child
                row_start = at + 1 if entry < 0 else row_start
        else:
            for at in range(piece, min(piece + PIECE_ENTRIES, part.end)):
                entry = stream[at]
                entry |= stream[at + 1] >> 31
                starts[cursors[entry]] = <uint32_t>(at + 1)
                cursors[entry] += entry >= 0
        piece += PIECE_ENTRIES
        if piece < part.end and checkpoint(job.control) != OK:
            break
    return OK


cdef Status index_rows(Workspace* space, Indexing* job) noexcept nogil:
    """A counting sort of the rows by child. What is no child writes to a spare slot, one for each part."""
    cdef Node* node = job.node
    cdef int64_t* first_start = <int64_t*>take(&space.arena, node.n_children + 1, sizeof(int64_t))
    cdef int64_t child, part, entry, count, total = 0
    if first_start == NULL:
        return NO_MEMORY
    for child in range(node.n_children):
        first_start[child] = total
        for part in range(job.n_parts):
            count = job.parts[part].cursors[node.n_earlier + child]
            job.parts[part].cursors[node.n_earlier + child] = <uint32_t>total
            total += count
    first_start[node.n_children] = total
    node.n_rows = node.longest_row = 0
    for part in range(job.n_parts):
        node.n_rows += job.parts[part].n_rows
        node.longest_row = max(node.longest_row, job.parts[part].longest_row)
        for entry in range(END_OF_ROW, node.n_earlier):
            job.parts[part].cursors[entry] = <uint32_t>(total + 32 * part)
    node.form, node.first_start = SPARSE, first_start
    node.starts = <uint32_t*>take(&space.arena, total + 32 * job.n_parts, sizeof(uint32_t))
    if node.starts == NULL:
        return NO_MEMORY
    if job.n_parts > 1:
        return run_tasks(job.control, list_starts, job, job.n_parts, <int>job.n_parts)
    list_starts(job, 0, 0)
    return fail(job.control, OK)


cdef Status rank_rows(void* context, int64_t part_number, int worker) noexcept nogil:
    """Write a share of the database's rows to the stream as sorted ranks."""
    cdef Indexing* job = <Indexing*>context
    cdef Part* part = job.parts + part_number
    cdef const Simd* simd = active_simd()
    cdef const int64_t* indptr = job.rows.indptr
    cdef const int32_t* indices = job.rows.indices
    cdef const int32_t* rank_of = job.rank_of
    cdef int32_t[SHORT_ROW + SLACK] unsorted
    cdef int32_t* ranks
    cdef int32_t rank
    cdef int64_t row, at, length, longest = 0, n_rows = 0, shortest = 1 if job.whole_rows else 2
    cdef int64_t first = first_row_of_part(job.rows, part_number, job.n_parts)
    part.begin = indptr[first] + first + part_number * SLACK
    cdef int32_t* out = <int32_t*>job.node.stream + part.begin
    for row in range(first, first_row_of_part(job.rows, part_number + 1, job.n_parts)):
        ranks = &unsorted[0] if indptr[row + 1] - indptr[row] <= SHORT_ROW else out
        if (row % 4096 == 0 or ranks == out) and checkpoint(job.control) != OK:
            break
        length = 0
        for at in range(indptr[row], indptr[row + 1]):
            rank = rank_of[indices[at]]
            ranks[length] = rank
            length += rank >= 0
        if length < shortest:
            continue
        if ranks == out:
            sort_ids(out, length)
        else:
            for at in range(SLACK):
                unsorted[length + at] = INT32_MAX
            simd.sort_row(unsorted, length, out)
        out[length] = END_OF_ROW
        out += length + 1
        longest = max(longest, length)
        n_rows += 1
    memset(out, 0xff, SLACK * sizeof(int32_t))
    part.end, part.n_rows, part.longest_row = out - job.node.stream, n_rows, longest
    count_starts(job, part)
    return OK


cdef Status make_sparse_root(Workspace* space, const Rows* rows, const int32_t* rank_of, Node* root) noexcept nogil:
    """Give `root`, whose child rank_of[item] is each frequent item, its rows."""
    cdef int64_t part, entries = rows.indptr[rows.n_rows], stride = root.n_children + 32
    cdef int64_t n_parts = min(<int64_t>workers_for(space.control, 20.0 * entries), 1 + entries // stride)
    cdef int64_t capacity = entries + rows.n_rows + n_parts * SLACK
    if capacity + 32 * n_parts > UINT32_MAX:
        return TOO_LARGE
    cdef Part* parts = <Part*>take(&space.arena, n_parts, sizeof(Part))
    root.stream = <int32_t*>take(&space.arena, capacity, sizeof(int32_t))
    cdef uint32_t* cursors = <uint32_t*>allocate_zeroed(n_parts * stride, sizeof(uint32_t))
    cdef Indexing job = Indexing(root, parts, n_parts, space.keeps_earlier, space.control, rows, rank_of)
    cdef Status status = NO_MEMORY
    if parts != NULL and root.stream != NULL and cursors != NULL:
        for part in range(n_parts):
            parts[part].cursors = cursors + part * stride + 1
        status = run_tasks(space.control, rank_rows, &job, n_parts, <int>n_parts)
    if status == OK:
        status = index_rows(space, &job)
    release(cursors)
    return status


cdef bint prepare_tallies(Workspace* space, int64_t n_items) noexcept nogil:
    """One block, at space.marks, holds all four arrays."""
    cdef int64_t i, n_marks = ceil_div(n_items, 64) + 1
    space.marks = <uint64_t*>allocate(2 * n_marks + 3 * n_items + 10, sizeof(int32_t))
    if space.marks == NULL:
        return False
    space.partners = <int32_t*>(space.marks + n_marks)
    space.renumbered = space.partners + n_items + 9
    space.tally = <uint32_t*>space.renumbered + n_items + 1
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
    for block in range(length // 4):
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
    """Through a bit for each entry, unless the partners are too few for that."""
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
    cdef int64_t least_entry = 0 if space.keeps_earlier else child, end_entry = node.n_earlier + node.n_children
    cdef int64_t rows_a_call = ceil_div(GATHER_ENTRIES, node.longest_row + 1)
    cdef bint lists_after = False
    space.tally[END_OF_ROW] = enough  # already past it, so never listed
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
        if space.gathered.length == LEAD_ENTRIES:  # with more entries than tallies, one look at each is the cheaper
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
    cdef int64_t at, first = 0 if space.keeps_earlier else child, span = node.n_earlier + node.n_children - first
    cdef const int32_t* gathered = <int32_t*>space.gathered.data
    cdef uint32_t* tally = space.tally
    if span < 8 * space.gathered.length:
        memset(tally + first, 0, span * sizeof(uint32_t))
    else:
        for at in range(space.gathered.length):
            tally[gathered[at]] = 0


cdef int64_t renumber_entries(int32_t* stream, int64_t length, const int32_t* renumbered) noexcept nogil:
    cdef int64_t block, at, kept = 0
    cdef int32_t entry
    cdef int32_t[8] entries
    for block in range(length // 8):  # with the loads ahead of the stores, whose places depend on them
        for at in range(8):
            entries[at] = renumbered[stream[8 * block + at]]
        for at in range(8):
            stream[kept] = entries[at]
            kept += entries[at] != DROPPED
    for at in range(length // 8 * 8, length):
        entry = renumbered[stream[at]]
        stream[kept] = entry
        kept += entry != DROPPED
    return kept


# Which rows can matter below. Two children must meet in a row for it to count. But where earlier items are kept, any
# row of a child can show that one does not cover the child.
cdef struct Usefulness:
    int32_t least_last  # of the row's last entry
    int32_t least_before  # of the entry before that


cdef inline int32_t ends_a_useful_row(const int32_t* stream, int64_t at, Usefulness useful) noexcept nogil:
    cdef int32_t is_end = stream[at] < 0, has_child = stream[at - 1] >= useful.least_last
    return is_end & has_child & <int32_t>(stream[at - 2] >= useful.least_before)


cdef int64_t count_useful_rows(const int32_t* stream, int64_t length, Usefulness useful,
                               int64_t* n_entries) noexcept nogil:
    """`n_entries` is at least the entries of those rows."""
    cdef int64_t at
    cdef uint32_t n_useful = 0, n_filled = 0, n_ends = 0
    for at in range(length):
        n_useful += ends_a_useful_row(stream, at, useful)
        n_filled += <uint32_t>(stream[at] & ~stream[at - 1]) >> 31
        n_ends += <uint32_t>stream[at] >> 31
    n_entries[0] = length - n_ends - (n_filled - n_useful)
    return n_useful


cdef int64_t keep_useful_rows(const int32_t* stream, int64_t length, Usefulness useful, int32_t* out) noexcept nogil:
    cdef int64_t at, kept = 0, row_start = 0
    cdef int32_t entry
    for at in range(length):
        out[kept] = entry = stream[at]
        row_start += (kept + 1 - row_start) & -<int64_t>ends_a_useful_row(stream, at, useful)
        kept = row_start if entry < 0 else kept + 1
    return kept


cdef Status make_dense(Workspace* space, Node* node, const int32_t* stream, int64_t length,
                       Usefulness useful) noexcept nogil:
    """It goes backward, since it is the end of a row that tells whether the row is useful."""
    cdef int64_t at, column, n_columns = node.n_earlier + node.n_children, words = max(ceil_div(node.n_rows, 64), 1)
    cdef const uint64_t** columns = <const uint64_t**>take(&space.arena, n_columns, sizeof(uint64_t*))
    cdef uint64_t* bits = <uint64_t*>take(&space.arena, (n_columns + 1) * words + 1, sizeof(uint64_t))
    cdef uint64_t starts_row, is_live = 0, row = node.n_rows
    if columns == NULL or bits == NULL:
        return NO_MEMORY
    memset(bits, 0, ((n_columns + 1) * words + 1) * sizeof(uint64_t))
    bits += words  # the end marks fill a spare column
    for at in range(length - 1, -1, -1):
        starts_row = ends_a_useful_row(stream, at, useful)
        row -= starts_row
        is_live = starts_row | (is_live & (stream[at] >= 0))
        bits[stream[at] * words + <int64_t>(row >> 6)] |= is_live << (row & 63)
    for column in range(n_columns):
        columns[column] = bits + column * words
    node.form, node.columns, node.words = DENSE, columns + node.n_earlier, words
    return OK


cdef Status project_rows(Workspace* space, Node* projected, int64_t longest_row, int64_t min_count) noexcept nogil:
    """Give `projected` the gathered rows, as `renumbered` names their entries, in the cheaper of the two forms."""
    cdef int32_t* stream = <int32_t*>space.gathered.data + LEAD_ENTRIES
    cdef int64_t n_entries, length = renumber_entries(stream, space.gathered.length - LEAD_ENTRIES, space.renumbered)
    cdef Usefulness useful = Usefulness(<int32_t>projected.n_earlier, END_OF_ROW if space.keeps_earlier else 0)
    projected.n_rows = count_useful_rows(stream, length, useful, &n_entries)
    if prefers_dense(projected, n_entries, min_count):
        return make_dense(space, projected, stream, length, useful)

    cdef int64_t n_columns = projected.n_earlier + projected.n_children
    cdef int32_t* kept = <int32_t*>take(&space.arena, length + SLACK, sizeof(int32_t))
    cdef uint32_t* tally = <uint32_t*>take(&space.arena, n_columns + 1, sizeof(uint32_t))
    if kept == NULL or tally == NULL:
        return NO_MEMORY
    memset(tally, 0, (n_columns + 1) * sizeof(uint32_t))
    cdef Part part = Part(0, keep_useful_rows(stream, length, useful, kept), projected.n_rows, longest_row, tally + 1)
    memset(kept + part.end, 0xff, SLACK * sizeof(int32_t))
    projected.stream = kept
    cdef Indexing job = Indexing(projected, &part, 1, space.keeps_earlier, space.control, NULL, NULL)
    count_starts(&job, &part)
    return index_rows(space, &job)
