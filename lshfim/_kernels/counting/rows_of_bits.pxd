from libc.stdint cimport int64_t, uint64_t

from lshfim._kernels.base cimport Status
from lshfim._kernels.data cimport Rows


cdef Status rows_of_bits(const uint64_t* bits, int64_t stride, Rows* rows) noexcept nogil
