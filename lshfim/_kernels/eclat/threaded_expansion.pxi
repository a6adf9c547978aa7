"""Expanding all the records at once, on threads, into columns of the exact size."""

from libc.stdint cimport INT64_MAX, int64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate_zeroed_scratch,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Sets, allocate_sets


# Consecutive segments, and where their sets go.
cdef struct Stretch:
    const Segment* first
    int64_t first_set
    int64_t first_entry

cdef struct Expansion:
    const RecordList* records
    Sets* sets
    Control* control
    Stretch* stretches  # and one more, which marks the end
    Expander** expanders  # for each worker; NULL until it has a task


cdef Status expand_stretch(void* context, int64_t task, int worker) noexcept nogil:
    cdef Expansion* job = <Expansion*>context
    cdef Stretch* stretch = job.stretches + task
    cdef const Segment* segment = stretch.first
    cdef Status status = OK
    cdef Sink sink = Sink(job.sets[0], stretch.first_entry, INT64_MAX, stretch[1].first_entry, NULL, NULL)
    sink.sets.n = stretch.first_set
    if job.expanders[worker] == NULL:
        job.expanders[worker] = new_expander(job.records, job.control)
        if job.expanders[worker] == NULL:
            return NO_MEMORY
    while segment != stretch[1].first and status == OK:
        status = expand_segment(job.expanders[worker], segment, &sink)
        segment = segment.next
    return status


cdef int64_t cut_into_stretches(const RecordList* records, int64_t least_sets, Stretch* stretches) noexcept nogil:
    """Returns their number."""
    cdef const Segment* segment = records.head
    cdef int64_t n_stretches = 0, n_sets = 0, n_entries = 0
    while segment != NULL:
        if n_stretches == 0 or n_sets >= stretches[n_stretches - 1].first_set + least_sets:
            stretches[n_stretches] = Stretch(segment, n_sets, n_entries)
            n_stretches += 1
        n_sets += segment.n_sets
        n_entries += segment.n_entries
        segment = segment.next
    stretches[n_stretches] = Stretch(NULL, n_sets, n_entries)
    return n_stretches


cdef Status expand_all(const RecordList* records, Sets* sets, Control* control) noexcept nogil:
    """Allocate `sets` and fill them. Call release_sets on it whatever the status."""
    cdef const Segment* segment = records.head
    cdef int64_t i, n_segments = 0, n_sets = 0, n_entries = 0
    while segment != NULL:
        n_segments += 1
        n_sets += segment.n_sets
        n_entries = min(n_entries + segment.n_entries, INT64_MAX // 2)
        segment = segment.next
    cdef int n_workers = workers_for(control, 40.0 * n_sets + 2.0 * n_entries)
    cdef Expansion job = Expansion(records, sets, control, NULL, NULL)
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &job.stretches, n_segments + 1, sizeof(Stretch))
    plan_array(&scratch, &job.expanders, n_workers, sizeof(Expander*))
    if not (allocate_sets(sets, n_sets, n_entries) and allocate_zeroed_scratch(&scratch, 1)):
        return NO_MEMORY
    # Long stretches keep the threads off each other's pages.
    cdef int64_t least_sets = max(<int64_t>SEGMENT_SETS // 4, n_sets // (8 * n_workers))
    cdef int64_t n_stretches = cut_into_stretches(records, least_sets, job.stretches)
    cdef Status status = run_tasks(control, expand_stretch, &job, n_stretches, n_workers)
    for i in range(n_workers):
        release_expander(job.expanders[i])
    release(scratch.block)
    return status
