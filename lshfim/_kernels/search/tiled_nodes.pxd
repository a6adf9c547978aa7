from lshfim._kernels.base cimport Status, costs


cdef enum:
    MAX_TILED_CHILDREN = 2048  # whose pairs take 16 MB of counts for each thread

cdef Status count_pairs(Workspace* space, Node* node, int n_threads) noexcept nogil


cdef inline bint needs_tiling(const Node* node) noexcept nogil:
    """Whether the node's columns outgrow the second-level cache, and its pairs are few enough to list."""
    if node.form != DENSE:
        return node.form == MASKED
    return (
        node.words >= costs.tiled_column_words and node.words * node.n_children >= costs.tiled_node_words
        and node.n_children <= MAX_TILED_CHILDREN
    )


cdef inline Py_ssize_t first_pair(const Node* node, Py_ssize_t child) noexcept nogil:
    """Where the pairs of this child with each later one start in pair_counts."""
    return child * (2 * node.n_children - child - 1) // 2
