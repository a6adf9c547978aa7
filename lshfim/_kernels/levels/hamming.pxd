from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Status


cdef enum:
    DEAL_STEPS = 1 << 16  # a table's chance for a position is a multiple of one in this many

cpdef double log_spared_by_deal(int64_t b) noexcept nogil
cdef int64_t hamming_tables(int64_t k, int64_t n_tables) noexcept nogil  # 0 if they are out of range
cdef Status new_hamming(Family** family, const Basis* basis, int64_t k, int64_t n_tables) noexcept nogil
