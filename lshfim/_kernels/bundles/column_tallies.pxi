"""The tallies of set_tallies, from the bit vectors of the sets' items. For a few sets, that needs no index of rows."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Scratch,
    Status,
    Sum,
    add_to,
    allocate_zeroed_scratch,
    ceil_div,
    checkpoint,
    doubles,
    for_worker,
    int32s,
    int64s,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    uint8s,
    workers_for,
)
from lshfim._kernels.counting cimport BitMatrix, Matrix, column_of_item
from lshfim._kernels.data cimport Rows, Sets, ids_below, view_sets
from lshfim._kernels.simd cimport BITS_SLACK, Simd, active_simd

import numpy as np


cdef enum:
    LISTED_WORDS = 64  # of a set's rows, at a time
    STOP_CHECK_LISTS = 64

cdef struct ColumnTallying:
    const Rows* rows
    const Matrix* matrix
    Sets sets
    const uint8_t* wants_sales  # of each set
    const int32_t* strata  # of each row
    int64_t n_strata
    const int32_t* customers  # of each row, or NULL
    const double* money  # of each entry, or NULL
    Control* control
    Scratch scratch
    int64_t* last_seen  # worker 0's: see count_new_customers
    int32_t* by_stratum  # n_strata for each set
    int64_t* n_customers
    Sum* values


cdef inline int64_t count_new_customers(const int32_t* customers, const int32_t* rows, int64_t n_rows,
                                        int64_t* last_seen, int64_t turn) noexcept nogil:
    """The customers of these rows who were not yet seen in this turn. Each row with none, or -1, counts as one.

    `last_seen` has the latest turn for each customer, after one for no customer. Turns start at 1.
    """
    cdef int64_t n_new = 0
    cdef int32_t row
    for row in rows[:n_rows]:
        n_new += (last_seen[customers[row] + 1] != turn) | (customers[row] < 0)
        last_seen[customers[row] + 1] = turn
    return n_new


cdef int64_t n_customer_slots(customers) except -1:
    """The length of a `last_seen`."""
    if customers is None:
        return 0
    if customers.min(initial=0) < -1:
        raise IndexError("a customer is out of range")
    return int(customers.max(initial=-1)) + 2


cdef void add_money(const ColumnTallying* job, int64_t number, const int32_t* rows, int64_t n_rows) noexcept nogil:
    cdef Sum value = job.values[number]
    cdef int32_t row, item
    cdef int64_t at
    for row in rows[:n_rows]:
        for item in job.sets.item_ids[job.sets.offsets[number]:job.sets.offsets[number + 1]]:
            at = job.rows.indptr[row]
            while job.rows.indices[at] != item:
                at += 1
            add_to(&value, job.money[at])
    job.values[number] = value


cdef inline int64_t and_columns(const ColumnTallying* job, int64_t number, int64_t first, int64_t words,
                                uint64_t* held) noexcept nogil:
    """Returns the number of rows that are left."""
    cdef const Simd* simd = active_simd()
    cdef const int32_t* items = job.sets.item_ids + job.sets.offsets[number]
    cdef int64_t count = -1
    cdef int32_t item
    memcpy(held, column_of_item(job.matrix, items[0]) + first, words * sizeof(uint64_t))
    for item in items[1:job.sets.offsets[number + 1] - job.sets.offsets[number]]:
        count = simd.and_store(held, column_of_item(job.matrix, item) + first, held, words)
    return simd.popcount(held, words) if count < 0 else count


cdef Status tally_from_columns(void* context, int64_t number, int worker) noexcept nogil:
    cdef const ColumnTallying* job = <const ColumnTallying*>context
    cdef int64_t* last_seen = <int64_t*>for_worker(&job.scratch, job.last_seen, worker)
    cdef int32_t* counts = job.by_stratum + number * job.n_strata
    cdef uint64_t[LISTED_WORDS] held
    cdef int32_t[64 * LISTED_WORDS + BITS_SLACK] rows
    cdef int64_t step, first, words, i, n, n_words = ceil_div(job.rows.n_rows, 64)
    for step in range(ceil_div(n_words, LISTED_WORDS)):
        if (step + 1) % STOP_CHECK_LISTS == 0 and checkpoint(job.control) != OK:
            break
        first = step * LISTED_WORDS
        words = min(n_words - first, <int64_t>LISTED_WORDS)
        n = and_columns(job, number, first, words, held)
        if n == 0 or (job.n_strata == 1 and not job.wants_sales[number]):
            counts[0] += <int32_t>n
            continue
        active_simd().list_bits(held, words, rows)
        for i in range(n):
            rows[i] += <int32_t>(64 * first)
            counts[job.strata[rows[i]]] += 1
        if job.wants_sales[number] and job.customers != NULL:
            job.n_customers[number] += count_new_customers(job.customers, rows, n, last_seen, number + 1)
        if job.wants_sales[number] and job.money != NULL:
            add_money(job, number, rows, n)
    return OK


def tally_by_columns(BitMatrix matrix not None, offsets, item_ids, wants_sales, strata, int64_t n_strata, customers,
                     money, Run run not None):
    """What tally_sets returns, for sets whose items all have a column. The rows may come in any order."""
    cdef ColumnTallying job
    job.rows, job.matrix = &matrix.database.rows, &matrix.matrix
    job.sets = view_sets(offsets, item_ids, job.rows.n_items)
    if len(strata) != job.rows.n_rows or (matrix.column_of[item_ids] < 0).any() or not np.diff(offsets).all():
        raise ValueError("a row has no stratum, an item has no column, or a set is empty")
    job.wants_sales, job.strata, job.n_strata = uint8s(wants_sales, job.sets.n), ids_below(strata, n_strata), n_strata
    job.customers, job.money = NULL, NULL
    if customers is not None:
        job.customers = int32s(customers, job.rows.n_rows)
    if money is not None:
        job.money = doubles(money, job.rows.indptr[job.rows.n_rows])
    by_stratum, n_customers = np.zeros((job.sets.n, n_strata), np.int32), np.zeros(job.sets.n, np.int64)
    halves = np.zeros((job.sets.n, 2))
    job.by_stratum, job.n_customers = int32s(by_stratum, 0), int64s(n_customers, 0)
    job.values = <Sum*>doubles(halves, 0)
    job.scratch, job.control = new_scratch(), run.begin()
    plan_array(&job.scratch, &job.last_seen, n_customer_slots(customers), sizeof(int64_t))
    cdef int n_workers = workers_for(job.control, len(item_ids) * (50 + job.rows.n_rows / 32.0))
    cdef Status status = NO_MEMORY
    if allocate_zeroed_scratch(&job.scratch, n_workers):
        with nogil:
            status = run_tasks(job.control, tally_from_columns, &job, job.sets.n, n_workers)
    release(job.scratch.block)
    run.check(status)
    return by_stratum, n_customers, halves[:, 0] + halves[:, 1]
