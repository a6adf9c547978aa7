"""Deciding whether a rule is wanted, and whether a longer one could be.

More items never add hits, so the best that can follow a rule is its hits with no misses (Morishita and Sese). The
cutoff thus gives each consequent a minimum count of its own.
"""

from libc.math cimport INFINITY, expm1, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, Control, atomic_load, fail
from lshfim._kernels.data cimport Rows, sort_ids
from lshfim._kernels.search cimport Mark, Worker, take


cdef enum:
    KNOWN_NEEDS = 1024
    NEED_SLOTS = 4  # that one count may take. Two counts that shared their only slot would be found anew at each turn.
    N_BANDS = 1024

# Which rules are wanted.
cdef struct Criteria:
    const Rows* rows
    Measure measure
    int64_t min_count
    double min_confidence
    double min_lift
    const uint8_t* may_precede
    const uint8_t* may_follow
    int64_t max_size  # of an antecedent
    bint non_redundant
    bint sums_rows  # a dense root is searched as in summed_rows.pxi, and not one consequent at a time

# The fewest hits with which a rule for a consequent of this count could pass one version of the cutoff.
cdef struct Need:
    int64_t consequent
    int64_t version
    int64_t[2] hits  # if it is no longer than the cutoff's rule, and if it is

# The hits that each child of the root needs as a consequent, for a band of antecedents' counts: see summed_rows.pxi.
cdef struct Bars:
    uint64_t* starts  # for frequent_bits, group by group; made when first needed
    int n_planes
    int64_t version  # of the cutoff
    int64_t n_uses

# A search of a part of the tree, which ranks no rule: see forecasts.pxi.
cdef struct Sample:
    bint is_taken  # just now
    int64_t root_depth
    double deadline
    double unseen_seconds  # that the children which it has skipped would take
    int64_t n_draws

# One thread's copy of the cutoff, which may lag behind, and what follows from it.
cdef struct Judge:
    Criteria criteria
    RuleRanking* ranking
    Cutoff cutoff
    double least_phi_squared
    int64_t rarest  # no child of the root before this one can be a consequent any more
    bint has_met_max_size  # a rule of that size could have been extended
    PartCounter parts
    bint owes_forecast
    Sample sample
    Need[KNOWN_NEEDS + NEED_SLOTS] needs
    Bars[N_BANDS] bars


cdef inline Judge* judge_of(Worker* worker) noexcept nogil:
    """The worker's judge, with the latest cutoff."""
    cdef Judge* judge = <Judge*>worker.own
    if judge.cutoff.version != atomic_load(&judge.ranking.cutoff.version):
        update_cutoff(judge, worker.space.control)
    return judge


cdef inline Need* slot_for_need(const Judge* judge, Need* slots, int64_t consequent) noexcept nogil:
    """The first slot that has this count or is out of date, or else the last."""
    cdef int i
    for i in range(NEED_SLOTS):
        if slots[i].consequent == consequent or slots[i].version != judge.cutoff.version:
            break
    return slots + i


cdef inline int64_t hits_needed(Judge* judge, int64_t consequent, int64_t size) noexcept nogil:
    """The hits that a rule with `size` or more items needs, for a consequent of this count.

    If no such rule can be among the best, they are more than that count.
    """
    cdef Need* need = &judge.needs[<uint64_t>consequent % KNOWN_NEEDS]
    if need.consequent != consequent:
        need = slot_for_need(judge, need, consequent)
    if need.consequent != consequent or need.version != judge.cutoff.version:
        find_need(judge, consequent, need)
    return need.hits[size > judge.cutoff.rule.size]


cdef inline bint may_reach_cutoff(const Judge* judge, Table table) noexcept nogil:
    """A test with no logarithm. By Jensen's inequality, G is at most 2n ln(1 + φ²)."""
    cdef double excess = excess_of(table), a = table.hits + table.misses, n = table.n_rows, c = table.consequent
    if judge.criteria.measure != LOG_LIKELIHOOD:
        return excess > 0 and score_of(judge.criteria.measure, table) >= judge.cutoff.rule.score
    return excess * fabs(excess) > judge.least_phi_squared * (a * (n - a)) * (c * (n - c))


