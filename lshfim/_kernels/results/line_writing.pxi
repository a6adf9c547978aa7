"""Formatting chunks of lines on threads, while the calling thread hands them over in order."""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport (
    CACHE_LINE,
    NO_MEMORY,
    OK,
    STOPPED,
    Buffer,
    Control,
    Monitor,
    Run,
    Status,
    allocate_zeroed,
    ceil_div,
    checkpoint,
    fail,
    lock,
    monitor_destroy,
    monitor_init,
    notify,
    release,
    run_tasks,
    unlock,
    wait,
    workers_for,
)


cdef enum:
    CHUNK_BYTES = 120_000  # about; a chunk is small enough to be still in the cache when it is written
    SLOTS_A_WORKER = 3
    MAX_FORMATTERS = 8  # more would only wait for the one that writes
    NAP_MILLISECONDS = 20

cdef struct ChunkSlot:
    Buffer lines
    bint is_ready
    char apart[CACHE_LINE]  # keeps two threads off one cache line

cdef struct Writing:
    FieldView fields[MAX_FIELDS]
    int64_t n_fields
    int64_t n_rows
    int64_t chunk_rows
    Control* control
    void* write  # the Python function
    LineScratch* scratches
    Monitor monitor  # guards the rest
    ChunkSlot* slots  # chunk i goes to slot i % n_slots
    int64_t n_slots
    int64_t n_chunks
    int64_t n_taken
    int64_t n_written


cdef Status write_chunk(Writing* job, const Buffer* lines) noexcept nogil:
    with gil:
        try:
            (<object>job.write)((<char*>lines.data)[:lines.length])
        except BaseException as error:
            (<Run>job.control.poll_context).error = error
            return STOPPED
        return OK


cdef void write_next(Writing* job) noexcept nogil:
    """The caller holds the lock, which is given up during the work. The same goes for format_next."""
    cdef ChunkSlot* slot = job.slots + job.n_written % job.n_slots
    unlock(&job.monitor)
    fail(job.control, write_chunk(job, &slot.lines))
    checkpoint(job.control)
    lock(&job.monitor)
    slot.is_ready = False
    job.n_written += 1


cdef void format_next(Writing* job, int worker) noexcept nogil:
    cdef ChunkSlot* slot = job.slots + job.n_taken % job.n_slots
    cdef int64_t first = job.n_taken * job.chunk_rows, end = min(first + job.chunk_rows, job.n_rows)
    job.n_taken += 1
    unlock(&job.monitor)
    slot.lines.length = 0
    fail(job.control, format_lines(job.fields, job.n_fields, first, end, job.scratches + worker, &slot.lines))
    lock(&job.monitor)
    slot.is_ready = True


cdef inline bint has_work_left(const Writing* job, int worker) noexcept nogil:
    if worker == 0:
        return job.n_written < job.n_chunks
    return job.n_taken < job.n_chunks


cdef Status take_turns(void* context, int64_t task, int worker) noexcept nogil:
    """Worker 0 is the caller. It writes whenever it can, and otherwise formats as the others do."""
    cdef Writing* job = <Writing*>context
    lock(&job.monitor)
    while fail(job.control, OK) == OK and has_work_left(job, worker):
        if worker == 0 and job.slots[job.n_written % job.n_slots].is_ready:
            write_next(job)
        elif job.n_taken < min(job.n_chunks, job.n_written + job.n_slots):
            format_next(job, worker)
        else:
            wait(&job.monitor, NAP_MILLISECONDS, job.control.is_crowded)
            continue
        notify(&job.monitor)
    unlock(&job.monitor)
    return fail(job.control, OK)


def write_lines(tuple fields not None, write, Run run not None):
    """Call `write` on this thread with the text of all the rows that every field has, some whole lines at a time."""
    if not 0 < len(fields) <= MAX_FIELDS:
        raise ValueError("a line has too few or too many fields")
    cdef Writing job
    cdef int64_t i, line_size = 1
    job.n_fields, job.n_rows = len(fields), min([(<Field?>field).n_rows for field in fields])
    for i in range(job.n_fields):
        job.fields[i] = (<Field>fields[i]).view
        line_size += job.fields[i].usual_size + job.fields[i].after_size
    job.control, job.write = run.begin(), <void*>write
    job.chunk_rows = ceil_div(CHUNK_BYTES, line_size)
    job.n_chunks = ceil_div(job.n_rows, job.chunk_rows)
    job.n_taken = job.n_written = 0
    cdef int n_workers = min(workers_for(job.control, 4.0 * line_size * job.n_rows), <int>MAX_FORMATTERS)
    cdef Status status = NO_MEMORY
    job.n_slots = SLOTS_A_WORKER * n_workers
    job.slots = <ChunkSlot*>allocate_zeroed(job.n_slots, sizeof(ChunkSlot))
    job.scratches = <LineScratch*>allocate_zeroed(n_workers, sizeof(LineScratch))
    if job.slots != NULL and job.scratches != NULL:
        with nogil:
            monitor_init(&job.monitor)
            run_tasks(job.control, take_turns, &job, n_workers, n_workers)
            status = take_turns(&job, 0, 0)  # in case the others took every task
            monitor_destroy(&job.monitor)
        for i in range(job.n_slots):
            release(job.slots[i].lines.data)
        for i in range(n_workers):
            release_line_scratch(job.scratches + i)
    release(job.slots)
    release(job.scratches)
    run.check(status)
