"""The collector that passes its records on while the search runs, in order and in bounded memory.

Whichever worker finds closed segments at the head of the list expands them. A worker that is too far ahead waits.
That cannot block the search: the worker that owns the head never waits, and no worker takes later work on top of
earlier work.
"""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, checkpoint, costs, fail, lock, notify, unlock, wait
from lshfim._kernels.search cimport Frame, Worker


cdef enum:
    DRAIN_NAP_MILLISECONDS = 20

cdef enum Flow:
    PASSING  # records go to the sink as soon as all before them have
    HOLDING  # they wait for the end of the search; if they grow too many, the flow turns to DROPPING
    DROPPING

cdef struct Drain:
    Recording recording  # the monitor of its list guards the rest
    Flow flow
    Sink* sink
    Expander* expander  # NULL until it is needed
    bint is_busy


cdef void pass_head(Drain* drain, Control* control) noexcept nogil:
    """The lock is held on entry and on return."""
    cdef RecordList* records = &drain.recording.records
    cdef const Segment* head = records.head
    if drain.flow == PASSING and head.begin != NULL:
        drain.is_busy = True
        unlock(&records.monitor)
        if drain.expander == NULL:
            drain.expander = new_expander(records, control)
        fail(control, NO_MEMORY if drain.expander == NULL else expand_segment(drain.expander, head, drain.sink))
        lock(&records.monitor)
        drain.is_busy = False
    drop_head(records)
    notify(&records.monitor)


cdef Status drain_records(Drain* drain, Recorder* recorder, Control* control) noexcept nogil:
    cdef RecordList* records = recorder.records
    cdef bint is_full
    if not renew_tail(recorder):
        return fail(control, NO_MEMORY)
    lock(&records.monitor)
    while fail(control, OK) == OK:
        is_full = records.n_bytes > costs.waiting_record_bytes
        if drain.flow == HOLDING and is_full:
            drain.flow = DROPPING
        if drain.flow != HOLDING and records.head.is_closed and not drain.is_busy:
            pass_head(drain, control)
        elif is_full and records.head != recorder.tail:
            wait(&records.monitor, DRAIN_NAP_MILLISECONDS, control.is_crowded)
        else:
            break
    unlock(&records.monitor)
    return checkpoint(control)


cdef Status check_and_drain(Worker* worker) noexcept nogil:
    cdef Status status = check_recording(worker)
    if status != OK or recorder_of(worker).tail == NULL:
        return status
    return drain_records(<Drain*>search_of(worker).collector, recorder_of(worker), worker.frame.control)


cdef Status start_draining(Collector* collector, Frame* frame) noexcept nogil:
    cdef Status status = start_recording(collector, frame)
    frame.check = check_and_drain
    frame.takes_newest_offer = True  # its records are the nearest to the head of the list
    return status


cdef void open_drain(Drain* drain, Flow flow, Sink* sink, int64_t max_sets) noexcept nogil:
    """Call close_drain once the remaining records are expanded."""
    open_recording(&drain.recording, max_sets)
    drain.recording.collector.start = start_draining
    drain.recording.records.is_drained = True
    drain.flow, drain.sink, drain.expander, drain.is_busy = flow, sink, NULL, False


cdef void close_drain(Drain* drain) noexcept nogil:
    release_expander(drain.expander)
    close_recording(&drain.recording)
