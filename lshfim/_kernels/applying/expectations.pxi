"""How many rows chance would give both sides of a split, among rows of like size; and the evidence against chance.

docs/methods.md derives both.
"""

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport OK, Control, Run, Status, ceil_div, doubles, int32s, run_tasks, workers_for
from lshfim._kernels.data cimport Database, Sets, ids_below, view_sets

import numpy as np


cdef enum:
    TASK_SPLITS = 1 << 11

cdef struct Strata:
    int64_t n
    const int32_t* item_counts  # n for each item
    const double* row_shares  # one over the rows of each
    const double* kappas

cdef struct Splitting:
    Strata strata
    Sets sets
    const int32_t* by_stratum  # strata.n for each set
    int64_t n_splits
    const int32_t* lefts  # each split's sets
    const int32_t* rights
    const int32_t* wholes
    double* expected
    double* evidence


def count_by_stratum(Database database not None, strata, int64_t n_strata):
    """An int32 table with each item's rows in each stratum. `strata` has an int32 for each row."""
    if len(strata) != database.rows.n_rows:
        raise ValueError("each row needs a stratum")
    table = np.zeros((database.rows.n_items, n_strata), np.int32)
    cdef const int32_t* stratum_of = ids_below(strata, n_strata)
    cdef int32_t* counts = int32s(table, 0)
    cdef int64_t row
    cdef int32_t item
    with nogil:
        for row in range(database.rows.n_rows):
            for item in database.rows.indices[database.rows.indptr[row]:database.rows.indptr[row + 1]]:
                counts[item * n_strata + stratum_of[row]] += 1
    return table


cdef inline double evidence_of(double observed, double expected, double most) noexcept nogil:
    """The G statistic of `observed` successes in `most` trials. It is 0 for no more than is expected."""
    if observed <= expected:
        return 0
    cdef double half = observed * log(observed / max(expected, 1e-300))
    if observed < most:
        half += (most - observed) * log((most - observed) / (most - expected))
    return max(2 * half, 0)  # rounding may leave a little less


cdef inline double absence_of(const Splitting* job, int32_t number, int64_t stratum) noexcept nogil:
    """The sum of 1 - p over a set's items."""
    cdef int64_t first = job.sets.offsets[number], end = job.sets.offsets[number + 1], n_held = 0
    cdef int32_t item
    for item in job.sets.item_ids[first:end]:
        n_held += job.strata.item_counts[item * job.strata.n + stratum]
    return (end - first) - n_held * job.strata.row_shares[stratum]


cdef void judge_split(const Splitting* job, int64_t split) noexcept nogil:
    cdef const int32_t* left = job.by_stratum + job.lefts[split] * job.strata.n
    cdef const int32_t* right = job.by_stratum + job.rights[split] * job.strata.n
    cdef const int32_t* whole = job.by_stratum + job.wholes[split] * job.strata.n
    cdef int64_t stratum, n_left = 0, n_right = 0, n_both = 0
    cdef double pull, expected = 0
    for stratum in range(job.strata.n):
        n_left, n_right, n_both = n_left + left[stratum], n_right + right[stratum], n_both + whole[stratum]
        if left[stratum] == 0 or right[stratum] == 0:
            continue
        pull = absence_of(job, job.lefts[split], stratum) * absence_of(job, job.rights[split], stratum)
        pull = max(1 + job.strata.kappas[stratum] * pull, 0)
        expected += <double>left[stratum] * right[stratum] * job.strata.row_shares[stratum] * pull
    job.expected[split] = expected
    job.evidence[split] = evidence_of(n_both, expected, min(n_left, n_right))


cdef Status judge_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Splitting* job = <const Splitting*>context
    cdef int64_t split
    for split in range(task * TASK_SPLITS, min((task + 1) * TASK_SPLITS, job.n_splits)):
        judge_split(job, split)
    return OK


def judge_splits(item_counts, row_shares, kappas, offsets, item_ids, by_stratum, splits, Run run not None):
    """The expected count and the evidence of each split.

    The first three are the strata's. `by_stratum` has the counts of the sets. The three rows of the int32 `splits` are
    positions among those sets: of the left sides, of the right sides, and of both together.
    """
    cdef Splitting job
    cdef int64_t n_strata = len(kappas), n = splits.shape[1]
    job.strata = Strata(
        n_strata, int32s(item_counts, len(item_counts) * n_strata), doubles(row_shares, n_strata), doubles(kappas, 0)
    )
    job.sets = view_sets(offsets, item_ids, len(item_counts))
    job.by_stratum, job.n_splits = int32s(by_stratum, job.sets.n * n_strata), n
    lefts, rights, wholes = splits
    job.lefts, job.rights = ids_below(lefts, job.sets.n), ids_below(rights, job.sets.n)
    job.wholes = ids_below(wholes, job.sets.n)
    expected, evidence = np.empty(n), np.empty(n)
    job.expected, job.evidence = doubles(expected, 0), doubles(evidence, 0)
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = run_tasks(
            control, judge_some, &job, ceil_div(n, TASK_SPLITS), workers_for(control, 20.0 * n * n_strata)
        )
    run.check(status)
    return expected, evidence
