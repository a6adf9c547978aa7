from libc.stdint cimport int64_t

from lshfim._kernels.base cimport costs


cdef inline int64_t n_rows_of_child(const Node* node, int64_t child) noexcept nogil:
    return node.first_start[child + 1] - node.first_start[child]


cdef inline double sparse_subtree_cycles(const Node* node) noexcept nogil:
    return costs.subtree_entry * node.first_start[node.n_children]
