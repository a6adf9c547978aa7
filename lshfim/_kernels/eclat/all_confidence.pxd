from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Rows, Sets


# A set's weight is the count of its most frequent item, in all the data. Its all-confidence is its count over that.
cdef struct Weights:
    double min_all_confidence
    bint are_ranked  # top_k goes by all-confidence
    int64_t n_items
    int64_t of_prefix  # the weight of the included items, or 0
    int64_t* of_item  # with those
    int64_t* order  # for each item, a key that ascends as the weights fall

cdef bint open_weights(Weights* weights, const Rows* rows, const int32_t* prefix, int64_t n_prefix) noexcept nogil
cdef Status keep_maximal(Sets* sets, const Weights* weights, const int32_t* prefix, int64_t n_prefix, int64_t longest,
                         Control* control) noexcept nogil


cdef inline int64_t least_count_for(double share, int64_t whole) noexcept nogil:
    """The least positive c with c / whole >= share. The product share * whole can round either way."""
    cdef int64_t count = max(<int64_t>(share * whole) - 1, 1)
    while count < whole and <double>count / whole < share:
        count += 1
    return count
