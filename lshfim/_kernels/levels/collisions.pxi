"""Which of some listed pairs collide often enough under an LSH family.

Tables are used in rounds of growing size. A pair that has collided enough leaves, and an itemset is hashed only
while one of its pairs is left, so pairs that all collide stop early with the same outcome.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Run, Status, allocate, release, run_tasks, uint8s, workers_for
from lshfim._kernels.counting cimport RowIndex
from lshfim._kernels.data cimport ids_below

import numpy as np


cdef enum:
    PAIR_TASK_CYCLES = 1 << 18
    FIRST_ROUND_TABLES = 4

cdef struct OpenPair:
    int32_t[N_SIDES] members
    int32_t number  # in the caller's list
    int32_t missing  # how many more collisions it needs

cdef struct PairTest:
    Keys keys
    OpenPair* pairs  # those that are not settled
    int64_t n_pairs
    int64_t n_tasks
    int32_t* marks  # for each member: its sides as bits, and then its new number
    uint8_t* passed


cdef void mark_sides(PairTest* job, int64_t n_members) noexcept nogil:
    cdef int64_t i
    memset(job.marks, 0, n_members * sizeof(int32_t))
    for i in range(job.n_pairs):
        job.marks[job.pairs[i].members[STORED]] |= 1 << STORED
        job.marks[job.pairs[i].members[QUERY]] |= 1 << QUERY


cdef void renumber_members(PairTest* job) noexcept nogil:
    cdef int64_t i
    cdef int side
    for i in range(job.n_pairs):
        for side in range(N_SIDES):
            job.pairs[i].members[side] = job.marks[job.pairs[i].members[side]]


cdef void drop_settled(PairTest* job, int64_t tables_left) noexcept nogil:
    """Drop the pairs that have passed or no longer can, and the members with no pair left."""
    cdef int64_t i, kept = 0
    for i in range(job.n_pairs):
        job.passed[job.pairs[i].number] = job.pairs[i].missing <= 0
        job.pairs[kept] = job.pairs[i]
        kept += 0 < job.pairs[i].missing <= tables_left  # no branch to mispredict
    job.n_pairs = kept
    mark_sides(job, job.keys.n_members)
    kept = 0
    for i in range(job.keys.n_members):
        if job.marks[i]:
            job.keys.members[kept] = job.keys.members[i]
            job.marks[i] = <int32_t>kept
            kept += 1
    job.keys.n_members = kept
    renumber_members(job)


cdef Status compare_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    cdef const uint64_t* stored
    cdef const uint64_t* wanted
    cdef int64_t i, table, n_tables = job.keys.family.round_tables
    cdef int32_t n_hits
    for i in range(job.n_pairs * task // job.n_tasks, job.n_pairs * (task + 1) // job.n_tasks):
        stored = job.keys.members[job.pairs[i].members[STORED]].keys[STORED]
        wanted = job.keys.members[job.pairs[i].members[QUERY]].keys[QUERY]
        n_hits = 0
        for table in range(n_tables):
            n_hits += stored[table] == wanted[table]
        job.pairs[i].missing -= n_hits
    return OK


cdef Status add_paired_members(PairTest* job, LevelView level, int64_t n_sets, Control* control) noexcept nogil:
    """Make a member of each itemset that is in a pair. The pairs name itemsets before, and members after."""
    cdef int64_t i
    cdef bint is_stored, is_query
    mark_sides(job, n_sets)
    for i in range(n_sets):
        if not job.marks[i]:
            continue
        is_stored, is_query = job.marks[i] >> STORED & 1, job.marks[i] >> QUERY & 1
        job.marks[i] = <int32_t>job.keys.n_members
        if not add_member(&job.keys, level.item_ids + i * level.size, level.size, level.counts[i], is_stored, is_query):
            return NO_MEMORY
    renumber_members(job)
    return read_members(&job.keys, level.index, control)


cdef Status test_in_rounds(PairTest* job, int64_t needed, Control* control) noexcept nogil:
    cdef int64_t wanted, n_tables, done = 0, total = job.keys.family.n_tables
    cdef Status status
    cdef double cycles
    while job.n_pairs:
        # No pair can pass in fewer tables than it needs collisions. After that, each round doubles the total.
        wanted = max(done, needed, <int64_t>FIRST_ROUND_TABLES)
        n_tables = min(tables_that_fit(job.keys.family, wanted, job.keys.n_members), total - done)
        status = hash_round(&job.keys, done, n_tables, control)
        if status != OK:
            return status
        cycles = job.n_pairs * (10.0 + n_tables)
        job.n_tasks = <int64_t>(1 + cycles / PAIR_TASK_CYCLES)
        status = run_tasks(control, compare_some, job, job.n_tasks, workers_for(control, cycles))
        if status != OK:
            return status
        done += n_tables
        drop_settled(job, total - done)
    return OK


def collide(Hasher hasher not None, RowIndex index, level, counts, queries, stored, int32_t needed, Run run not None):
    """Whether each pair of rows of the level collides in at least `needed` tables, and the reads that it took.

    The counts are those of the level's own itemsets, which the padding needs. No candidate is ever counted.
    The index is needed only if the family reads itemsets whole.
    """
    cdef int64_t i, reads, n = min(len(queries), len(stored))
    passed = np.zeros(n, np.uint8)
    if n == 0:
        return passed.view(bool), 0
    cdef const int32_t* query_rows = ids_below(queries, len(level))
    cdef const int32_t* stored_rows = ids_below(stored, len(level))
    # Only the itemsets from the first to the last that the pairs name are looked at.
    cdef int32_t first = min(queries.min(), stored.min()), n_spanned = max(queries.max(), stored.max()) + 1 - first
    cdef LevelView spanned = view_level(level, counts, index)
    spanned.item_ids += first * spanned.size
    spanned.counts += first
    cdef Control* control = run.begin()
    cdef Status status = NO_MEMORY
    cdef PairTest job
    memset(&job, 0, sizeof(PairTest))
    job.keys.family, job.passed, job.n_pairs = hasher.family, uint8s(passed, n), n
    with nogil:
        job.pairs = <OpenPair*>allocate(n, sizeof(OpenPair))
        job.marks = <int32_t*>allocate(n_spanned, sizeof(int32_t))
        if job.pairs != NULL and job.marks != NULL:
            for i in range(n):
                job.pairs[i].members[STORED] = stored_rows[i] - first
                job.pairs[i].members[QUERY] = query_rows[i] - first
                job.pairs[i].number, job.pairs[i].missing = <int32_t>i, needed
            status = add_paired_members(&job, spanned, n_spanned, control)
        if status == OK:
            status = test_in_rounds(&job, needed, control)
        reads = job.keys.reads
        release_keys(&job.keys)
        release(job.pairs)
        release(job.marks)
    run.check(status)
    return passed.view(bool), reads
