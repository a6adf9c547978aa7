from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Rows, Sets


cdef enum Target:
    FREQUENT
    CLOSED
    MAXIMAL
    GENERATORS

# Which itemsets are wanted. Start from new_query, and set the fields that differ.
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

cpdef int64_t least_count(double share, int64_t whole) noexcept nogil
cdef Status run_query(const Rows* rows, const Query* query, Sets* sets, Sink* sink, int64_t* reads,
                      Control* control) noexcept nogil


cdef inline Query new_query() noexcept nogil:
    """The query for every itemset that occurs."""
    cdef Query query
    memset(&query, 0, sizeof(Query))
    query.target, query.min_count, query.min_len = FREQUENT, 1, 1
    query.max_len = query.max_sets = INT64_MAX
    return query
