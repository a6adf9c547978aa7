"""Holding the best k rules. They gather unsorted. Once they are a quarter more than k, the worst are dropped."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_MANY,
    Buffer,
    Control,
    Monitor,
    Status,
    allocate,
    atomic_store,
    checkpoint,
    fail,
    lock,
    merge_sort,
    monitor_destroy,
    monitor_init,
    release,
    reserve,
    room_for,
    unlock,
)


cdef enum:
    STOP_CHECK_RULES = 1 << 16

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


cdef inline int compare_ranks(const Rule* a, const Rule* b) noexcept nogil:
    """Negative if a comes first: by score, then by hits, then by the shorter antecedent."""
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return b.hits - a.hits if a.hits != b.hits else a.size - b.size


cdef inline bint comes_after(const Rule* a, const int32_t* a_ids, const Rule* b, const int32_t* b_ids) noexcept nogil:
    """No two rules tie in this order, so the best k do not depend on who finds which first."""
    cdef int i, order = compare_ranks(a, b)
    if order:
        return order > 0
    if a.misses != b.misses:
        return a.misses > b.misses
    for i in range(a.size):
        if a_ids[a.start + i] != b_ids[b.start + i]:
            return a_ids[a.start + i] > b_ids[b.start + i]
    return a.consequent > b.consequent


cdef void open_ranking(RuleRanking* ranking, int64_t k, int64_t max_rules) noexcept nogil:
    """Its first cutoff comes after every rule with a positive score, and before all others."""
    memset(ranking, 0, sizeof(RuleRanking))
    ranking.k, ranking.max_rules = k, max_rules
    ranking.cutoff.rule.hits, ranking.cutoff.version = INT32_MAX, 1
    monitor_init(&ranking.monitor)


cdef void close_ranking(RuleRanking* ranking) noexcept nogil:
    release(ranking.rules.data)
    release(ranking.item_ids.data)
    release(ranking.cutoff.item_ids.data)
    monitor_destroy(&ranking.monitor)


cdef bint set_cutoff(Cutoff* cutoff, const Rule* rule, const int32_t* item_ids, int64_t version) noexcept nogil:
    if room_for(&cutoff.item_ids, rule.size, sizeof(int32_t)) == NULL:
        return False
    if rule.size:
        memcpy(cutoff.item_ids.data, item_ids + rule.start, rule.size * sizeof(int32_t))
    cutoff.rule = rule[0]
    cutoff.rule.start = 0
    atomic_store(&cutoff.version, version)
    return True


cdef Status copy_cutoff(RuleRanking* ranking, Cutoff* copy) noexcept nogil:
    cdef const Cutoff* cutoff = &ranking.cutoff
    lock(&ranking.monitor)
    cdef bint is_copied = set_cutoff(copy, &cutoff.rule, <int32_t*>cutoff.item_ids.data, cutoff.version)
    unlock(&ranking.monitor)
    return OK if is_copied else NO_MEMORY


cdef bint rule_follows(const void* a, const void* b, const void* item_ids) noexcept nogil:
    return comes_after(<const Rule*>a, <const int32_t*>item_ids, <const Rule*>b, <const int32_t*>item_ids)


cdef Status keep_first(RuleRanking* ranking, const Rule* ordered, Control* control) noexcept nogil:
    cdef int64_t i, n_ids = 0, n = min(ranking.k, ranking.rules.length)
    cdef Rule* rules = <Rule*>ranking.rules.data
    cdef int32_t* item_ids = <int32_t*>allocate(ranking.item_ids.length, sizeof(int32_t))
    if item_ids == NULL:
        return NO_MEMORY
    for i in range(n):
        if (i + 1) % STOP_CHECK_RULES == 0 and checkpoint(control) != OK:
            release(item_ids)
            return checkpoint(control)
        rules[i] = ordered[i]
        memcpy(item_ids + n_ids, <int32_t*>ranking.item_ids.data + rules[i].start, rules[i].size * sizeof(int32_t))
        rules[i].start = n_ids
        n_ids += rules[i].size
    release(ranking.item_ids.data)
    ranking.item_ids = Buffer(item_ids, n_ids, ranking.item_ids.length)
    ranking.rules.length = n
    if n == ranking.k and not set_cutoff(&ranking.cutoff, rules + n - 1, item_ids, ranking.cutoff.version + 1):
        return NO_MEMORY
    return OK


cdef Status settle(RuleRanking* ranking, Control* control) noexcept nogil:
    """Leave the best k in order, with their ids in the same order. No other thread may be adding."""
    if ranking.rules.length == 0:
        return OK
    cdef void* spare = allocate(ranking.rules.length, sizeof(Rule))
    if spare == NULL:
        return NO_MEMORY
    cdef const void* ordered = merge_sort(
        ranking.rules.data, spare, ranking.rules.length, sizeof(Rule), rule_follows, ranking.item_ids.data, control
    )
    cdef Status status = checkpoint(control) if ordered == NULL else keep_first(ranking, <const Rule*>ordered, control)
    release(spare)
    return status


cdef Status append_rule(RuleRanking* ranking, Rule rule, const int32_t* antecedent, Control* control) noexcept nogil:
    if ranking.k > ranking.max_rules and ranking.rules.length >= ranking.max_rules:
        return TOO_MANY
    if not (reserve(&ranking.rules, 1, sizeof(Rule)) and reserve(&ranking.item_ids, rule.size, sizeof(int32_t))):
        return NO_MEMORY
    rule.start = ranking.item_ids.length
    memcpy(<int32_t*>ranking.item_ids.data + rule.start, antecedent, rule.size * sizeof(int32_t))
    (<Rule*>ranking.rules.data)[ranking.rules.length] = rule
    ranking.rules.length += 1
    ranking.item_ids.length += rule.size
    if ranking.rules.length - ranking.k >= ranking.k // 4:
        return settle(ranking, control)
    return OK


cdef void add_rule(RuleRanking* ranking, Rule rule, const int32_t* antecedent, Control* control) noexcept nogil:
    """A failure goes to the control."""
    lock(&ranking.monitor)
    if fail(control, OK) == OK:  # a sort that was stopped has left the rules in disorder
        fail(control, append_rule(ranking, rule, antecedent, control))
    unlock(&ranking.monitor)
