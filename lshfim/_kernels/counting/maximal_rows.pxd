from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Rows


cdef Status count_maximal_rows(const Rows* rows, const int32_t* skipped, int64_t n_skipped, int32_t* counts,
                               Control* control) noexcept nogil
