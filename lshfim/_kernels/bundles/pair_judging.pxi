"""Deciding whether a pair is among the best bundles, by ever dearer tests. docs/methods.md derives the bounds."""

from libc.math cimport INFINITY, M_E, exp, log
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, allocate_zeroed, atomic_load_double
from lshfim._kernels.counting cimport LISTING_SLACK, Index, list_holding
from lshfim._kernels.search cimport Mark, Worker, spend, take


cdef enum:
    MAX_STRATA = 128  # four for each doubling of a row's size
    REMEMBERED_COUNTS = 256

# What the workers share.
cdef struct PairCriteria:
    Strata strata
    double effective_rows  # a pair with this count c is expected at least c² / effective_rows times
    int64_t min_count
    double min_lift
    double min_evidence
    const int32_t* groups  # of each item, or NULL. A negative one is the item's own.
    const int32_t* customers  # of each row, or NULL
    int64_t n_customer_slots
    const Index* index
    PairRanking ranking

# A stratum in which the first item of the pairs occurs.
cdef struct OwnStratum:
    int64_t number
    double rate
    double pull  # κ(1 - p)
    double row_share

# One worker's state.
cdef struct PairJudge:
    double cutoff  # no pair with less evidence is wanted
    int64_t floor  # nor one with a lower count
    double[REMEMBERED_COUNTS] most_expected  # by count, at this cutoff; 0 until it is needed
    int32_t item  # the first of the pairs being judged
    int64_t n_strata
    OwnStratum[MAX_STRATA] strata
    int64_t* last_seen  # see count_new_customers
    int64_t turn


cdef inline double margin() noexcept nogil:
    """A bound is loosened by this factor, which is far beyond any rounding."""
    return 1 + 1e-9


cdef int64_t fewest_rows(const PairCriteria* criteria, double cutoff, int64_t count) noexcept nogil:
    """The least count, from this one on, whose evidence can reach the cutoff. That is at most 2c·ln(rows / c)."""
    while cutoff > 0 and 2 * count * log(criteria.effective_rows / count) * margin() < cutoff:
        if count * M_E > criteria.effective_rows:  # the bound falls from here on
            return INT32_MAX
        count += 1
    return count


cdef void follow_cutoff(Worker* worker) noexcept nogil:
    cdef const PairCriteria* criteria = <const PairCriteria*>worker.search
    cdef PairJudge* judge = <PairJudge*>worker.own
    cdef double cutoff = max(criteria.min_evidence, atomic_load_double(&criteria.ranking.cutoff_bits))
    if cutoff > judge.cutoff:
        judge.cutoff = cutoff
        judge.floor = fewest_rows(criteria, cutoff, max(judge.floor, worker.floor))
        memset(judge.most_expected, 0, sizeof(judge.most_expected))


cdef void start_item(const Strata* strata, PairJudge* judge, int32_t item) noexcept nogil:
    """The largest rows come first, since they add the most to an expected count."""
    cdef int64_t stratum
    cdef double rate
    judge.item, judge.n_strata = item, 0
    for stratum in range(strata.n - 1, -1, -1):
        rate = strata.item_counts[item * strata.n + stratum] * strata.row_shares[stratum]
        judge.strata[judge.n_strata] = OwnStratum(
            stratum, rate, strata.kappas[stratum] * (1 - rate), strata.row_shares[stratum]
        )
        judge.n_strata += rate > 0


cdef inline double most_expected(const PairCriteria* criteria, PairJudge* judge, int64_t count) noexcept nogil:
    """With more than this, a pair lacks the lift; or the evidence, which is at most 2c·ln(c / E).

    High counts are few, and are held to the lift alone.
    """
    if count >= REMEMBERED_COUNTS:
        return count * margin() / criteria.min_lift if criteria.min_lift > 0 else INFINITY
    if judge.most_expected[count] == 0:
        judge.most_expected[count] = count * margin() / criteria.min_lift if criteria.min_lift > 0 else INFINITY
        if judge.cutoff > 0:
            judge.most_expected[count] = min(
                judge.most_expected[count], count * margin() * exp(-judge.cutoff / (2 * count)) + 1e-290
            )
    return judge.most_expected[count]


