"""The limit on the number of sets, and the collector that only counts them."""

from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport OK, TOO_MANY, Control, Status, atomic_add, binomial, checkpoint, countless, fail
from lshfim._kernels.search cimport Frame, Path, Worker, check_worker


cdef enum:
    SETS_BETWEEN_CHECKS = 1 << 16

cdef int64_t MOST_SETS = 1LL << 49  # the highest limit that can be checked, as it is below `countless`

cdef struct SetLimit:
    int64_t max_sets  # INT64_MAX for none, in which case the sets are not counted
    int64_t n_sets

# Each worker's own memory is the number of sets that it has yet to add to the limit's.
cdef struct SetCounter:
    Collector collector
    SetLimit limit


cdef int64_t count_subsets(const Path* path, Lengths lengths, int64_t* n_entries) noexcept nogil:
    """How many sets of these lengths a path stands for, and how many items they have in all; at most `countless`."""
    cdef double ways, sets = 0, entries = 0
    cdef int64_t size
    for size in range(max(lengths.shortest, path.n_required), min(lengths.longest, path.length) + 1):
        ways = binomial(path.length - path.n_required, size - path.n_required)
        sets += ways
        entries += ways * size
        if sets >= countless():
            break
    n_entries[0] = <int64_t>min(entries, countless())
    return <int64_t>min(sets, countless())


cdef inline Status note_new_sets(Worker* worker, int64_t* n_new_sets, int64_t n_sets) noexcept nogil:
    n_new_sets[0] += n_sets
    return check_worker(worker) if n_new_sets[0] > SETS_BETWEEN_CHECKS else OK


cdef Status charge_limit(SetLimit* limit, int64_t* n_new_sets, Control* control) noexcept nogil:
    """Move one worker's new sets to the total, and say whether to go on."""
    cdef int64_t n_sets = n_new_sets[0]
    n_new_sets[0] = 0
    if n_sets and limit.max_sets < INT64_MAX and atomic_add(&limit.n_sets, n_sets) + n_sets > limit.max_sets:
        return fail(control, TOO_MANY)
    return checkpoint(control)


cdef Status check_all_workers(Collector* collector, Frame* frame, Status status) noexcept nogil:
    """At the end of a search, so that no worker is left with sets that the limit has not seen."""
    cdef int i
    if status != OK:
        return status
    for i in range(frame.n_workers):
        status = check_worker(frame.workers + i)
        if status != OK:
            return status
    return OK


cdef Status count_sets_of_path(Worker* worker, int64_t count) noexcept nogil:
    cdef int64_t n_entries, n_sets = count_subsets(&worker.path, search_of(worker).lengths, &n_entries)
    return note_new_sets(worker, <int64_t*>worker.own, n_sets)


cdef Status check_counting(Worker* worker) noexcept nogil:
    cdef SetCounter* counter = <SetCounter*>search_of(worker).collector
    return charge_limit(&counter.limit, <int64_t*>worker.own, worker.frame.control)


cdef Status start_counting(Collector* collector, Frame* frame) noexcept nogil:
    frame.check = check_counting
    return OK


cdef void open_counter(SetCounter* counter, int64_t max_sets) noexcept nogil:
    memset(counter, 0, sizeof(SetCounter))
    counter.collector.collect, counter.collector.own_bytes = count_sets_of_path, sizeof(int64_t)
    counter.collector.start, counter.collector.finish = start_counting, check_all_workers
    counter.limit.max_sets = min(max_sets, MOST_SETS)
