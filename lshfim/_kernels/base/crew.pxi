"""Running tasks on threads.

A call mostly runs several pools of tasks, with little between them. So its threads wait a moment for the next pool.
If none comes they end, since a thread that is woken from sleep is often queued behind the one that woke it.
"""

from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset


cdef double LINGER_SECONDS = 5e-4

cdef struct Pool:
    Control* control
    void* account
    Task task
    void* context
    int64_t n_tasks
    int64_t next_task
    int n_workers  # that have begun


cdef void take_tasks(Pool* pool, int worker) noexcept nogil:
    cdef int64_t task
    while checkpoint(pool.control) == OK:
        task = atomic_add(&pool.next_task, 1)
        if task >= pool.n_tasks:
            return
        fail(pool.control, pool.task(pool.context, task, worker))


cdef void take_seat(Crew* crew) noexcept nogil:
    """The lock is held on entry and on return."""
    cdef Pool* pool = crew.pool
    cdef int worker = pool.n_workers
    pool.n_workers += 1
    crew.n_seats -= 1
    crew.n_working += 1
    unlock(&crew.monitor)
    use_account(pool.account)
    take_tasks(pool, worker)
    lock(&crew.monitor)
    crew.n_working -= 1
    notify(&crew.monitor)


cdef void serve_crew(void* argument) noexcept nogil:
    cdef Crew* crew = <Crew*>argument
    cdef double idle_since = seconds()
    lock(&crew.monitor)
    while crew.n_seats or not crew.is_ending:
        if crew.n_seats:
            take_seat(crew)
            idle_since = seconds()
        elif seconds() - idle_since > LINGER_SECONDS:
            crew.is_ending = True
        else:
            wait(&crew.monitor, 0, crew.is_crowded)
    unlock(&crew.monitor)


cdef void end_crew(Crew* crew) noexcept nogil:
    """Join its threads, which leaves a crew of none. A forked child has no such threads."""
    cdef int i
    if crew.threads != NULL and crew.process == process_id():
        lock(&crew.monitor)
        crew.is_ending = True
        notify(&crew.monitor)
        unlock(&crew.monitor)
        for i in range(crew.n_threads):
            thread_join(crew.threads + i)
        monitor_destroy(&crew.monitor)
    free(crew.threads)
    memset(crew, 0, sizeof(Crew))


cdef bint offer_seats(Crew* crew, Pool* pool, int n_seats) noexcept nogil:
    """False if the crew has no threads, or they are ending."""
    if crew.threads == NULL or crew.process != process_id():
        return False
    lock(&crew.monitor)
    cdef bint is_ready = not crew.is_ending
    if is_ready:
        crew.pool, crew.n_seats = pool, n_seats
        notify(&crew.monitor)
    unlock(&crew.monitor)
    return is_ready


cdef bint call_crew(Crew* crew, Pool* pool, int n_seats) noexcept nogil:
    """Have up to this many threads help with the pool. False if memory ran out."""
    if not offer_seats(crew, pool, n_seats):
        end_crew(crew)
        crew.threads = <Thread*>malloc(MAX_THREADS * sizeof(Thread))
        if crew.threads == NULL:
            return False
        crew.process, crew.pool, crew.n_seats = process_id(), pool, n_seats
        crew.is_crowded = pool.control.is_crowded
        monitor_init(&crew.monitor)
    while crew.n_threads < n_seats and thread_run(crew.threads + crew.n_threads, serve_crew, crew):
        crew.n_threads += 1
    return True


cdef void work_with_crew(Crew* crew, Pool* pool, int n_seats) noexcept nogil:
    cdef bint has_help = call_crew(crew, pool, n_seats)
    crew.is_in_use = True
    take_tasks(pool, 0)
    if has_help:
        lock(&crew.monitor)
        crew.n_seats = 0
        while crew.n_working:
            wait(&crew.monitor, POLL_MILLISECONDS, crew.is_crowded)
            unlock(&crew.monitor)
            checkpoint(pool.control)
            lock(&crew.monitor)
        unlock(&crew.monitor)
    crew.is_in_use = False


cdef Status run_tasks(Control* control, Task task, void* context, int64_t n_tasks, int n_workers) noexcept nogil:
    """Start tasks 0, 1, ... in order on up to `n_workers` threads, of which the caller is worker 0, and wait for all.

    If the system refuses a thread, or is late with it, the others do its share.
    """
    cdef Pool pool = Pool(control, current_account(), task, context, n_tasks, 0, 1)
    cdef int n_seats = <int>min(<int64_t>n_workers, n_tasks, <int64_t>MAX_THREADS) - 1
    cdef Crew own
    if n_seats <= 0:
        take_tasks(&pool, 0)
    elif control.crew != NULL and is_this_thread(control.caller) and not control.crew.is_in_use:
        work_with_crew(control.crew, &pool, n_seats)
    else:
        memset(&own, 0, sizeof(Crew))
        work_with_crew(&own, &pool, n_seats)
        end_crew(&own)
    return fail(control, OK)
