from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.data.database cimport Rows
from lshfim._kernels.eclat.nodes cimport Node, Workspace


cdef enum:
    DROPPED = -2

cdef bint prefers_dense(const Node* node, double entries, int64_t min_count) noexcept nogil
cdef Status make_sparse_root(Workspace* space, const Rows* rows, const int32_t* rank_of, Node* root) noexcept nogil
cdef bint prepare_tallies(Workspace* space, int64_t n_items) noexcept nogil
cdef int64_t tally_partners(Workspace* space, const Node* node, int64_t child, int64_t min_count) noexcept nogil
cdef Status project_rows(Workspace* space, Node* projected, int64_t longest_row, int64_t min_count) noexcept nogil
cdef void clean_tallies(Workspace* space, const Node* node, int64_t child) noexcept nogil
