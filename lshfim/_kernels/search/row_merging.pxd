from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Status


cdef double expected_tries(const Node* node, int64_t count, int64_t min_count) noexcept nogil
cdef bint merging_pays(const Node* node, int64_t live_rows, double tries) noexcept nogil
cdef Status merge_equal_rows(Workspace* space, Node* node, int64_t live_rows, bint counts_earlier) noexcept nogil
