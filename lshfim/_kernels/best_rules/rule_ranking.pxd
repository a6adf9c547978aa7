from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Buffer, Control, Monitor, Status


cdef struct Rule:
    double score
    int32_t hits
    int32_t misses
    int32_t consequent
    int32_t size  # of the antecedent
    int64_t start  # of the antecedent's ascending ids, in the array that goes with the rule

# The last rule that can still be among the best.
cdef struct Cutoff:
    Rule rule
    Buffer item_ids
    int64_t version  # how often it has risen

# The best k rules so far, and a few more that are yet to be dropped. Any threads may add to it.
cdef struct RuleRanking:
    int64_t k
    int64_t max_rules
    Monitor monitor  # guards the rest
    Buffer rules
    Buffer item_ids
    Cutoff cutoff

cdef void open_ranking(RuleRanking* ranking, int64_t k, int64_t max_rules) noexcept nogil
cdef void close_ranking(RuleRanking* ranking) noexcept nogil
cdef Status add_rule(RuleRanking* ranking, Rule rule, const int32_t* antecedent, Control* control) noexcept nogil
cdef Status settle(RuleRanking* ranking, Control* control) noexcept nogil
cdef Status copy_cutoff(RuleRanking* ranking, Cutoff* copy) noexcept nogil


cdef inline int compare_ranks(const Rule* a, const Rule* b) noexcept nogil:
    """Negative if a comes first: by score, then by hits, then by the shorter antecedent."""
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return b.hits - a.hits if a.hits != b.hits else a.size - b.size


cdef inline bint comes_after(const Rule* a, const int32_t* a_ids, const Rule* b, const int32_t* b_ids) noexcept nogil:
    """No two rules tie in this order, so the best k do not depend on who finds which first."""
    cdef int i, order = compare_ranks(a, b)
    if order or a.misses != b.misses:
        return (order or a.misses - b.misses) > 0
    for i in range(a.size):
        if a_ids[a.start + i] != b_ids[b.start + i]:
            return a_ids[a.start + i] > b_ids[b.start + i]
    return a.consequent > b.consequent
