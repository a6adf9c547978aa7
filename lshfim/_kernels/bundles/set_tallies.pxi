"""For each of many sets, a tally of the rows that contain it: by stratum, by customer, and of their money.

A task takes sets that have the same rarest item. It goes through that item's rows a block at a time, and turns each
block into bit vectors of the few items that those sets have. One thread meets all the rows of a set, in their order,
so no sum depends on the threads.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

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
    lowest_bit,
    new_scratch,
    plan_array,
    prefetch,
    release,
    run_tasks,
    uint8s,
    workers_for,
)
from lshfim._kernels.counting cimport LISTING_SLACK, Index, RowIndex, list_holding
from lshfim._kernels.data cimport Rows, Sets, ids_below, view_sets
from lshfim._kernels.simd cimport active_simd

import numpy as np

from lshfim._kernels.data import group_entries


cdef enum:
    TALLIED_WORDS = 8  # in a block
    TALLIED_ROWS = 64 * TALLIED_WORDS
    TASK_ENTRIES = 1 << 13  # about the most that a task's sets have
    FETCHED_AHEAD = 8  # rows

# One worker's arrays. An item's place is its number among the task's items, from 1. All other items share place 0.
cdef struct Block:
    int32_t* place_of  # by item
    int32_t* root_rows
    uint64_t* bits  # TALLIED_WORDS for each place
    double* money  # for each row of the block, one for each place. Only those whose bit is set are read.
    int32_t* strata  # of the block's rows
    int32_t* customers
    int64_t n_places
    int64_t n_words

cdef struct Tallying:
    const Index* index
    Sets sets
    const uint8_t* wants_sales  # of each set
    const int32_t* roots  # of each set: its rarest item
    const int32_t* order  # the sets, by their roots
    const int64_t* task_starts  # in `order`
    const int32_t* strata  # of each row
    int64_t n_strata
    const int32_t* customers  # of each row, or NULL. A customer's rows come together, and -1 is none.
    const double* money  # or NULL
    const int64_t* money_starts  # where each row's is
    Control* control
    Scratch scratch
    Block first_block
    int32_t* by_stratum  # n_strata for each set
    int64_t* n_customers
    int32_t* last_customers
    Sum* values


cdef void fill_block(const Tallying* job, Block* block, const int32_t* rows, int64_t n_rows) noexcept nogil:
    cdef const Rows* data = job.index.rows
    cdef const int32_t* items
    cdef int64_t i, at, size, place
    cdef int32_t row
    block.n_words = ceil_div(n_rows, 64)
    memset(block.bits, 0, block.n_places * TALLIED_WORDS * sizeof(uint64_t))
    for i in range(n_rows):
        row = rows[i]
        if i + 2 * FETCHED_AHEAD < n_rows:
            prefetch(data.indptr + rows[i + 2 * FETCHED_AHEAD])
            prefetch(data.indices + data.indptr[rows[i + FETCHED_AHEAD]])
        block.strata[i] = job.strata[row]
        block.customers[i] = -1 if job.customers == NULL else job.customers[row]
        items, size = data.indices + data.indptr[row], data.indptr[row + 1] - data.indptr[row]
        for at in range(size):
            place = block.place_of[items[at]]
            if place:
                block.bits[place * TALLIED_WORDS + (i >> 6)] |= 1ULL << (i & 63)
                if job.money != NULL:
                    block.money[i * block.n_places + place] = job.money[job.money_starts[row] + at]


cdef inline void tally_sales(const Tallying* job, const Block* block, int64_t number,
                             const uint64_t* held) noexcept nogil:
    cdef const int32_t* items = job.sets.item_ids + job.sets.offsets[number]
    cdef int64_t word, i, size = job.sets.offsets[number + 1] - job.sets.offsets[number], n_new = 0
    cdef int32_t item, last = job.last_customers[number]
    cdef Sum value = job.values[number]
    cdef uint64_t bits
    for word in range(block.n_words):
        bits = held[word]
        while bits:
            i = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            n_new += (block.customers[i] != last) | (block.customers[i] < 0)
            last = block.customers[i]
            if job.money != NULL:
                for item in items[:size]:
                    add_to(&value, block.money[i * block.n_places + block.place_of[item]])
    job.n_customers[number] += n_new
    job.last_customers[number], job.values[number] = last, value


cdef inline void tally_set(const Tallying* job, const Block* block, int64_t number) noexcept nogil:
    cdef uint64_t[TALLIED_WORDS] held
    cdef const uint64_t* of_item
    cdef int32_t* counts = job.by_stratum + number * job.n_strata
    cdef int64_t at, word
    cdef uint64_t bits
    memset(held, 0xff, sizeof(held))
    for at in range(job.sets.offsets[number], job.sets.offsets[number + 1]):
        of_item = block.bits + block.place_of[job.sets.item_ids[at]] * TALLIED_WORDS
        for word in range(TALLIED_WORDS):
            held[word] &= of_item[word]
    if job.wants_sales[number]:
        tally_sales(job, block, number, held)
    if job.n_strata == 1:
        counts[0] += <int32_t>active_simd().popcount(held, block.n_words)
        return
    for word in range(block.n_words):
        bits = held[word]
        while bits:
            counts[block.strata[64 * word + lowest_bit(bits)]] += 1
            bits &= bits - 1


cdef Block block_of(const Tallying* job, int worker) noexcept nogil:
    cdef Block block = job.first_block
    block.place_of = <int32_t*>for_worker(&job.scratch, block.place_of, worker)
    block.root_rows = <int32_t*>for_worker(&job.scratch, block.root_rows, worker)
    block.bits = <uint64_t*>for_worker(&job.scratch, block.bits, worker)
    block.money = <double*>for_worker(&job.scratch, block.money, worker)
    block.strata = <int32_t*>for_worker(&job.scratch, block.strata, worker)
    block.customers = <int32_t*>for_worker(&job.scratch, block.customers, worker)
    return block


cdef Status tally_task(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Tallying* job = <const Tallying*>context
    cdef const int32_t* numbers = job.order + job.task_starts[task]
    cdef int64_t first = 0, n_sets = job.task_starts[task + 1] - job.task_starts[task]
    cdef Block block = block_of(job, worker)
    cdef int32_t number, item, root = job.roots[numbers[0]]
    cdef int64_t n_rows = list_holding(job.index, &root, 1, block.root_rows)
    block.n_places = 1
    for number in numbers[:n_sets]:
        for item in job.sets.item_ids[job.sets.offsets[number]:job.sets.offsets[number + 1]]:
            if block.place_of[item] == 0:
                block.place_of[item] = <int32_t>block.n_places
                block.n_places += 1
    while first < n_rows and checkpoint(job.control) == OK:
        fill_block(job, &block, block.root_rows + first, min(n_rows - first, <int64_t>TALLIED_ROWS))
        for number in numbers[:n_sets]:
            tally_set(job, &block, number)
        first += TALLIED_ROWS
    for number in numbers[:n_sets]:
        for item in job.sets.item_ids[job.sets.offsets[number]:job.sets.offsets[number + 1]]:
            block.place_of[item] = 0
    return OK


cdef object rarest_items(const Sets* sets, const int64_t* item_counts):
    roots = np.empty(sets.n, np.int32)
    cdef int32_t* root = int32s(roots, 0)
    cdef int64_t i
    cdef int32_t item
    for i in range(sets.n):
        if sets.offsets[i] == sets.offsets[i + 1]:
            raise ValueError("a set is empty")
        root[i] = sets.item_ids[sets.offsets[i]]
        for item in sets.item_ids[sets.offsets[i]:sets.offsets[i + 1]]:
            root[i] = item if item_counts[item] < item_counts[root[i]] else root[i]
    return roots


cdef tuple tasks_by_root(offsets, roots, int64_t n_items, Run run):
    """The sets in the order of their roots, where each task starts in that order, and the most entries in a task."""
    root_starts, order, _ = group_entries([(roots, np.arange(len(roots), dtype=np.int32))], n_items, run)
    entries_before = np.append(0, np.cumsum(np.diff(offsets)[order]))
    cuts = np.searchsorted(entries_before, np.arange(0, entries_before[len(order)], <int>TASK_ENTRIES))
    task_starts = np.union1d(root_starts, cuts).astype(np.int64)
    return order, task_starts, int(np.diff(entries_before[task_starts]).max(initial=0))


def tally_sets(RowIndex index not None, offsets, item_ids, wants_sales, strata, int64_t n_strata, customers, money,
               money_starts, Run run not None):
    """For each set: its int32 counts by stratum; and if its flag in `wants_sales` is set, its customers and its money.

    `strata` and `customers` have an int32 for each row, and a customer's rows come together. Row r has its float64
    `money` from money_starts[r] on. `customers` may be None, and so may `money`.
    """
    cdef const Rows* rows = index.index.rows
    cdef Tallying job
    job.index, job.sets = &index.index, view_sets(offsets, item_ids, rows.n_items)
    if len(strata) != rows.n_rows:
        raise ValueError("each row needs a stratum")
    job.wants_sales, job.strata, job.n_strata = uint8s(wants_sales, job.sets.n), ids_below(strata, n_strata), n_strata
    job.customers, job.money, job.money_starts = NULL, NULL, NULL
    if customers is not None:
        job.customers = int32s(customers, rows.n_rows)
    if money is not None:
        if money_starts.min(initial=0) < 0:
            raise IndexError("a row's money is out of range")
        job.money = doubles(money, (money_starts + np.diff(index.database.indptr)).max(initial=0))
        job.money_starts = int64s(money_starts, rows.n_rows)
    roots = rarest_items(&job.sets, rows.item_counts)
    order, task_starts, most_entries = tasks_by_root(offsets, roots, rows.n_items, run)
    job.roots, job.order, job.task_starts = int32s(roots, 0), int32s(order, 0), int64s(task_starts, 1)

    by_stratum, n_customers = np.zeros((job.sets.n, n_strata), np.int32), np.zeros(job.sets.n, np.int64)
    last_customers, halves = np.full(job.sets.n, -1, np.int32), np.zeros((job.sets.n, 2))
    job.by_stratum, job.n_customers = int32s(by_stratum, 0), int64s(n_customers, 0)
    job.last_customers, job.values = int32s(last_customers, 0), <Sum*>doubles(halves, 0)

    root_counts = index.database.item_counts[roots]
    cdef int64_t n_tasks = len(task_starts) - 1, n_places = 1 + min(<int64_t>most_entries, rows.n_items)
    job.scratch = new_scratch()
    plan_array(&job.scratch, &job.first_block.place_of, rows.n_items, sizeof(int32_t))
    plan_array(&job.scratch, &job.first_block.root_rows, root_counts.max(initial=0) + LISTING_SLACK, sizeof(int32_t))
    plan_array(&job.scratch, &job.first_block.bits, n_places * TALLIED_WORDS, sizeof(uint64_t))
    plan_array(&job.scratch, &job.first_block.money, 0 if money is None else n_places * TALLIED_ROWS, sizeof(double))
    plan_array(&job.scratch, &job.first_block.strata, TALLIED_ROWS, sizeof(int32_t))
    plan_array(&job.scratch, &job.first_block.customers, TALLIED_ROWS, sizeof(int32_t))
    job.control = run.begin()
    cdef double cycles = 50.0 * len(item_ids) + root_counts.sum()
    cdef int n_workers = <int>max(1, min(n_tasks, workers_for(job.control, cycles)))
    cdef Status status = NO_MEMORY
    if allocate_zeroed_scratch(&job.scratch, n_workers):
        with nogil:
            status = run_tasks(job.control, tally_task, &job, n_tasks, n_workers)
    release(job.scratch.block)
    run.check(status)
    return by_stratum, n_customers, halves[:, 0] + halves[:, 1]
