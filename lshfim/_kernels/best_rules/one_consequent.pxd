from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Status
from lshfim._kernels.search cimport Node, Worker


cdef Status search_consequent(Worker* worker, const Node* node, int64_t count, int64_t column,
                              const int32_t* children, int64_t n_children, double best_part) noexcept nogil
