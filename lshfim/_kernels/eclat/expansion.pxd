from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Sets


# Where sets are written. When the next one does not fit, `make_room` empties or enlarges `sets`.
cdef struct Sink:
    Sets sets
    int64_t n_entries
    int64_t max_sets
    int64_t max_entries
    Status (*make_room)(Sink* sink, int64_t size) noexcept nogil
    void* context

cdef struct Expander

# NULL if memory ran out.
cdef Expander* new_expander(const RecordList* records, const Lengths* lengths, Control* control) noexcept nogil
cdef void release_expander(Expander* self) noexcept nogil
cdef Status expand_segment(Expander* self, const Segment* segment, Sink* sink) noexcept nogil
cdef Status expand_all(const RecordList* records, const Lengths* lengths, Sets* sets, Control* control) noexcept nogil
cdef Status expand_in_order(const RecordList* records, const Lengths* lengths, Sink* sink,
                            Control* control) noexcept nogil
cdef Status make_room_for_ids(Sink* sink, int64_t size) noexcept nogil
