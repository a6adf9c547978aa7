"""Deciding whether a rule is wanted, and whether a longer one could be.

More items never add hits, so the best that can follow a rule is its hits with no misses (Morishita and Sese). The
cutoff thus gives each consequent a minimum count of its own.
"""

from libc.math cimport expm1
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, Control, fail
from lshfim._kernels.data cimport sort_ids
from lshfim._kernels.search cimport Mark, Worker, take


cdef void update_cutoff(Judge* judge, Control* control) noexcept nogil:
    fail(control, copy_cutoff(judge.ranking, &judge.cutoff))
    judge.least_phi_squared = expm1(judge.cutoff.rule.score / (2 * judge.criteria.rows.n_rows)) * (1 - 1e-6)


cdef int compare_best_case(const Judge* judge, int64_t consequent, int64_t hits) noexcept nogil:
    """With the cutoff, for a rule of the same size."""
    cdef double score = score_of(judge.criteria.measure, Table(judge.criteria.rows.n_rows, consequent, hits, 0))
    cdef Rule rule = Rule(score, <int32_t>hits, 0, 0, judge.cutoff.rule.size, 0)
    return compare_ranks(&rule, &judge.cutoff.rule) if score else 1


cdef void find_need(const Judge* judge, int64_t consequent, Need* need) noexcept nogil:
    cdef int64_t middle, low = judge.criteria.min_count, high = consequent
    need.consequent, need.version = consequent, judge.cutoff.version
    need.hits[0] = need.hits[1] = consequent + 1
    if low > high or <double>judge.criteria.rows.n_rows / consequent < judge.criteria.min_lift:
        return
    if compare_best_case(judge, consequent, high) > 0:
        return
    if compare_best_case(judge, consequent, low) <= 0:
        high = low
    while low < high:
        middle = (low + high) // 2
        if compare_best_case(judge, consequent, middle) > 0:
            low = middle + 1
        else:
            high = middle
    need.hits[0], need.hits[1] = low, low + (compare_best_case(judge, consequent, low) == 0)


cdef double judge_closely(Judge* judge, Worker* worker, int32_t last_item, int32_t consequent, Table table,
                          double best_part) noexcept nogil:
    """Returns the best score that is now known among the rule and its parts."""
    cdef const Criteria* criteria = &judge.criteria
    cdef int32_t size = <int32_t>worker.path.length + 1
    cdef double score = score_of(criteria.measure, table), better_part = 0
    cdef Rule rule = Rule(score, <int32_t>table.hits, <int32_t>table.misses, consequent, size, 0)
    worker.effort += 200
    if (
        (criteria.non_redundant and is_as_good(criteria.measure, best_part, score))
        or compare_ranks(&rule, &judge.cutoff.rule) > 0
        or score_of(CONFIDENCE, table) < criteria.min_confidence or score_of(LIFT, table) < criteria.min_lift
    ):
        return max(score, best_part)
    cdef Mark mark = worker.space.arena.mark
    cdef int32_t* antecedent = <int32_t*>take(&worker.space.arena, size, sizeof(int32_t))
    if antecedent == NULL:
        fail(worker.space.control, NO_MEMORY)
        return score
    memcpy(antecedent, worker.path.entries, (size - 1) * sizeof(int32_t))
    antecedent[size - 1] = last_item
    sort_ids(antecedent, size)
    if not comes_after(&rule, antecedent, &judge.cutoff.rule, <int32_t*>judge.cutoff.item_ids.data):
        if criteria.non_redundant and size > 1:
            better_part = find_better_part(&judge.parts, worker, criteria.measure, &rule, antecedent)
        if not better_part:
            add_rule(judge.ranking, rule, antecedent, worker.space.control)
            judge_of(worker)
    worker.space.arena.mark = mark
    return max(score, better_part)
