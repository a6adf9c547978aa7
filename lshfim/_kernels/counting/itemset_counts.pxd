from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Rows, Sets


cdef Status count_sets(const Rows* rows, const Matrix* whole, const Sets* sets, int64_t* counts,
                       Control* control) noexcept nogil
