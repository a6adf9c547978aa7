"""Making the node below a sparse one, from the rows that were gathered for its child."""

from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base.costs cimport costs
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, ceil_div
from lshfim._kernels.eclat.arena cimport take
from lshfim._kernels.eclat.nodes cimport DENSE, END_OF_ROW
from lshfim._kernels.eclat.partner_tallies cimport DROPPED, LEAD_ENTRIES
from lshfim._kernels.eclat.sparse_nodes cimport index_stream
from lshfim._kernels.eclat.transposed_nodes cimport dense_cycles, transposed_cycles
from lshfim._kernels.simd.dispatch cimport SLACK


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

    cdef int32_t* kept = <int32_t*>take(&space.arena, length + SLACK, sizeof(int32_t))
    if kept == NULL:
        return NO_MEMORY
    projected.stream, projected.longest_row = kept, longest_row
    return index_stream(space, projected, keep_useful_rows(stream, length, useful, kept))
