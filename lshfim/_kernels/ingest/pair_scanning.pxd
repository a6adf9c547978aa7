from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Status


cdef Status scan_pairs(const Plan* plan, const Block* block, Lane* lane, int64_t end) noexcept nogil
