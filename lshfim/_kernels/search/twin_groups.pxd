from libc.stdint cimport int32_t

from lshfim._kernels.base cimport Status


cdef bint has_long_rows(const Frame* frame) noexcept nogil
cdef Status link_twins(Frame* frame, int32_t* twin_before) noexcept nogil
cdef void close_gaps_in_root(Frame* frame) noexcept nogil
