from libc.stdint cimport int32_t

from lshfim._kernels.base cimport Status
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport Node


cdef Status find_ceilings(Worker* worker, const Rows* rows, const int32_t* rank_of, const Node* root) noexcept nogil
