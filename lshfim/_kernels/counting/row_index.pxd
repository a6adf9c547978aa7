from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Database, Rows
from lshfim._kernels.simd cimport BITS_SLACK


cdef enum:
    LISTING_SLACK = BITS_SLACK  # list_holding may write this many rows past the end

# The rows of each item: a bit vector if that is the smaller, else an ascending list. Threads may share it.
cdef struct Index:
    const Rows* rows
    int64_t* starts  # of each item, in `bits` or in `lists`
    uint64_t* bits
    int32_t* lists

cdef Status build_index(Index* index, const Rows* rows, int64_t min_count, Control* control) noexcept nogil
cdef void release_index(Index* index) noexcept nogil
cdef int64_t count_holding(const Index* index, int32_t* items, int64_t n_items, int64_t end_row,
                           int64_t enough) noexcept nogil
cdef int64_t list_holding(const Index* index, int32_t* items, int64_t n_items, int32_t* rows) noexcept nogil


cdef class RowIndex:
    cdef Index index
    cdef Database database
