"""Counting all pairs of items row by row, which beats bit vectors on sparse data."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base.memory cimport allocate_zeroed, int64s, release
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, Control, Run, Status, checkpoint, run_tasks, workers_for
from lshfim._kernels.data.database cimport Database, Rows, first_row_of_part


cdef enum:
    PRIVATE_COUNTS = 1 << 22  # over all workers

cdef struct Pairing:
    const Rows* rows
    Control* control
    int64_t first
    int64_t end
    int64_t n_pairs
    int64_t n_parts
    int64_t* counts
    int32_t* private  # n_pairs for each worker, or NULL if there is only one


cdef inline int64_t pairs_below(int64_t item) noexcept nogil:
    return item * (item - 1) >> 1


cdef Status count_part(void* context, int64_t part, int worker) noexcept nogil:
    cdef Pairing* job = <Pairing*>context
    cdef const int64_t* indptr = job.rows.indptr
    cdef const int32_t* items = job.rows.indices
    cdef int32_t* private = job.private + worker * job.n_pairs if job.private != NULL else NULL
    cdef int64_t row, i, j, end, low, high, effort = 0, first = job.first, skipped = pairs_below(job.first)
    cdef uint64_t span = job.end - job.first
    cdef int64_t first_row = first_row_of_part(job.rows, part, job.n_parts)
    for row in range(first_row, first_row_of_part(job.rows, part + 1, job.n_parts)):
        end = indptr[row + 1]
        for i in range(indptr[row], end - 1):
            for j in range(i + 1, end):
                low, high = min(items[i], items[j]), max(items[i], items[j])
                if <uint64_t>(high - first) >= span:
                    continue
                if private != NULL:
                    private[pairs_below(high) + low - skipped] += 1
                else:
                    job.counts[pairs_below(high) + low - skipped] += 1
            effort += end - i
            if effort > 1 << 18:
                effort = 0
                if checkpoint(job.control) != OK:
                    return OK
    return OK


def add_pair_counts(Database database not None, int64_t first, int64_t end, counts, Run run not None):
    """Add to the int64 `counts` those of the pairs (low, high), first <= high < end, in order of high and then low."""
    cdef int64_t n_pairs = pairs_below(end) - pairs_below(first)
    cdef Pairing job = Pairing(&database.rows, run.begin(), first, end, n_pairs, 1, NULL, NULL)
    cdef double entries = database.rows.indptr[database.rows.n_rows]
    cdef int64_t i, worker
    cdef int n_workers = workers_for(job.control, 2 * entries * entries / (database.rows.n_rows + 1))
    cdef Status status
    job.counts = int64s(counts, job.n_pairs)
    n_workers = <int>max(min(<int64_t>n_workers, PRIVATE_COUNTS // (job.n_pairs + 1)), 1)
    if n_workers > 1:
        job.n_parts, job.private = 4 * n_workers, <int32_t*>allocate_zeroed(n_workers * job.n_pairs, sizeof(int32_t))
        run.check(NO_MEMORY if job.private == NULL else OK)
    with nogil:
        status = run_tasks(job.control, count_part, &job, job.n_parts, n_workers)
        for worker in range(n_workers if job.private != NULL else 0):
            for i in range(job.n_pairs):
                job.counts[i] += job.private[worker * job.n_pairs + i]
        release(job.private)
    run.check(status)
