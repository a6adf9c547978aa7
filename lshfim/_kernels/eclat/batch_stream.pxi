"""A search that runs behind a Python iterator, and waits whenever a batch has not been taken."""

cimport cython
from libc.stdint cimport int64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    STOPPED,
    TOO_MANY,
    Control,
    Monitor,
    Run,
    Status,
    Thread,
    atomic_load,
    checkpoint,
    control_init,
    count_cores,
    fail,
    lock,
    monitor_destroy,
    monitor_init,
    notify,
    process_id,
    reallocate,
    thread_join,
    thread_run,
    unlock,
    wait,
)
from lshfim._kernels.data cimport Rows, Sets, adopt_sets, allocate_sets, release_sets


cdef enum:
    FIRST_SETS = 1 << 12
    TAKER_NAP_MILLISECONDS = 50
    GIVER_NAP_MILLISECONDS = 1000  # it is woken when a batch is taken, and when the stream is stopped

cdef struct Stream:
    const Rows* rows
    const Query* query
    int64_t batch_size
    Control control
    Sink sink
    int64_t reads
    Monitor monitor  # guards the rest
    Sets ready  # a full batch, or all zeros
    bint has_ended  # then the sink holds the last batch


cdef Status lengthen(Sink* sink, int64_t max_sets) noexcept nogil:
    cdef void* offsets = reallocate(sink.sets.offsets, max_sets + 1, sizeof(int64_t))
    if offsets == NULL:
        return NO_MEMORY
    sink.sets.offsets = <int64_t*>offsets
    cdef void* counts = reallocate(sink.sets.counts, max_sets, sizeof(int64_t))
    if counts == NULL:
        return NO_MEMORY
    sink.sets.counts, sink.max_sets = <int64_t*>counts, max_sets
    return OK


cdef Status start_batch(Sink* sink, int64_t max_sets, int64_t max_entries) noexcept nogil:
    if not allocate_sets(&sink.sets, max_sets, max_entries):
        return NO_MEMORY
    sink.sets.n, sink.n_entries, sink.max_sets, sink.max_entries = 0, 0, max_sets, max_entries
    return OK


cdef Status hand_over_batch(Stream* stream) noexcept nogil:
    lock(&stream.monitor)
    while stream.ready.offsets != NULL and fail(&stream.control, OK) == OK:
        wait(&stream.monitor, GIVER_NAP_MILLISECONDS, stream.control.is_crowded)
    cdef Status status = fail(&stream.control, OK)
    if status == OK:
        stream.ready, stream.sink.sets = stream.sink.sets, Sets(0, NULL, NULL, NULL)
        notify(&stream.monitor)
    unlock(&stream.monitor)
    if status != OK:
        return status
    return start_batch(&stream.sink, stream.batch_size, stream.sink.n_entries * 5 // 4)


cdef Status make_room(Sink* sink, int64_t size) noexcept nogil:
    cdef Stream* stream = <Stream*>sink.context
    cdef Status status = OK
    if sink.sets.n == stream.batch_size:
        status = hand_over_batch(stream)
    elif sink.sets.n == sink.max_sets:
        status = lengthen(sink, min(4 * sink.max_sets, stream.batch_size))
    return status if status != OK else make_room_for_ids(sink, size)


cdef void search_behind(void* argument) noexcept nogil:
    cdef Stream* stream = <Stream*>argument
    cdef Status status = start_batch(&stream.sink, min(stream.batch_size, <int64_t>FIRST_SETS), FIRST_SETS)
    if status == OK:
        status = stream_query(stream.rows, stream.query, &stream.sink, &stream.reads, &stream.control)
    fail(&stream.control, status)
    lock(&stream.monitor)
    stream.has_ended = True
    notify(&stream.monitor)
    unlock(&stream.monitor)


cdef void tell_progress(const Stream* stream, Control* waiting) noexcept nogil:
    waiting.done, waiting.total = atomic_load(&stream.control.done), atomic_load(&stream.control.total)
    checkpoint(waiting)


@cython.final
@cython.no_gc_clear  # the search reads the database until it is stopped
cdef class BatchStream:
    """The sets of a query that can be streamed, in batches. The search starts at once."""

    cdef Stream stream
    cdef Thread thread
    cdef int64_t process  # that has the thread, or 0
    cdef ItemsetQuery query  # which the stream points into

    def __cinit__(self, ItemsetQuery query not None, int64_t batch_size, int n_threads):
        cdef Stream* stream = &self.stream
        if batch_size < 1 or not can_be_streamed(&query.query):
            raise ValueError("this query cannot be streamed")
        self.query = query
        stream.rows, stream.query, stream.batch_size = query.rows, &query.query, batch_size
        stream.sink.make_room, stream.sink.context = make_room, stream
        control_init(&stream.control, n_threads)
        stream.control.is_crowded = n_threads + 1 > count_cores()  # The caller is a thread beside the search's.
        monitor_init(&stream.monitor)
        if thread_run(&self.thread, search_behind, stream):
            self.process = process_id()
        else:
            monitor_destroy(&stream.monitor)

    @property
    def has_started(self):
        """False if the system had no thread to give."""
        return self.process != 0

    def __dealloc__(self):
        self.stop()

    cdef void stop(self) noexcept:
        if self.process != process_id():  # a forked child has no such thread
            return
        self.process = 0
        with nogil:
            fail(&self.stream.control, STOPPED)
            lock(&self.stream.monitor)
            notify(&self.stream.monitor)
            unlock(&self.stream.monitor)
            thread_join(&self.thread)
            monitor_destroy(&self.stream.monitor)
        release_sets(&self.stream.ready)
        release_sets(&self.stream.sink.sets)

    def close(self):
        self.stop()

    def take(self, Run run not None):
        """(offsets, item_ids, counts, reads, whether it is the last), or None if there are more than max_sets sets.

        Only the last batch can be short or empty, and only it has the reads.
        """
        cdef Stream* stream = &self.stream
        cdef Control* waiting = run.begin()
        cdef Sets batch
        if self.process != process_id():
            raise RuntimeError("These batches have ended, or were begun in another process.")
        with nogil:
            tell_progress(stream, waiting)
            lock(&stream.monitor)
            while stream.ready.offsets == NULL and not stream.has_ended and fail(waiting, OK) == OK:
                wait(&stream.monitor, TAKER_NAP_MILLISECONDS, stream.control.is_crowded)
                unlock(&stream.monitor)
                tell_progress(stream, waiting)
                lock(&stream.monitor)
            batch = stream.ready
            if fail(waiting, OK) == OK:
                stream.ready = Sets(0, NULL, NULL, NULL)
            notify(&stream.monitor)
            unlock(&stream.monitor)
        run.check(fail(waiting, OK))
        if batch.offsets != NULL:
            return (*adopt_sets(&batch), 0, False)
        cdef Status status = fail(&stream.control, OK)
        try:
            if status == TOO_MANY:
                return None
            check_search(run, status)
            return (*adopt_sets(&stream.sink.sets), stream.reads, True)
        finally:
            self.stop()
