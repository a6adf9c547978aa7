from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Status, costs


cdef double transposed_cycles(const Node* node, double entries, int64_t min_count) noexcept nogil
cdef bint transposing_pays(const Node* node, int64_t min_count) noexcept nogil
cdef Status transpose_node(Workspace* space, Node* node) noexcept nogil
cdef int32_t* list_partners(Workspace* space, const Node* node, int64_t column, int64_t min_count,
                            int64_t* n_partners) noexcept nogil
cdef bint narrow_to_partners(Workspace* space, const Node* node, int64_t child, int64_t min_count,
                             Node* narrowed) noexcept nogil


cdef inline bint knows_partners(const Node* node) noexcept nogil:
    """Whether narrow_to_partners takes the node."""
    return node.form == TRANSPOSED or node.form == PAIRED


cdef inline double dense_cycles(const Node* node) noexcept nogil:
    """The time to AND every pair of children."""
    return <double>node.n_children * (node.n_children + node.n_earlier) / 2 * (node.n_rows / 64.0 + costs.dense_pair)


cdef inline int64_t listing_effort(const Node* node, int64_t column) noexcept nogil:
    """Roughly the cycles that list_partners takes."""
    return node.counts[column] * (1 + (node.n_earlier + node.n_children) // 128)
