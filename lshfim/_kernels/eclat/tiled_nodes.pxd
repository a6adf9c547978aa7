from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.eclat.nodes cimport MASKED, Node, Workspace


cdef Status count_pairs(Workspace* space, Node* node, int n_threads) noexcept nogil


cdef inline bint needs_tiling(const Node* node) noexcept nogil:
    """Whether the node's columns outgrow the second-level cache, and its pairs are few enough to list."""
    return node.form == MASKED or (
        node.words >= 512 and node.words * node.n_children >= 1 << 15 and node.n_children <= 2048
    )


cdef inline Py_ssize_t first_pair(const Node* node, Py_ssize_t child) noexcept nogil:
    """Where the pairs of this child with each later one start in pair_counts."""
    return child * (2 * node.n_children - child - 1) // 2
