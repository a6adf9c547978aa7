from libc.stdint cimport int64_t

from lshfim._kernels.family cimport Basis, Family
from lshfim._kernels.runtime cimport Status


cdef int64_t minwise_tables(int64_t n_permutations) noexcept nogil  # 0 if they are out of range
cdef Status new_minwise(Family** family, const Basis* basis, int64_t n_permutations) noexcept nogil
