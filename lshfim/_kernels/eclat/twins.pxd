from libc.stdint cimport int32_t

from lshfim._kernels.base cimport Status
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport Node


cdef Status merge_twins(Worker* worker, const Rows* rows, int32_t* rank_of, Node* root) noexcept nogil
