"""Making the node below a sparse one, from the rows that were gathered for its child.

As in sparse_nodes, the loops over the stream have no branch on the data. They write every entry, and then step on by
0 or 1 to drop or keep it.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, ceil_div, costs, room_for
from lshfim._kernels.data cimport sort_ids
from lshfim._kernels.simd cimport LANES, SLACK


cdef enum:
    NARROW_COLUMNS = 62  # a word's top two bits are those of END_OF_ROW and DROPPED
    QUAD_ROWS = 256  # in one call to transpose


cdef bint prefers_dense(const Node* node, double entries, int64_t min_count) noexcept nogil:
    """Compare the cycles that counting all pairs of children takes each way."""
    cdef double pairs = entries * entries / max(node.n_rows, 1) / 2
    cdef double sparse = costs.sparse_pair * pairs + costs.sparse_entry * entries + costs.sparse_child * node.n_children
    return dense_cycles(node) <= sparse or (
        transposed_cycles(node, entries, min_count) * (1 + node.n_rows / costs.transposed_cached_rows) <= sparse
    )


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


cdef int64_t count_filled_rows(const int32_t* stream, int64_t length, int64_t* n_entries) noexcept nogil:
    cdef int64_t at
    cdef uint32_t n_filled = 0, n_ends = 0
    for at in range(length):
        n_filled += <uint32_t>(stream[at] & ~stream[at - 1]) >> 31  # an end mark that follows an item
        n_ends += <uint32_t>stream[at] >> 31
    n_entries[0] = length - n_ends
    return n_filled


cdef int64_t keep_useful_rows(const int32_t* stream, int64_t length, Usefulness useful, int32_t* out) noexcept nogil:
    """At the end of a useful row, `row_start` moves past it. At the end of any other, writing goes back to there."""
    cdef int64_t at, kept = 0, row_start = 0
    cdef int32_t entry
    for at in range(length):
        out[kept] = entry = stream[at]
        row_start += (kept + 1 - row_start) & -<int64_t>ends_a_useful_row(stream, at, useful)
        kept = row_start if entry < 0 else kept + 1
    return kept


cdef void sort_rows(int32_t* stream, int64_t length) noexcept nogil:
    """A search that keeps earlier items may renumber the children in any order."""
    cdef int64_t at, start = 0
    for at in range(length):
        if stream[at] < 0:
            sort_ids(stream + start, at - start)
            start = at + 1


cdef const int32_t* mark_rows(const int32_t* entry, int64_t n_rows, uint64_t* words) noexcept nogil:
    """Set the bits of the next 1 to 64 rows that are not empty, in a word for each column. Returns where they end."""
    cdef uint64_t bit = 1, end_bit = 2ULL << (n_rows - 1)
    cdef int32_t before = END_OF_ROW
    while bit != end_bit:
        words[entry[0]] |= bit
        bit += bit & <uint64_t>(<int64_t>(entry[0] & ~before) >> 63)  # at an end mark that follows an item
        before = entry[0]
        entry += 1
    return entry


cdef Status make_dense(Workspace* space, Node* node, const int32_t* stream) noexcept nogil:
    """The node gets all the rows that are not empty. To tell the useful ones would take longer than it saves."""
    cdef int64_t word, column, n_columns = node.n_earlier + node.n_children, words = max(ceil_div(node.n_rows, 64), 1)
    cdef const uint64_t** columns = <const uint64_t**>take(&space.arena, n_columns, sizeof(uint64_t*))
    cdef uint64_t* bits = <uint64_t*>take(&space.arena, n_columns * words, sizeof(uint64_t))
    cdef uint64_t* marked = <uint64_t*>room_for(&space.blocks, n_columns - END_OF_ROW, sizeof(uint64_t))
    if columns == NULL or bits == NULL or marked == NULL:
        return NO_MEMORY
    memset(marked, 0, (n_columns - END_OF_ROW) * sizeof(uint64_t))
    marked -= END_OF_ROW
    for word in range(words):
        if node.n_rows:
            stream = mark_rows(stream, min(node.n_rows - 64 * word, 64), marked)
        for column in range(n_columns):
            bits[column * words + word], marked[column] = marked[column], 0
    for column in range(n_columns):
        columns[column] = bits + column * words
    node.form, node.columns, node.words = DENSE, columns + node.n_earlier, words
    return OK


cdef void list_row_words(const int32_t* stream, int64_t length, const int32_t* renumbered,
                         uint64_t* words) noexcept nogil:
    """Word i becomes the XOR of the bits of rows 0 to i. End marks and dropped entries flip the top two bits."""
    cdef uint64_t so_far = 0
    cdef int64_t block, at
    cdef int32_t entry
    for block in range(length // 4):
        for at in range(4):
            entry = stream[4 * block + at]
            words[0] = so_far = so_far ^ 1ULL << (renumbered[entry] & 63)
            words += <uint32_t>entry >> 31
    for entry in stream[length // 4 * 4:length]:
        words[0] = so_far = so_far ^ 1ULL << (renumbered[entry] & 63)
        words += <uint32_t>entry >> 31


cdef Status make_narrow(Workspace* space, Node* node, const int32_t* stream, int64_t length) noexcept nogil:
    """make_dense for rows that fit a word. It needs no renumbered stream, and transposes 256 rows at a time."""
    cdef int64_t i, quad, lane, kept = 0, n_columns = node.n_earlier + node.n_children
    cdef uint64_t[QUAD_ROWS] block
    cdef uint64_t* words = <uint64_t*>room_for(&space.blocks, node.n_rows + QUAD_ROWS, sizeof(uint64_t))
    cdef uint64_t row, before = 0, wanted = (1ULL << n_columns) - 1
    cdef uint64_t children = wanted >> node.n_earlier << node.n_earlier, needs_two = not space.keeps_earlier
    if words == NULL:
        return NO_MEMORY
    list_row_words(stream, length, space.renumbered, words)
    for i in range(node.n_rows):
        row, before = (words[i] ^ before) & wanted, words[i]
        words[kept] = row
        kept += row & (row - needs_two) & children != 0  # row & (row - 1) drops the lowest bit
    node.form, node.n_rows, node.words = DENSE, kept, max(ceil_div(kept, 64), 1)

    cdef int64_t quads = ceil_div(node.words, LANES)
    cdef const uint64_t** columns = <const uint64_t**>take(&space.arena, n_columns, sizeof(uint64_t*))
    cdef uint64_t* bits = <uint64_t*>take(&space.arena, n_columns * quads * LANES, sizeof(uint64_t))
    if columns == NULL or bits == NULL:
        return NO_MEMORY
    memset(words + kept, 0, (quads * QUAD_ROWS - kept) * sizeof(uint64_t))
    for quad in range(quads):
        for i in range(64):
            for lane in range(LANES):
                block[i * LANES + lane] = words[quad * QUAD_ROWS + lane * 64 + i]
        space.simd.transpose(block)
        for i in range(n_columns):
            memcpy(bits + (i * quads + quad) * LANES, &block[i * LANES], LANES * sizeof(uint64_t))
    for i in range(n_columns):
        columns[i] = bits + i * quads * LANES
    node.columns = columns + node.n_earlier
    return OK


cdef bint is_narrow(const Node* node, int64_t min_count) noexcept nogil:
    if node.n_earlier + node.n_children > NARROW_COLUMNS or node.n_rows < costs.narrow_rows:
        return False
    return prefers_dense(node, count_entries(node), min_count)


cdef Status project_rows(Workspace* space, const Node* node, int64_t child, Node* projected,
                         int64_t min_count) noexcept nogil:
    """Give `projected` the child's gathered rows, as `renumbered` names their entries, in the cheaper form."""
    projected.n_rows = n_rows_of_child(node, child)
    cdef int32_t* stream = <int32_t*>space.gathered.data + LEAD_ENTRIES
    if is_narrow(projected, min_count):
        return make_narrow(space, projected, stream, space.gathered.length - LEAD_ENTRIES)
    cdef int64_t n_entries, length = renumber_entries(stream, space.gathered.length - LEAD_ENTRIES, space.renumbered)
    cdef Usefulness useful = Usefulness(
        least_last=<int32_t>projected.n_earlier, least_before=END_OF_ROW if space.keeps_earlier else 0
    )
    projected.n_rows = count_filled_rows(stream, length, &n_entries)
    if prefers_dense(projected, n_entries, min_count):
        return make_dense(space, projected, stream)

    cdef int32_t* kept = <int32_t*>take(&space.arena, length + SLACK, sizeof(int32_t))
    if kept == NULL:
        return NO_MEMORY
    projected.stream, projected.longest_row = kept, node.longest_row
    length = keep_useful_rows(stream, length, useful, kept)
    if space.keeps_earlier:
        sort_rows(kept, length)
    return index_stream(space, projected, length)
