from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Status


cdef int64_t hamming_tables(int64_t k, int64_t n_tables) noexcept nogil  # 0 if they are out of range
cdef Status new_hamming(Family** family, const Basis* basis, int64_t k, int64_t n_tables) noexcept nogil
