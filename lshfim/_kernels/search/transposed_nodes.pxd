from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Status, ceil_div, costs, highest_bit
from lshfim._kernels.simd cimport BITS_SLACK, LANES, LOW_PLANES


cdef enum:
    GROUP_COLUMNS = 64 * LANES
    PICKS_A_STEP = 8  # frequent_bits takes a multiple of this many rows

cdef double transposed_cycles(const Node* node, double entries, int64_t min_count) noexcept nogil
cdef bint transposing_pays(const Node* node, int64_t min_count) noexcept nogil
cdef Status transpose_node(Workspace* space, Node* node) noexcept nogil
cdef int32_t* list_partners(Workspace* space, const Node* node, int64_t column, int64_t min_count,
                            int64_t* n_partners) noexcept nogil
cdef bint keep_rows_of_child(Workspace* space, const Node* node, int64_t child, Node* below) noexcept nogil
cdef bint narrow_to_partners(Workspace* space, const Node* node, int64_t child, int64_t min_count,
                             Node* narrowed) noexcept nogil


cdef inline int64_t n_groups_of(const Node* node) noexcept nogil:
    return ceil_div(node.n_earlier + node.n_children, GROUP_COLUMNS)


cdef inline int64_t group_words(const Node* node) noexcept nogil:
    """One group of columns takes this many: LANES for each row, and for an empty row that pads a list of rows."""
    return (64 * node.words + 1) * LANES


cdef inline int planes_for(int64_t count) noexcept nogil:
    """The bits of a counter of frequent_bits that can be set to overflow at this count."""
    return max(highest_bit((count - 1) | 1) + 1, <int>LOW_PLANES)


cdef inline int32_t* pick_rows(Workspace* space, const Node* node, int64_t column, int64_t* n_picks) noexcept nogil:
    """A column's rows, padded for frequent_bits; or NULL."""
    cdef int64_t i, most_picks = node.counts[column] + max(<int64_t>BITS_SLACK, <int64_t>PICKS_A_STEP)
    cdef int32_t* picks = <int32_t*>take(&space.arena, most_picks, sizeof(int32_t))
    if picks == NULL:
        return NULL
    cdef int64_t n = space.simd.list_bits(node.columns[column], node.words, picks)
    for i in range(PICKS_A_STEP):
        picks[n + i] = <int32_t>(64 * node.words)  # the empty row
    n_picks[0] = (n + PICKS_A_STEP - 1) & -PICKS_A_STEP
    return picks


cdef inline bint knows_partners(const Node* node) noexcept nogil:
    """Whether narrow_to_partners takes the node."""
    return node.form == TRANSPOSED or node.form == PAIRED


cdef inline double dense_cycles(const Node* node) noexcept nogil:
    """The time to AND every pair of children."""
    return <double>node.n_children * (node.n_children + node.n_earlier) / 2 * (node.n_rows / 64.0 + costs.dense_pair)


cdef inline int64_t listing_effort(const Node* node, int64_t column) noexcept nogil:
    """Roughly the cycles that list_partners takes."""
    return node.counts[column] * (1 + (node.n_earlier + node.n_children) // 128)