cdef inline bint may_reach_cutoff(const PairCriteria* criteria, PairJudge* judge, int32_t other, int64_t count,
                                  int64_t most) noexcept nogil:
    """Most pairs fail after a stratum or two, as no stratum's share of the expected count is negative."""
    cdef const int32_t* others = criteria.strata.item_counts + other * criteria.strata.n
    cdef double expected = 0, limit = most_expected(criteria, judge, count)
    cdef const OwnStratum* own
    cdef int64_t i
    for i in range(judge.n_strata):
        own = judge.strata + i
        # The small constant covers the rounding of a factor that is nearly 0.
        expected += own.rate * others[own.number] * max(
            1 + own.pull * (1 - others[own.number] * own.row_share) - 1e-9, 0
        )
        if expected > limit:
            return False
    return evidence_of(count, expected / margin(), most) * margin() >= judge.cutoff


cdef int64_t count_customers(Worker* worker, const PairCriteria* criteria, Pair pair) noexcept nogil:
    """Returns -1 if memory ran out."""
    cdef Mark mark = worker.space.arena.mark
    cdef int32_t* rows = <int32_t*>take(&worker.space.arena, pair.count + LISTING_SLACK, sizeof(int32_t))
    cdef int32_t[2] items = [pair.low, pair.high]
    cdef PairJudge* judge = <PairJudge*>worker.own
    if judge.last_seen == NULL:
        judge.last_seen = <int64_t*>allocate_zeroed(criteria.n_customer_slots, sizeof(int64_t))
    if rows == NULL or judge.last_seen == NULL:
        return -1
    judge.turn += 1
    cdef int64_t n_rows = list_holding(criteria.index, items, 2, rows)
    cdef int64_t n_customers = count_new_customers(criteria.customers, rows, n_rows, judge.last_seen, judge.turn)
    worker.space.arena.mark = mark
    worker.effort += 16 * min(criteria.index.rows.item_counts[pair.low], criteria.index.rows.item_counts[pair.high])
    return n_customers


cdef Status judge_hopeful_pair(Worker* worker, Pair pair, int64_t most) noexcept nogil:
    cdef PairCriteria* criteria = <PairCriteria*>worker.search
    cdef const PairJudge* judge = <const PairJudge*>worker.own
    cdef const Strata* strata = &criteria.strata
    cdef double expected = expected_of(strata, side_of_item(strata, &pair.low), side_of_item(strata, &pair.high))
    cdef int64_t n_customers
    pair.evidence = evidence_of(pair.count, expected, most)
    worker.effort += 16 * strata.n
    if pair.count < criteria.min_lift * expected or pair.evidence < judge.cutoff:
        return OK
    if criteria.customers != NULL:
        n_customers = count_customers(worker, criteria, pair)
        if n_customers < 0:
            return NO_MEMORY
        pair.evidence *= <double>n_customers / pair.count
    if pair.evidence < judge.cutoff:
        return OK
    cdef Status status = add_pair(&criteria.ranking, pair)
    follow_cutoff(worker)
    return status if status != OK else spend(worker, 0)


cdef inline Status judge_pair(Worker* worker, int32_t other, int64_t count) noexcept nogil:
    """Judge the item of `start_item` with another, which is no rarer."""
    cdef const PairCriteria* criteria = <const PairCriteria*>worker.search
    cdef PairJudge* judge = <PairJudge*>worker.own
    cdef int64_t most = worker.frame.rows.item_counts[judge.item]
    if count < judge.floor:
        return OK
    if criteria.groups != NULL and criteria.groups[other] == criteria.groups[judge.item] >= 0:
        return OK
    if not may_reach_cutoff(criteria, judge, other, count, most):
        return OK
    return judge_hopeful_pair(worker, Pair(0, count, min(judge.item, other), max(judge.item, other)), most)
