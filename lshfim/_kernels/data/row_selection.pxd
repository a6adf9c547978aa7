from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Control, Status


# These fill `selected`, which must be all zeros; call release_rows on it whatever the status.
cdef Status select_rows(const Rows* rows, const int32_t* picks, int64_t n, Rows* selected,
                        Control* control) noexcept nogil
cdef Status rows_holding(const Rows* rows, const int32_t* items, int64_t n_items, Rows* selected,
                         Control* control) noexcept nogil
