"""The collector that records every set, in the order in which one thread would find them.

Each run of children that a worker takes from an offer gets a segment of its own. The offer's `place` is an empty
segment that follows those of the runs taken so far.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, monitor_destroy, monitor_init
from lshfim._kernels.search cimport Frame, Offer, Ordering, Worker, pass_chunks, release_arena


cdef struct Recording:
    Collector collector
    SetLimit limit
    RecordList records

# What it keeps for each worker.
cdef struct RecordingWorker:
    Recorder recorder
    int64_t n_new_sets  # that the limit has not seen


cdef inline Recorder* recorder_of(const Worker* worker) noexcept nogil:
    return &(<RecordingWorker*>worker.own).recorder


cdef Status record_sets_of_path(Worker* worker, int64_t count) noexcept nogil:
    cdef RecordingWorker* own = <RecordingWorker*>worker.own
    cdef int64_t n_sets = record(&own.recorder, &worker.path, count)
    if n_sets < 0:
        return NO_MEMORY
    return note_new_sets(worker, &own.n_new_sets, n_sets)


cdef Status check_recording(Worker* worker) noexcept nogil:
    cdef Recording* recording = <Recording*>search_of(worker).collector
    return charge_limit(&recording.limit, &(<RecordingWorker*>worker.own).n_new_sets, worker.frame.control)


cdef bint give_tail_to_offer(Worker* worker, Offer* offer) noexcept nogil:
    cdef Recorder* recorder = recorder_of(worker)
    if not renew_tail(recorder):
        return False
    offer.place, recorder.tail = recorder.tail, NULL
    return True


cdef bint take_segment_for_run(Worker* worker, Offer* offer) noexcept nogil:
    cdef Recorder* recorder = recorder_of(worker)
    cdef Segment* following = new_segment(recorder, <Segment*>offer.place)
    if following == NULL:
        return False
    recorder.tail, offer.place = <Segment*>offer.place, following
    return True


cdef void close_segment_of_run(Worker* worker) noexcept nogil:
    if recorder_of(worker).tail != NULL:
        close_tail(recorder_of(worker))


cdef void take_tail_from_offer(Worker* worker, Offer* offer) noexcept nogil:
    recorder_of(worker).tail = <Segment*>offer.place


cdef Status start_recording(Collector* collector, Frame* frame) noexcept nogil:
    cdef RecordList* records = &(<Recording*>collector).records
    cdef Recorder* recorder
    cdef int i
    frame.check = check_recording
    frame.ordering = Ordering(give_tail_to_offer, take_segment_for_run, close_segment_of_run, take_tail_from_offer)
    records.longest_path = frame.longest_path
    for i in range(frame.control.n_threads):
        recorder = recorder_of(frame.workers + i)
        recorder.records, recorder.lengths = records, search_of(frame.workers).lengths
    recorder = recorder_of(frame.workers)
    recorder.tail = new_segment(recorder, NULL)
    return NO_MEMORY if recorder.tail == NULL else OK


cdef Status finish_recording(Collector* collector, Frame* frame, Status status) noexcept nogil:
    """The records outlive the frame, so the list takes over their memory."""
    cdef int i
    status = check_all_workers(collector, frame, status)
    if status == OK:
        close_tail(recorder_of(frame.workers))
    for i in range(frame.n_workers):
        pass_chunks(&recorder_of(frame.workers + i).arena, &(<Recording*>collector).records.memory)
    return status


cdef void open_recording(Recording* recording, int64_t max_sets) noexcept nogil:
    """Call close_recording once the records are expanded."""
    memset(recording, 0, sizeof(Recording))
    recording.collector.collect, recording.collector.own_bytes = record_sets_of_path, sizeof(RecordingWorker)
    recording.collector.start, recording.collector.finish = start_recording, finish_recording
    recording.limit.max_sets = max_sets
    monitor_init(&recording.records.monitor)


cdef void close_recording(Recording* recording) noexcept nogil:
    release_arena(&recording.records.memory)
    monitor_destroy(&recording.records.monitor)
