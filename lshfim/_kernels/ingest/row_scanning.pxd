from lshfim._kernels.base cimport Status


cdef Status scan_lane(const Plan* plan, const Block* block, Lane* lane) noexcept nogil
