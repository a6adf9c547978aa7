from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, reallocate
from lshfim._kernels.data cimport Sets


# Where sets are written. When the next one does not fit, `make_room` empties or enlarges `sets`.
cdef struct Sink:
    Sets sets
    int64_t n_entries
    int64_t max_sets
    int64_t max_entries
    Status (*make_room)(Sink* sink, int64_t size) noexcept nogil
    void* context


cdef inline Status make_room_for_ids(Sink* sink, int64_t size) noexcept nogil:
    """Enlarge the sink, unless another set of this size fits."""
    if sink.n_entries + size <= sink.max_entries:
        return OK
    cdef int64_t max_entries = 2 * (sink.n_entries + size)
    cdef void* item_ids = reallocate(sink.sets.item_ids, max_entries, sizeof(int32_t))
    if item_ids == NULL:
        return NO_MEMORY
    sink.sets.item_ids, sink.max_entries = <int32_t*>item_ids, max_entries
    return OK
