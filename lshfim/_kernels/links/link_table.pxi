"""A model's links as Python uses them: for one basket, or for many on threads."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Control,
    Run,
    Scratch,
    Status,
    allocate_scratch,
    allocate_zeroed_scratch,
    atomic_add,
    doubles,
    draw,
    for_worker,
    int32s,
    int64s,
    new_array,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows, first_row_of_part, ids_below, rises_from_zero

import numpy as np


cdef enum:
    LINK_CYCLES = 8  # to follow one link from a basket
    CHOICE_CYCLES = 64  # to rank and write one item
    TASK_CYCLES = 1 << 21

cdef struct Serving:
    const Model* model
    const Rows* rows
    Control* control
    int64_t n_tasks
    const int64_t* offsets  # Row i gets offsets[i + 1] - offsets[i] items.
    int32_t* items
    double* scores
    int32_t* sources
    # Each worker has its own of these arrays.
    Scratch scratch
    Ballot ballot
    Scored* entries


cdef Status serve_rows(void* context, int64_t task, int worker) noexcept nogil:
    cdef Serving* job = <Serving*>context
    cdef const int64_t* indptr = job.rows.indptr
    cdef Scored* entries = <Scored*>for_worker(&job.scratch, job.entries, worker)
    cdef Ballot ballot
    ballot.votes = <Votes*>for_worker(&job.scratch, job.ballot.votes, worker)
    ballot.voted = <int32_t*>for_worker(&job.scratch, job.ballot.voted, worker)
    cdef int64_t row, i, at, k, length, first = first_row_of_part(job.rows, task, job.n_tasks)
    for row in range(first, first_row_of_part(job.rows, task + 1, job.n_tasks)):
        at, k, length = job.offsets[row], job.offsets[row + 1] - job.offsets[row], indptr[row + 1] - indptr[row]
        if score_basket(job.model, job.rows.indices + indptr[row], length, ballot, entries, k) < k:
            return BAD_INPUT
        for i in range(k):
            job.items[at + i], job.sources[at + i] = entries[i].item, entries[i].note
            job.scores[at + i] = entries[i].score
    atomic_add(&job.control.done, 1)
    return OK


cdef bint are_links_valid(const Model* model) noexcept nogil:
    cdef bint is_valid = True
    cdef Link link
    for link in model.links[:model.starts[model.n_items]]:
        is_valid &= (link.other >= 0) & (link.other < model.n_items) & (link.strength > 0)
    return is_valid


cdef class LinkTable:
    """The arrays of strongest_links, each item's divisor of its score, and the items that may fill a gap, best first.

    Threads may share it.
    """

    cdef Model model
    cdef object held
    # for_one keeps these, since clearing them anew would take longer than the basket. The GIL guards them.
    cdef Scratch scratch
    cdef Ballot ballot

    def __cinit__(self, head_starts, starts, links, divisors, best_sellers):
        cdef int64_t n = len(head_starts)
        scales = 1 / (divisors * <double>WHOLE_STRENGTH)
        self.held = head_starts, starts, links, scales, best_sellers
        self.model = Model(
            n, int64s(starts, n + 1), <Link*>int32s(links, 3 * len(links)), int32s(head_starts, n), doubles(scales, n),
            ids_below(best_sellers, n), len(best_sellers),
        )
        cdef bint is_valid = rises_from_zero(self.model.starts, n, len(links)) and np.isfinite(scales).all()
        if not (is_valid and are_links_valid(&self.model)):
            raise ValueError("a link is out of range")
        self.scratch = new_scratch()
        plan_ballot(&self.scratch, &self.ballot, n)
        if not allocate_zeroed_scratch(&self.scratch, 1):
            raise MemoryError

    def __dealloc__(self):
        release(self.scratch.block)

    def for_one(self, list item_ids not None, int64_t n_wanted):
        """The best items for a basket, as (item, score, source, count). A best seller has the source -1."""
        cdef int64_t i, n, length = len(item_ids), k = max(0, min(n_wanted, self.model.n_items))
        cdef int32_t* basket = NULL
        cdef Scored* entries = NULL
        cdef int32_t* counts = NULL
        cdef Scratch scratch = new_scratch()
        plan_array(&scratch, &basket, length, sizeof(int32_t))
        plan_array(&scratch, &entries, shortlist_room(k), sizeof(Scored))
        plan_array(&scratch, &counts, k, sizeof(int32_t))
        if not allocate_scratch(&scratch, 1):
            raise MemoryError
        try:
            for i in range(length):
                basket[i] = item_ids[i]
                if not 0 <= basket[i] < self.model.n_items:
                    raise IndexError("an item is out of range")
            n = score_basket(&self.model, basket, length, self.ballot, entries, k)
            find_counts(&self.model, entries, n, self.ballot.votes, counts)
            return [(entries[i].item, entries[i].score, entries[i].note, counts[i]) for i in range(n)]
        finally:
            release(scratch.block)

    def for_many(self, Database database not None, offsets, Run run not None):
        """(items, scores, sources), of which row i of the database has those from offsets[i] to offsets[i + 1].

        There must be that many items for it.
        """
        cdef Serving job
        cdef int64_t n_rows = database.rows.n_rows
        job.model, job.rows, job.control = &self.model, &database.rows, run.begin()
        job.offsets = int64s(offsets, n_rows + 1)
        cdef int64_t total = job.offsets[n_rows]
        if database.rows.n_items != self.model.n_items or not rises_from_zero(job.offsets, n_rows, total):
            raise ValueError("the rows have other items than the links, or an offset falls")
        found = new_array(total, np.int32), new_array(total, np.float64), new_array(total, np.int32)
        job.items, job.scores, job.sources = int32s(found[0], 0), doubles(found[1], 0), int32s(found[2], 0)
        cdef double n_followed = np.diff(self.held[1]) @ database.item_counts
        cdef double cycles = LINK_CYCLES * n_followed + <double>CHOICE_CYCLES * (total + n_rows)
        job.n_tasks = job.control.total = 1 + <int64_t>min(cycles / TASK_CYCLES, <double>n_rows)
        cdef int n_workers = workers_for(job.control, cycles)
        cdef Status status
        job.scratch = new_scratch()
        plan_ballot(&job.scratch, &job.ballot, self.model.n_items)
        plan_array(&job.scratch, &job.entries, shortlist_room(np.diff(offsets).max(initial=0)), sizeof(Scored))
        if not allocate_zeroed_scratch(&job.scratch, n_workers):
            run.check(NO_MEMORY)
        with nogil:
            status = run_tasks(job.control, serve_rows, &job, job.n_tasks, n_workers)
        release(job.scratch.block)
        run.check(status)
        return found


def draw_below(limits, uint64_t seed, uint64_t n_drawn):
    """For each of these positive int64, a whole number below it, at random. The draws follow `n_drawn` earlier ones."""
    cdef int64_t i, n = len(limits)
    drawn = np.empty(n, np.int64)
    cdef int64_t* out = int64s(drawn, n)
    cdef const int64_t* limit = int64s(limits, n)
    with nogil:
        for i in range(n):
            out[i] = draw(seed, n_drawn + i, limit[i])
    return drawn
