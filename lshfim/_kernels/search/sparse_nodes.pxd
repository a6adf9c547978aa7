from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Status, costs
from lshfim._kernels.data cimport Rows


cdef Status make_sparse_root(Workspace* space, const Rows* rows, const int32_t* rank_of, bint whole_rows,
                             Node* root) noexcept nogil


cdef inline int64_t n_rows_of_child(const Node* node, int64_t child) noexcept nogil:
    return node.first_start[child + 1] - node.first_start[child]


cdef inline double sparse_subtree_cycles(const Node* node) noexcept nogil:
    return costs.subtree_entry * node.first_start[node.n_children]
