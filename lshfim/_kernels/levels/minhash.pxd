from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Status


cdef int64_t minhash_tables(int64_t n_permutations) noexcept nogil  # 0 if they are out of range
cdef Status new_minhash(Family** family, const Basis* basis, int64_t n_permutations) noexcept nogil
