from lshfim._kernels.base cimport Control, Status


cdef Status tidy_rows(Rows* rows, Control* control) noexcept nogil