cdef inline bint may_be_ranked(const Judge* judge, Table table) noexcept nogil:
    """The test for a rule that will not be extended. Its score then matters only if it meets the thresholds."""
    cdef double a = (table.hits + table.misses) * (1 - 1e-9)
    return (
        table.hits >= judge.criteria.min_confidence * a
        and <double>table.hits * table.n_rows >= judge.criteria.min_lift * a * table.consequent
        and may_reach_cutoff(judge, table)
    )


cdef inline bint is_last_item(const Judge* judge, int64_t size) noexcept nogil:
    """Whether nothing needs to be known of the rules that extend an antecedent of this size."""
    return size == judge.criteria.max_size and judge.has_met_max_size


cdef inline bint extensions_are_redundant(Measure measure, Table table, double best_part) noexcept nogil:
    """The best that an extension can do is to keep all the hits and lose all the misses."""
    if table.misses == 0:
        return True
    table.misses = 0
    return best_part > 0 and is_as_good(measure, best_part, score_of(measure, table))


cdef inline double judge_rule(Judge* judge, Worker* worker, int32_t last_item, int32_t consequent, Table table,
                              double best_part) noexcept nogil:
    """Rank the rule whose antecedent is the path and one more item, and of whose parts one scores `best_part`.

    Returns the same for the rules that extend it, or INFINITY if none of those can be wanted. Scores below the cutoff
    may be left out. A failure goes to the worker's control.
    """
    cdef int64_t size = worker.path.length + 1
    if is_last_item(judge, size):
        if may_be_ranked(judge, table):
            judge_closely(judge, worker, last_item, consequent, table, best_part)
        return INFINITY
    if may_reach_cutoff(judge, table):
        best_part = judge_closely(judge, worker, last_item, consequent, table, best_part)
    if table.hits < hits_needed(judge, table.consequent, size + 1):
        return INFINITY
    if judge.criteria.non_redundant and extensions_are_redundant(judge.criteria.measure, table, best_part):
        return INFINITY
    if size < judge.criteria.max_size:
        return best_part
    judge.has_met_max_size = True
    return INFINITY


cdef void update_cutoff(Judge* judge, Control* control) noexcept nogil:
    fail(control, copy_cutoff(judge.ranking, &judge.cutoff))
    judge.least_phi_squared = expm1(judge.cutoff.rule.score / (2 * judge.criteria.rows.n_rows)) * (1 - 1e-6)


cdef int compare_best_case(const Judge* judge, int64_t consequent, int64_t hits) noexcept nogil:
    """Compare the cutoff with a rule of its size that has these hits and no misses. Negative if the rule is better."""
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
    need.hits[0] = need.hits[1] = low
    if compare_best_case(judge, consequent, low) == 0:  # a longer rule would lose the tie
        need.hits[1] += 1


cdef inline bint meets_thresholds(const Criteria* criteria, Table table) noexcept nogil:
    return score_of(CONFIDENCE, table) >= criteria.min_confidence and score_of(LIFT, table) >= criteria.min_lift


cdef double judge_closely(Judge* judge, Worker* worker, int32_t last_item, int32_t consequent, Table table,
                          double best_part) noexcept nogil:
    """Returns the best score that is now known among the rule and its parts."""
    cdef const Criteria* criteria = &judge.criteria
    cdef int32_t size = <int32_t>worker.path.length + 1
    cdef double score = score_of(criteria.measure, table), better_part = 0
    cdef Rule rule = Rule(score, <int32_t>table.hits, <int32_t>table.misses, consequent, size, 0)
    worker.effort += 200
    if criteria.non_redundant and is_as_good(criteria.measure, best_part, score):
        return max(score, best_part)
    if compare_ranks(&rule, &judge.cutoff.rule) > 0 or not meets_thresholds(criteria, table):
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
        # A round of pairs has no index, and there only a sample of a later round comes to longer rules.
        if criteria.non_redundant and size > 1 and judge.parts.index.rows != NULL:
            better_part = find_better_part(&judge.parts, worker, criteria.measure, &rule, antecedent)
        if not better_part and not judge.sample.is_taken:
            add_rule(judge.ranking, rule, antecedent, worker.space.control)
            judge_of(worker)  # takes up the new cutoff
    worker.space.arena.mark = mark
    return max(score, better_part)
