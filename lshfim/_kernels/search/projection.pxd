from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Status


cdef Status project_rows(Workspace* space, const Node* node, int64_t child, Node* projected,
                         int64_t min_count) noexcept nogil
