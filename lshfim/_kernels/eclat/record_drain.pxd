from lshfim._kernels.base cimport Control, Status


cdef enum Flow:
    PASSING  # records go to the sink as soon as all before them have
    HOLDING  # they wait for the end of the search; if they grow too many, the flow turns to DROPPING
    DROPPING

# The list's monitor guards it.
cdef struct Drain:
    Flow flow
    Sink* sink
    Expander* expander  # NULL until it is needed
    bint is_busy

cdef Status drain_records(Drain* drain, Recorder* recorder, const Lengths* lengths, Control* control) noexcept nogil
