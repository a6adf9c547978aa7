from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Status
from lshfim._kernels.data cimport Rows


cdef Status make_sparse_root(Workspace* space, const Rows* rows, const int32_t* rank_of, bint whole_rows,
                             Node* root) noexcept nogil
cdef Status index_stream(Workspace* space, Node* node, int64_t length) noexcept nogil
