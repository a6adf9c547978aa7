from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Rows, Sets


cdef Status keep_generators(Sets* sets, const Rows* rows, const int32_t* prefix, int64_t n_prefix, int64_t shortest,
                            Control* control) noexcept nogil
cdef Status list_unusable(const Rows* rows, const int32_t* prefix, int64_t n_prefix, const int32_t* excluded,
                          int64_t n_excluded, int32_t* unusable, int64_t* n_unusable, Control* control) noexcept nogil
