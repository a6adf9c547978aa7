"""What the threads of one call share: stopping, Ctrl-C and progress."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

from lshfim._common.cores import usable_cores
from lshfim._common.errors import InputError, LimitError
from lshfim._common.messages import say

WAYS_OUT = say("Raise {min_support}, set {max_len}, or use {memory_limit}.")

cdef enum:
    MAX_THREADS = 256
    POLL_MILLISECONDS = 50  # well inside the half second allowed for Ctrl-C; rare enough not to fight for the GIL

cdef double next_gil_yield = 0


cdef void control_init(Control* control, int n_threads) noexcept nogil:
    """Prepare for a call made from this thread."""
    memset(control, 0, sizeof(Control))
    control.n_threads = max(1, min(n_threads, <int>MAX_THREADS))
    control.is_crowded = control.n_threads > 1 and control.n_threads > count_cores()
    control.caller = this_thread()
    control.next_poll = seconds() + POLL_MILLISECONDS * 1e-3


cdef Status fail(Control* control, Status status) noexcept nogil:
    """Stop the call with `status`, unless that is OK. Returns the call's first failure."""
    if status != OK:
        atomic_replace(&control.status, OK, status)
    return <Status>atomic_load(&control.status)


cdef Status checkpoint(Control* control) noexcept nogil:
    """Returns OK if the call is to go on. Any thread calls this, after every 10 µs to 10 ms of work."""
    if control.poll != NULL and is_this_thread(control.caller) and seconds() >= control.next_poll:
        if atomic_load(&control.status) == OK and control.poll(control):
            atomic_store(&control.status, STOPPED)  # It outranks what another thread has met during the poll.
        control.next_poll = seconds() + POLL_MILLISECONDS * 1e-3
    return <Status>atomic_load(&control.status)


cdef int workers_for(const Control* control, double cycles) noexcept nogil:
    """How many threads a job of roughly this many CPU cycles is worth."""
    return <int>max(1.0, min(<double>control.n_threads, cycles / costs.thread))


cdef int yield_gil_and_check_signals() except -1:
    """What a long loop that holds the GIL calls now and then: it lets other threads run, and raises on Ctrl-C."""
    global next_gil_yield
    # A waiting thread asks for the GIL only after 5 ms without a change, so offering it more often would starve it.
    if seconds() >= next_gil_yield:
        with nogil:
            pass
        next_gil_yield = seconds() + POLL_MILLISECONDS * 1e-3
    return PyErr_CheckSignals()


cdef bint poll_python(Control* control) noexcept nogil:
    with gil:
        run = <Run>control.poll_context
        try:
            PyErr_CheckSignals()
            if run.report is not None:
                run.report(atomic_load(&control.done), atomic_load(&control.total))
        except BaseException as error:
            run.error = error
            return True
        return False


cdef class Run:
    """The threads and the progress callback `report(done, total)` of one Python call. Not to be shared by threads.

    A kernel's wrapper passes `run.begin()` to the kernel, and the kernel's status to `run.check`.
    """

    def __cinit__(self, n_threads=None, report=None):
        control_init(&self.control, usable_cores() if n_threads is None else min(n_threads, <int>MAX_THREADS))
        self.control.poll = poll_python
        self.control.poll_context = <void*>self
        self.control.crew, self.report = &self.crew, report

    def __dealloc__(self):
        end_crew(&self.crew)

    def end_threads(self):
        """Join the threads now, rather than when the run is freed. A later kernel may start others."""
        if not self.crew.is_in_use:
            end_crew(&self.crew)

    @property
    def n_threads(self):
        return self.control.n_threads

    cdef Control* begin(self) noexcept:
        self.control.caller = this_thread()
        self.control.status = OK
        self.control.done = 0
        self.control.total = 0
        return &self.control

    cdef int check(self, Status status) except -1:
        """Raise for any status but OK. A wrapper that can name the cause better does so first."""
        if status == OK:
            return 0
        if self.error is not None:
            try:
                raise self.error
            finally:
                self.error = None
        if status == NO_MEMORY:
            raise MemoryError(say("lshfim ran out of memory. {}", WAYS_OUT))
        if status == BAD_INPUT:
            raise InputError("The arrays are malformed: an offset falls, or an item id is out of range.")
        raise LimitError(say("The job is too large. {}", WAYS_OUT))
