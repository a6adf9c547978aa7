"""What the functions with callbacks share: stopping, and the size of a batch."""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Control, control_init


cdef enum:
    DEFAULT_BATCH = 1 << 14
    LARGEST_BATCH = 1 << 22

ctypedef int (*ShouldStop)(void* context) noexcept nogil

cdef struct Caller:
    ShouldStop should_stop  # or NULL
    void* context


cdef bint poll_caller(Control* control) noexcept nogil:
    cdef const Caller* caller = <Caller*>control.poll_context
    return caller.should_stop(caller.context) != 0


cdef void open_control(Control* control, int n_threads, Caller* caller) noexcept nogil:
    control_init(control, n_threads)
    if caller.should_stop != NULL:
        control.poll, control.poll_context = poll_caller, caller


cdef inline int64_t batch_size_for(int64_t given) noexcept nogil:
    return min(given or DEFAULT_BATCH, <int64_t>LARGEST_BATCH)
