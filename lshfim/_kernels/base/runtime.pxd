from libc.stdint cimport int64_t


cdef enum Status:
    OK = 0
    NO_MEMORY
    STOPPED  # by Ctrl-C or a callback
    BAD_INPUT
    TOO_MANY  # the result would pass the caller's limit
    TOO_LARGE  # the job passes a limit of the library
    TOO_DEEP = 100  # a recursion would pass its limit. The C API says TOO_LARGE.

cdef struct Pool

# The threads that help one thread with its pools of tasks, one pool after another. All zeros is a crew of none.
cdef struct Crew:
    Thread* threads  # NULL until one is needed
    int n_threads  # that have yet to be joined
    int64_t process  # that has them
    bint is_in_use
    bint is_crowded
    Monitor monitor  # guards the rest
    Pool* pool
    int n_seats  # in the pool, which no thread has taken yet
    int n_working
    bint is_ending

# What the threads of one call share.
cdef struct Control:
    int64_t status  # the first failure; anything but OK stops every task
    int n_threads
    bint is_crowded  # There are more threads than cores.
    ThreadId caller
    double next_poll
    bint (*poll)(Control*) noexcept nogil  # may be NULL; runs on the caller's thread; true stops the call
    void* poll_context
    int64_t done  # progress, in any unit, through atomic_add
    int64_t total
    Crew* crew  # the caller's; if NULL, each pool starts and joins threads of its own

# `worker` is below the number of workers asked for, and no two tasks that run at once have the same.
ctypedef Status (*Task)(void* context, int64_t task, int worker) noexcept nogil

cdef void control_init(Control* control, int n_threads) noexcept nogil
cdef Status fail(Control* control, Status status) noexcept nogil
cdef Status checkpoint(Control* control) noexcept nogil
cdef int workers_for(const Control* control, double cycles) noexcept nogil
cdef Status run_tasks(Control* control, Task task, void* context, int64_t n_tasks, int n_workers) noexcept nogil
cdef int yield_gil_and_check_signals() except -1


cdef class Run:
    cdef Control control
    cdef Crew crew
    cdef object report
    cdef object error
    cdef Control* begin(self) noexcept
    cdef int check(self, Status status) except -1


cdef inline int64_t ceil_div(int64_t a, int64_t b) noexcept nogil:
    return (a + b - 1) // b
