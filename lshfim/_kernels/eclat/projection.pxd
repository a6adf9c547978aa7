from libc.stdint cimport int64_t

from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.eclat.nodes cimport Node, Workspace


cdef bint prefers_dense(const Node* node, double entries, int64_t min_count) noexcept nogil
cdef Status project_rows(Workspace* space, Node* projected, int64_t longest_row, int64_t min_count) noexcept nogil
