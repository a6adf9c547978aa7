from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim._kernels.base cimport Control, atomic_load
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport Worker


cdef enum:
    KNOWN_NEEDS = 512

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

# The fewest hits with which a rule for a consequent of this count could pass one version of the cutoff.
cdef struct Need:
    int64_t consequent
    int64_t version
    int64_t[2] hits  # if it is no longer than the cutoff's rule, and if it is

# One thread's copy of the cutoff, which may lag behind, and what follows from it.
cdef struct Judge:
    Criteria criteria
    RuleRanking* ranking
    Cutoff cutoff
    double least_phi_squared
    int64_t rarest  # no child of the root before this one can be a consequent any more
    bint has_met_max_size  # a rule of that size could have been extended
    PartCounter parts
    Need[KNOWN_NEEDS] needs

cdef void update_cutoff(Judge* judge, Control* control) noexcept nogil
cdef void find_need(const Judge* judge, int64_t consequent, Need* need) noexcept nogil
cdef double judge_closely(Judge* judge, Worker* worker, int32_t last_item, int32_t consequent, Table table,
                          double best_part) noexcept nogil


cdef inline Judge* judge_of(Worker* worker) noexcept nogil:
    """The worker's judge, with the latest cutoff."""
    cdef Judge* judge = <Judge*>worker.own
    if judge.cutoff.version != atomic_load(&judge.ranking.cutoff.version):
        update_cutoff(judge, worker.space.control)
    return judge


cdef inline int64_t hits_needed(Judge* judge, int64_t consequent, int64_t size) noexcept nogil:
    """By a rule with `size` or more items, for a consequent of this count. It passes that count if none can do."""
    cdef Need* need = &judge.needs[consequent % KNOWN_NEEDS]
    if need.consequent != consequent or need.version != judge.cutoff.version:
        find_need(judge, consequent, need)
    return need.hits[size > judge.cutoff.rule.size]


cdef inline bint may_reach_cutoff(const Judge* judge, Table table) noexcept nogil:
    """A test with no logarithm. By Jensen's inequality, G is at most 2n ln(1 + φ²)."""
    cdef double excess = excess_of(table), a = table.hits + table.misses, n = table.n_rows, c = table.consequent
    if judge.criteria.measure != LOG_LIKELIHOOD:
        return excess > 0 and score_of(judge.criteria.measure, table) >= judge.cutoff.rule.score
    return excess > 0 and excess * excess >= judge.least_phi_squared * (a * (n - a)) * (c * (n - c))


cdef inline bint may_be_ranked(const Judge* judge, Table table) noexcept nogil:
    """For a rule that will not be extended, whose score therefore matters only if it is confident enough."""
    cdef double least_hits = judge.criteria.min_confidence * (table.hits + table.misses)
    return table.hits >= least_hits * (1 - 1e-9) and may_reach_cutoff(judge, table)


cdef inline double judge_rule(Judge* judge, Worker* worker, int32_t last_item, int32_t consequent, Table table,
                              double best_part) noexcept nogil:
    """Rank the rule whose antecedent is the path and one more item, and of whose parts one scores `best_part`.

    Returns the same for the rules that extend it, or INFINITY if none of those can be wanted. Scores below the cutoff
    may be left out. A failure goes to the worker's control.
    """
    cdef int64_t size = worker.path.length + 1
    cdef bint is_last = size == judge.criteria.max_size and judge.has_met_max_size
    if may_be_ranked(judge, table) if is_last else may_reach_cutoff(judge, table):
        best_part = judge_closely(judge, worker, last_item, consequent, table, best_part)
    if is_last:
        return INFINITY
    if table.hits < hits_needed(judge, table.consequent, size + 1):
        return INFINITY
    if judge.criteria.non_redundant and (table.misses == 0 or (best_part and is_as_good(
        judge.criteria.measure, best_part,
        score_of(judge.criteria.measure, Table(table.n_rows, table.consequent, table.hits, 0)),
    ))):
        return INFINITY
    if size < judge.criteria.max_size:
        return best_part
    judge.has_met_max_size = True
    return INFINITY
