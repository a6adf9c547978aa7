from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Status


cdef int64_t covering_tables(int64_t radius, int64_t b, int t) noexcept nogil  # 0 if they are out of range
cdef Status new_covering(Family** family, const Basis* basis, int64_t radius, int64_t b, int t) noexcept nogil
