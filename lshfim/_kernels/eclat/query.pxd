from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Control, Run, Status
from lshfim._kernels.data cimport Rows, Sets


cdef struct Query:
    Target target
    int64_t min_count  # at least 1, as is min_len
    double min_all_confidence  # or 0
    bint by_all_confidence  # for top_k
    int64_t min_len
    int64_t max_len
    int64_t top_k  # 0 for all
    int64_t max_sets
    const int32_t* included  # distinct, in range, and none of them excluded
    int64_t n_included
    const int32_t* excluded
    int64_t n_excluded
    bint streams_early  # any thread may fill the stream, while the search runs

cdef Query query_of(const Rows* rows, dict options) except *
cdef int check_search(Run run, Status status) except -1
cpdef int64_t least_count(double min_support, int64_t n_rows) noexcept nogil
cdef Status run_query(const Rows* rows, const Query* query, Sets* sets, Sink* stream, int64_t* reads,
                      Control* control) noexcept nogil
