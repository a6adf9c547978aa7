"""Passing records on while the search runs, in order and in bounded memory.

Whichever thread finds closed segments at the head of the list expands them. One that is too far ahead waits. The thread
that owns the head never does, and work_sharing gives no thread later work on top of earlier, so one can always go on.
"""

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, checkpoint, costs, fail, lock, notify, unlock, wait


cdef enum:
    DRAIN_NAP_MILLISECONDS = 20


cdef void pass_head(Drain* drain, RecordList* records, const Lengths* lengths, Control* control) noexcept nogil:
    """The lock is held on entry and on return."""
    cdef const Segment* head = records.head
    if drain.flow == PASSING and head.begin != NULL:
        drain.is_busy = True
        unlock(&records.monitor)
        if drain.expander == NULL:
            drain.expander = new_expander(records, lengths, control)
        fail(control, NO_MEMORY if drain.expander == NULL else expand_segment(drain.expander, head, drain.sink))
        lock(&records.monitor)
        drain.is_busy = False
    drop_head(records)
    notify(&records.monitor)


cdef Status drain_records(Drain* drain, Recorder* recorder, const Lengths* lengths, Control* control) noexcept nogil:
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
            pass_head(drain, records, lengths, control)
        elif is_full and records.head != recorder.tail:
            wait(&records.monitor, DRAIN_NAP_MILLISECONDS)
        else:
            break
    unlock(&records.monitor)
    return checkpoint(control)
