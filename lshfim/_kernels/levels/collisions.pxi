"""Which of some listed pairs collide often enough under an LSH family.

Tables are used in rounds of growing size. A pair that has collided enough leaves, and an itemset is hashed only
while one of its pairs is left, so pairs that all collide stop early with the same outcome.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate,
    int32s,
    int64s,
    release,
    run_tasks,
    uint8s,
    workers_for,
)
from lshfim._kernels.counting cimport Index, RowIndex
from lshfim._kernels.data cimport ids_below

import numpy as np


cdef enum:
    PAIR_TASK_CYCLES = 1 << 18

cdef struct Pair:
    int32_t[2] members  # on each side
    int32_t number  # in the list
    int32_t missing  # collisions

cdef struct PairTest:
    Keys keys
    Pair* pairs
    int64_t n_pairs
    int64_t n_tasks
    int32_t* marks  # for each member: its sides as bits, and then its new number
    uint8_t* passed


cdef int64_t mark_sides(PairTest* job, int64_t n_members) noexcept nogil:
    cdef int64_t i
    memset(job.marks, 0, n_members * sizeof(int32_t))
    for i in range(job.n_pairs):
        job.marks[job.pairs[i].members[STORED]] |= 1 << STORED
        job.marks[job.pairs[i].members[QUERY]] |= 1 << QUERY
    return n_members


cdef void renumber(PairTest* job) noexcept nogil:
    cdef int64_t i
    cdef int side
    for i in range(job.n_pairs):
        for side in range(2):
            job.pairs[i].members[side] = job.marks[job.pairs[i].members[side]]


cdef void drop_settled(PairTest* job, int64_t tables_left) noexcept nogil:
    """Drop the pairs that have passed or no longer can, and the members with no pair left."""
    cdef int64_t i, kept = 0
    for i in range(job.n_pairs):
        job.passed[job.pairs[i].number] = job.pairs[i].missing <= 0
        job.pairs[kept] = job.pairs[i]
        kept += 0 < job.pairs[i].missing <= tables_left
    job.n_pairs, kept = kept, 0
    for i in range(mark_sides(job, job.keys.n_members)):
        if job.marks[i]:
            job.keys.members[kept], job.marks[i] = job.keys.members[i], <int32_t>kept
            kept += 1
    job.keys.n_members = kept
    renumber(job)


cdef Status compare_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    cdef const uint64_t* stored
    cdef const uint64_t* wanted
    cdef int64_t i, table, n_tables = job.keys.family.round_tables
    cdef int32_t n_hits
    for i in range(job.n_pairs * task // job.n_tasks, job.n_pairs * (task + 1) // job.n_tasks):
        stored = job.keys.members[job.pairs[i].members[STORED]].keys[STORED]
        wanted, n_hits = job.keys.members[job.pairs[i].members[QUERY]].keys[QUERY], 0
        for table in range(n_tables):
            n_hits += stored[table] == wanted[table]
        job.pairs[i].missing -= n_hits
    return OK


cdef Status match(PairTest* job, const Index* index, int64_t needed, Control* control) noexcept nogil:
    cdef int64_t wanted, n_tables, done = 0, total = job.keys.family.n_tables
    cdef Status status = read_members(&job.keys, index, control)
    cdef double cycles
    while job.n_pairs and status == OK:
        # No pair can pass in fewer tables than it needs collisions. After that, each round doubles the total.
        wanted = max(done, needed, <int64_t>4)
        n_tables = min(tables_that_fit(job.keys.family, wanted, job.keys.n_members), total - done)
        status = hash_round(&job.keys, done, n_tables, control)
        cycles, done = job.n_pairs * (10.0 + n_tables), done + n_tables
        job.n_tasks = <int64_t>(1 + cycles / PAIR_TASK_CYCLES)
        if status == OK:
            status = run_tasks(control, compare_some, job, job.n_tasks, workers_for(control, cycles))
        drop_settled(job, total - done)
    return status


def collide(Hasher hasher not None, RowIndex index, level, counts, queries, stored, int32_t needed, Run run not None):
    """Whether each pair of rows of the level collides in at least `needed` tables, and the reads that it took.

    The counts are those of the level's own itemsets, which the padding needs. No candidate is ever counted.
    The index is needed only if the family reads itemsets whole.
    """
    cdef int64_t i, reads, n = min(len(queries), len(stored)), size = level.shape[1]
    passed = np.zeros(n, np.uint8)
    if n == 0:
        return passed.view(bool), 0
    cdef const int32_t* query_rows = ids_below(queries, len(level))
    cdef const int32_t* stored_rows = ids_below(stored, len(level))
    cdef int32_t first = min(queries.min(), stored.min()), n_spanned = max(queries.max(), stored.max()) + 1 - first
    cdef const int32_t* sets = int32s(level, 0) + first * size
    cdef const int64_t* own_counts = int64s(counts, len(level)) + first
    cdef const Index* rows = NULL if index is None else &index.index
    cdef Control* control = run.begin()
    cdef Status status = OK
    cdef PairTest job
    memset(&job, 0, sizeof(PairTest))
    job.keys.family, job.passed = hasher.family, uint8s(passed, n)
    with nogil:
        job.pairs, job.marks = <Pair*>allocate(n, sizeof(Pair)), <int32_t*>allocate(n_spanned, sizeof(int32_t))
        job.n_pairs = n if job.pairs != NULL and job.marks != NULL else 0
        for i in range(job.n_pairs):
            job.pairs[i].members[STORED], job.pairs[i].members[QUERY] = stored_rows[i] - first, query_rows[i] - first
            job.pairs[i].number, job.pairs[i].missing = <int32_t>i, needed
        for i in range(mark_sides(&job, n_spanned) if job.n_pairs else 0):
            if job.marks[i] and not add_member(&job.keys, sets + i * size, size, own_counts[i],
                                               job.marks[i] >> STORED & 1, job.marks[i] >> QUERY & 1):
                job.n_pairs = 0
            job.marks[i] = <int32_t>job.keys.n_members - 1
        renumber(&job)
        status = match(&job, rows, needed, control) if job.n_pairs else NO_MEMORY
        reads = job.keys.reads
        release_keys(&job.keys)
        release(job.pairs)
        release(job.marks)
    run.check(status)
    return passed.view(bool), reads
