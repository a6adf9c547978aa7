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

# One side of a split.
cdef struct Side:
    const int32_t* counts  # in each stratum
    const int32_t* items
    int64_t n_items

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


def sum_variances(item_counts, n_rows):
    """For each stratum, with v = p(1 - p) for each item: V, which is Σv; and V² - Σv², with no digits cancelled."""
    cdef int64_t item, stratum, n_items = item_counts.shape[0], n = len(n_rows)
    sums, products = np.zeros(n), np.zeros(n)
    cdef const int32_t* counts = int32s(item_counts, n_items * n)
    cdef const double* rows = doubles(n_rows, n)
    cdef double* total = doubles(sums, n)
    cdef double* of_pairs = doubles(products, n)
    cdef double spread
    with nogil:
        for item in range(n_items):
            for stratum in range(n):
                spread = counts[item * n + stratum] * (rows[stratum] - counts[item * n + stratum])
                of_pairs[stratum] += spread * total[stratum]
                total[stratum] += spread
    squares = n_rows * n_rows
    return sums / squares, 2 * products / (squares * squares)


cdef inline double evidence_of(double observed, double expected, double most) noexcept nogil:
    """The G statistic of `observed` successes in `most` trials. It is 0 for no more than is expected."""
    if observed <= expected:
        return 0
    cdef double half = observed * log(observed / max(expected, 1e-300))
    if observed < most:
        half += (most - observed) * log((most - observed) / (most - expected))
    return max(2 * half, 0)  # rounding may leave a little less


cdef inline Side side_of_item(const Strata* strata, const int32_t* item) noexcept nogil:
    return Side(strata.item_counts + item[0] * strata.n, item, 1)


cdef inline Side side_of_set(const Splitting* job, int64_t number) noexcept nogil:
    cdef int64_t first = job.sets.offsets[number], end = job.sets.offsets[number + 1]
    return Side(job.by_stratum + number * job.strata.n, job.sets.item_ids + first, end - first)


cdef inline int64_t count_of(const Strata* strata, Side side) noexcept nogil:
    cdef int64_t stratum, count = 0
    for stratum in range(strata.n):
        count += side.counts[stratum]
    return count


cdef inline double absence_of(const Strata* strata, Side side, int64_t stratum) noexcept nogil:
    """The sum of 1 - p over a side's items."""
    cdef int64_t n_held = 0
    cdef int32_t item
    for item in side.items[:side.n_items]:
        n_held += strata.item_counts[item * strata.n + stratum]
    return side.n_items - n_held * strata.row_shares[stratum]


cdef inline double expected_of(const Strata* strata, Side left, Side right) noexcept nogil:
    """Swapping the sides changes no bit of it."""
    cdef double pull, expected = 0
    cdef int64_t stratum
    for stratum in range(strata.n):
        if left.counts[stratum] == 0 or right.counts[stratum] == 0:
            continue
        pull = absence_of(strata, left, stratum) * absence_of(strata, right, stratum)
        pull = max(1 + strata.kappas[stratum] * pull, 0)
        expected += <double>left.counts[stratum] * right.counts[stratum] * strata.row_shares[stratum] * pull
    return expected


cdef void judge_split(const Splitting* job, int64_t split) noexcept nogil:
    cdef Side left = side_of_set(job, job.lefts[split]), right = side_of_set(job, job.rights[split])
    cdef int64_t most = min(count_of(&job.strata, left), count_of(&job.strata, right))
    cdef int64_t count = count_of(&job.strata, side_of_set(job, job.wholes[split]))
    job.expected[split] = expected_of(&job.strata, left, right)
    job.evidence[split] = evidence_of(count, job.expected[split], most)


cdef Status judge_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Splitting* job = <const Splitting*>context
    cdef int64_t split
    for split in range(task * TASK_SPLITS, min((task + 1) * TASK_SPLITS, job.n_splits)):
        judge_split(job, split)
    return OK


cdef Strata view_strata(strata, int64_t n_items) except *:
    cdef int64_t n = len(strata.kappas)
    return Strata(n, int32s(strata.item_counts, n_items * n), doubles(strata.row_shares, n), doubles(strata.kappas, n))


def judge_splits(strata, offsets, item_ids, by_stratum, splits, Run run not None):
    """The expected count and the evidence of each split.

    `by_stratum` has the counts of the sets. The three rows of the int32 `splits` are positions among those sets: of the
    left sides, of the right sides, and of both together.
    """
    cdef Splitting job
    cdef int64_t n_items = len(strata.item_counts), n_strata = len(strata.kappas), n = splits.shape[1]
    job.strata, job.sets = view_strata(strata, n_items), view_sets(offsets, item_ids, n_items)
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
