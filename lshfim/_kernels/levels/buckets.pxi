"""Finding the pairs of itemsets that collide in enough tables, without listing the others.

Every table is matched first, which leaves each query with the buckets that it found. A query's partners are then the
members that are in enough of those.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    ceil_div,
    checkpoint,
    highest_bit,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.counting cimport RowIndex
from lshfim._kernels.data cimport ids_below

import numpy as np


cdef enum:
    FINDS_AHEAD = 8


@cython.final
cdef class Buckets:
    """The pairs of `queries` and `stored`, which are rows of the level; or with no `stored`, the pairs of `queries`.

    The counts are those of the level's own itemsets, which the padding needs. No candidate is ever counted.
    The index is needed only if the family reads itemsets whole. If the buckets that are kept come to more than
    `most_held` entries, which must be below 2^31, it gives no pair and sets `has_overflowed`.
    """

    cdef Matching job
    cdef int64_t n_members, n_tasks, next_query
    cdef int32_t needed
    cdef object level_rows
    cdef const int32_t* level_row_of  # each member
    cdef const int32_t** finds  # the lists that the queries found, query after query
    cdef int64_t* first_find  # of each query
    # hits[member] - floor is how often the query met the member, if that is positive. The floor rises with each
    # query, so the hits seldom need clearing.
    cdef uint32_t* hits
    cdef uint32_t floor
    cdef Run run
    cdef readonly int64_t reads
    cdef readonly bint has_overflowed

    def __cinit__(self, Hasher hasher not None, RowIndex index, level, counts, queries, stored, int32_t needed,
                  int64_t most_held, Run run not None):
        self.level_rows = np.concatenate([queries] if stored is None else [queries, stored])
        self.level_row_of, self.n_members = ids_below(self.level_rows, len(level)), len(self.level_rows)
        self.run, self.needed = run, max(needed, 1)
        cdef LevelView view = view_level(level, counts, index)
        cdef Control* control = run.begin()
        cdef Status status
        self.job.keys.family = hasher.family
        self.job.n_queries = len(queries)
        self.job.first_stored = 0 if stored is None else len(queries)
        with nogil:
            status = self.add_members(view, control)
            if status == OK:
                status = self.match_all_tables(most_held, control)
            self.reads = self.job.keys.reads
            release_keys(&self.job.keys)
            release(self.job.scratch.block)
            if self.has_overflowed:
                self.next_query = self.job.n_queries
            elif status == OK:
                status = self.sort_finds()
        run.check(status)

    def __dealloc__(self):
        cdef int64_t i
        for i in range(self.n_tasks):
            release(self.job.task_finds[i].finds.data)
            release(self.job.task_finds[i].lists.data)
        release(self.job.task_finds)
        release(self.first_find)
        release(self.finds)
        release(self.hits)

    cdef Status add_members(self, LevelView level, Control* control) noexcept nogil:
        cdef int64_t i, row
        for i in range(self.n_members):
            row = self.level_row_of[i]
            if not add_member(&self.job.keys, level.item_ids + row * level.size, level.size, level.counts[row],
                              i >= self.job.first_stored, i < self.job.n_queries):
                return NO_MEMORY
        return read_members(&self.job.keys, level.index, control)

    cdef int64_t n_held(self) noexcept nogil:
        cdef int64_t i, total = 0
        for i in range(self.n_tasks):
            total += self.job.task_finds[i].finds.length + self.job.task_finds[i].lists.length
        return total

    cdef Status match_all_tables(self, int64_t most_held, Control* control) noexcept nogil:
        """The caller releases the job's scratch."""
        cdef Matching* job = &self.job
        if self.n_members == 0:
            return OK
        cdef int64_t n_tables, done = 0, total = job.keys.family.n_tables
        cdef int64_t most_tables = min(tables_that_fit(job.keys.family, total, self.n_members), total)
        cdef int n_workers = workers_for(control, 20.0 * self.n_members * most_tables)
        cdef Status status
        job.sieve_bits = highest_bit(job.n_queries | 1) + SIEVE_BITS
        job.task_finds = <TaskFinds*>allocate_zeroed(ceil_div(most_tables, TASK_TABLES), sizeof(TaskFinds))
        if job.task_finds == NULL or not allocate_table_scratch(job, n_workers):
            return NO_MEMORY
        self.n_tasks = ceil_div(most_tables, TASK_TABLES)
        while done < total and not self.has_overflowed:
            n_tables = min(most_tables, total - done)
            status = hash_round(&job.keys, done, n_tables, control)
            if status != OK:
                return status
            status = run_tasks(control, match_tables, job, ceil_div(n_tables, TASK_TABLES), n_workers)
            if status != OK:
                return status
            done += n_tables
            self.has_overflowed = self.n_held() > most_held
        return OK

    cdef Status sort_finds(self) noexcept nogil:
        """A counting sort by query. Query q is counted in first_find[q + 2], and its cursor is first_find[q + 1]."""
        cdef TaskFinds* task
        cdef Find* find
        cdef int64_t i, j, n_queries = self.job.n_queries
        self.first_find = <int64_t*>allocate_zeroed(n_queries + 2, sizeof(int64_t))
        self.hits = <uint32_t*>allocate_zeroed(self.n_members, sizeof(uint32_t))
        if self.first_find == NULL or self.hits == NULL:
            return NO_MEMORY
        for i in range(self.n_tasks):
            task = self.job.task_finds + i
            for j in range(task.finds.length):
                self.first_find[(<Find*>task.finds.data)[j].query + 2] += 1
        for i in range(n_queries):
            self.first_find[i + 2] += self.first_find[i + 1]
        self.finds = <const int32_t**>allocate(self.first_find[n_queries + 1], sizeof(int32_t*))
        if self.finds == NULL:
            return NO_MEMORY
        for i in range(self.n_tasks):
            task = self.job.task_finds + i
            for j in range(task.finds.length):
                find = <Find*>task.finds.data + j
                self.finds[self.first_find[find.query + 1]] = <int32_t*>task.lists.data + find.start
                self.first_find[find.query + 1] += 1
            release(task.finds.data)
            task.finds = Buffer(NULL, 0, 0)
        return OK

    cdef int64_t list_partners(self, int64_t query, int32_t* partners) noexcept nogil:
        """Write the members that are in `needed` of the query's lists, and return their number."""
        cdef int64_t i, n = 0, n_finds = self.first_find[query + 1] - self.first_find[query]
        cdef const int32_t* member
        if self.floor + n_finds + self.needed >= 1LL << 32:
            self.floor = 0
            memset(self.hits, 0, self.n_members * sizeof(uint32_t))
        cdef uint32_t* hits = self.hits
        cdef uint32_t now, floor = self.floor, enough = floor + self.needed
        for i in range(self.first_find[query], self.first_find[query + 1]):
            member = self.finds[i]
            prefetch(self.finds[min(i + FINDS_AHEAD, self.first_find[query + 1] - 1)])
            while member[0] != END:
                hits[member[0]] = now = max(hits[member[0]], floor) + 1
                partners[n] = member[0]
                n += now == enough  # no branch to mispredict
                member += 1
        self.floor += <uint32_t>n_finds
        return n

    cdef Status fill(self, PairLists* pairs, int64_t wanted, Control* control) noexcept nogil:
        cdef const int32_t* level_row_of = self.level_row_of
        cdef int32_t* partners
        cdef int64_t i, n
        while self.next_query < self.job.n_queries and pairs.lefts.length < wanted:
            partners = room_for_partners(pairs, self.n_members)
            if partners == NULL:
                return NO_MEMORY
            n = self.list_partners(self.next_query, partners)
            for i in range(n):
                partners[i] = level_row_of[partners[i]]
            add_pairs(pairs, level_row_of[self.next_query], n)
            self.next_query += 1
            if checkpoint(control) != OK:
                break
        return checkpoint(control)

    @property
    def is_done(self):
        return self.next_query == self.job.n_queries

    def next_batch(self, int64_t wanted):
        """About `wanted` more pairs, as (query, stored) rows of the level. A query's pairs are together."""
        cdef PairLists pairs = PairLists(Buffer(NULL, 0, 0), Buffer(NULL, 0, 0))
        cdef Control* control = self.run.begin()
        cdef Status status
        with nogil:
            status = self.fill(&pairs, wanted, control)
        return hand_over_pairs(&pairs, status, self.run)
