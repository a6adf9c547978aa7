"""Sparse nodes of the search: lists of rows, where bit vectors would be nearly all zeros.

Rows are short, so a loop over each would end in a mispredicted branch. They are therefore kept as one stream with
end marks, and each pass runs over the whole of it without branching on the data.
"""

from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint32_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_LARGE,
    Control,
    Scratch,
    Status,
    allocate_zeroed_scratch,
    checkpoint,
    fail,
    for_worker,
    new_scratch,
    plan_array,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Rows, first_row_of_part, ranks_in_row, sort_ids
from lshfim._kernels.simd cimport SHORT_ROW, SLACK, Simd, active_simd


cdef enum:
    RANKED_ENTRIES = 4096
    PIECE_ENTRIES = 1 << 20  # between two looks at the stop flag
    STARTS_AHEAD = 16  # one cache line
    SPARE_SLOT_STRIDE = 32  # keeps the spare slots of two parts off one cache line
    CURSOR_OVERHEAD = 32  # about what a part's cursors take beyond one for each child


# A run of whole rows in a stream, which one thread indexes. It has a cursor for each child. That first counts the
# child's rows in the part, and then becomes the place in `starts` for the next of them.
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
    """Unless earlier items matter, a row is of no use to the child that ends it.

    Such an entry is counted as an end mark: `>> 31` of the mark that follows it gives all ones, which is END_OF_ROW.
    """
    cdef const int32_t* stream = job.node.stream
    cdef uint32_t* cursors = part.cursors
    cdef int32_t skips_last = 0 if job.whole_rows else -1
    cdef int64_t at, piece = part.begin
    while piece < part.end:
        for at in range(piece, min(piece + PIECE_ENTRIES, part.end)):
            cursors[stream[at] | (stream[at + 1] >> 31 & skips_last)] += 1
        piece += PIECE_ENTRIES
        if piece < part.end and checkpoint(job.control) != OK:
            break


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
                prefetch(starts + cursors[entry] + STARTS_AHEAD)
                cursors[entry] += entry >= first_child
                row_start = at + 1 if entry < 0 else row_start
        else:
            for at in range(piece, min(piece + PIECE_ENTRIES, part.end)):
                entry = stream[at]
                entry |= stream[at + 1] >> 31
                starts[cursors[entry]] = <uint32_t>(at + 1)
                prefetch(starts + cursors[entry] + STARTS_AHEAD)
                cursors[entry] += entry >= 0
        piece += PIECE_ENTRIES
        if piece < part.end and checkpoint(job.control) != OK:
            break
    return OK


cdef Status index_rows(Workspace* space, Indexing* job) noexcept nogil:
    """A counting sort of the rows by child.

    So that list_starts needs no branch, an entry that is no child also has a cursor. It stays on the part's spare slot.
    """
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
            job.parts[part].cursors[entry] = <uint32_t>(total + SPARE_SLOT_STRIDE * part)
    node.form, node.first_start, node.has_whole_rows = SPARSE, first_start, job.whole_rows
    node.starts = <uint32_t*>take(&space.arena, total + SPARE_SLOT_STRIDE * job.n_parts, sizeof(uint32_t))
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
    cdef int32_t[RANKED_ENTRIES + SLACK] ranks  # of the entries from first_ranked to end_ranked
    cdef int64_t row, at, length, first_ranked = 0, end_ranked = 0, longest = 0, n_rows = 0
    cdef int64_t shortest = 1 if job.whole_rows else 2
    cdef int64_t first = first_row_of_part(job.rows, part_number, job.n_parts)
    cdef int64_t end = first_row_of_part(job.rows, part_number + 1, job.n_parts)
    cdef const int32_t* ids = job.rows.indices
    cdef const int32_t* rank_of = job.rank_of
    part.begin = indptr[first] + first + part_number * SLACK  # after all that the earlier parts could write
    cdef int32_t* out = <int32_t*>job.node.stream + part.begin
    for row in range(first, end):
        length = indptr[row + 1] - indptr[row]
        if length > SHORT_ROW:
            length = ranks_in_row(job.rows, row, rank_of, out)
            sort_ids(out, length)
            if checkpoint(job.control) != OK:
                break
        elif length >= shortest:
            if indptr[row + 1] > end_ranked:  # many rows are looked up in one loop, whose end is seldom mispredicted
                first_ranked, end_ranked = indptr[row], min(indptr[row] + RANKED_ENTRIES, indptr[end])
                for at in range(end_ranked - first_ranked):
                    ranks[at] = rank_of[ids[first_ranked + at]]
                if checkpoint(job.control) != OK:
                    break
            length = simd.sort_row(&ranks[indptr[row] - first_ranked], length, out)
        out[length] = END_OF_ROW
        out += (length + 1) & -<int64_t>(length >= shortest)
        longest = max(longest, length)
        n_rows += length >= shortest
    memset(out, 0xff, SLACK * sizeof(int32_t))
    part.end, part.n_rows, part.longest_row = out - job.node.stream, n_rows, longest
    count_starts(job, part)
    return OK


cdef Status make_sparse_root(Workspace* space, const Rows* rows, const int32_t* rank_of, bint whole_rows,
                             Node* root) noexcept nogil:
    """Give the root its rows. Each of its children is the item with that number in `rank_of`."""
    cdef int64_t part, entries = rows.indptr[rows.n_rows]
    cdef int64_t most_parts = 1 + entries // (root.n_children + CURSOR_OVERHEAD)  # or the cursors outgrow the rows
    cdef int64_t n_parts = min(<int64_t>workers_for(space.control, 20.0 * entries), most_parts)
    cdef int64_t capacity = entries + rows.n_rows + n_parts * SLACK
    if capacity + SPARE_SLOT_STRIDE * n_parts > UINT32_MAX:
        return TOO_LARGE
    cdef Part* parts = <Part*>take(&space.arena, n_parts, sizeof(Part))
    root.stream = <int32_t*>take(&space.arena, capacity, sizeof(int32_t))
    cdef uint32_t* cursors = NULL
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &cursors, root.n_children - END_OF_ROW, sizeof(uint32_t))
    if parts == NULL or root.stream == NULL or not allocate_zeroed_scratch(&scratch, n_parts):
        return NO_MEMORY
    for part in range(n_parts):
        parts[part].cursors = <uint32_t*>for_worker(&scratch, &cursors[-END_OF_ROW], part)
    cdef Indexing job = Indexing(root, parts, n_parts, whole_rows, space.control, rows, rank_of)
    cdef Status status = run_tasks(space.control, rank_rows, &job, n_parts, <int>n_parts)
    if status == OK:
        status = index_rows(space, &job)
    release(scratch.block)
    return status


cdef Status index_stream(Workspace* space, Node* node, int64_t length) noexcept nogil:
    """Make a sparse node of one that has its stream, with room for SLACK more entries, n_rows and longest_row."""
    cdef int64_t n_cursors = node.n_earlier + node.n_children - END_OF_ROW
    cdef uint32_t* cursors = <uint32_t*>take(&space.arena, n_cursors, sizeof(uint32_t))
    if cursors == NULL:
        return NO_MEMORY
    memset(cursors, 0, n_cursors * sizeof(uint32_t))
    memset(<int32_t*>node.stream + length, 0xff, SLACK * sizeof(int32_t))
    cdef Part part = Part(0, length, node.n_rows, node.longest_row, &cursors[-END_OF_ROW])
    cdef Indexing job = Indexing(node, &part, 1, space.keeps_earlier, space.control, NULL, NULL)
    count_starts(&job, &part)
    return index_rows(space, &job)
