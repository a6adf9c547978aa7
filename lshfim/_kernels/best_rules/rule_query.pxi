"""A search for the best rules, as Python runs it: in rounds, each of which starts from the cutoff of the last."""

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_DEEP,
    TOO_MANY,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    fail,
    hand_over,
    int64s,
    release,
    uint8s,
)
from lshfim._kernels.counting cimport Index, build_index, release_index
from lshfim._kernels.data cimport Database
from lshfim._kernels.eclat cimport MAX_DEPTH, RULES, Lengths, Search, release_search, run_search

import numpy as np

LONGEST_ANTECEDENT = MAX_DEPTH


cdef int64_t fewest_hits(Judge* judge) noexcept nogil:
    """That any rule needs, which are those for the rarest consequent that is still possible."""
    cdef const int64_t* counts = judge.criteria.rows.item_counts
    cdef int64_t item, rarest = INT64_MAX
    for item in range(judge.criteria.rows.n_items):
        if judge.criteria.may_follow[item] and counts[item] < rarest:
            rarest = counts[item] if hits_needed(judge, counts[item], 1) <= counts[item] else rarest
    return hits_needed(judge, rarest, 1) if rarest < INT64_MAX else INT64_MAX


cdef Status search_with(Judge* judges, Control* control) noexcept nogil:
    cdef const Criteria* criteria = &judges.criteria
    cdef Search search
    cdef int64_t item, n_skipped = 0
    cdef int32_t* skipped = <int32_t*>allocate(criteria.rows.n_items, sizeof(int32_t))
    if skipped == NULL:
        return NO_MEMORY
    for item in range(criteria.rows.n_items):
        skipped[n_skipped] = <int32_t>item
        n_skipped += not (criteria.may_precede[item] or criteria.may_follow[item])
    memset(&search, 0, sizeof(Search))
    search.target, search.explore_rules, search.context, search.control = RULES, explore_root, judges, control
    search.min_count, search.max_sets, search.lengths = fewest_hits(judges), INT64_MAX, Lengths(1, INT64_MAX, 0, 0)
    cdef Status status = run_search(&search, criteria.rows, NULL, 0, skipped, n_skipped)
    release_search(&search)
    release(skipped)
    return status


@cython.final
cdef class RuleSearch:
    cdef Criteria criteria
    cdef RuleRanking ranking
    cdef Index index  # for the parts of antecedents; made when first needed
    cdef object owners  # of the arrays that the criteria point into
    cdef readonly bint has_met_max_size  # in the last round, so that longer antecedents could do better

    def __cinit__(self, Database database not None, *, str by, int64_t top_k, double min_confidence, double min_lift,
                  may_precede, may_follow, bint non_redundant, int64_t max_rules):
        open_ranking(&self.ranking, max(top_k, 1), max_rules)
        self.owners = database, may_precede, may_follow
        self.criteria = Criteria(
            &database.rows, RANKINGS[by], 1, min_confidence, min_lift, uint8s(may_precede, database.rows.n_items),
            uint8s(may_follow, database.rows.n_items), 1, non_redundant,
        )

    def __dealloc__(self):
        close_ranking(&self.ranking)
        release_index(&self.index)

    cdef Status run_round(self, Control* control) noexcept nogil:
        cdef Judge* judges = <Judge*>allocate_zeroed(control.n_threads, sizeof(Judge))
        cdef int i
        if judges == NULL:
            return NO_MEMORY
        if self.criteria.non_redundant and self.criteria.max_size > 1 and self.index.rows == NULL:
            fail(control, build_index(&self.index, self.criteria.rows, 0, control))
        self.ranking.rules.length = self.ranking.item_ids.length = self.has_met_max_size = 0
        for i in range(control.n_threads):
            judges[i].criteria, judges[i].ranking, judges[i].parts.index = self.criteria, &self.ranking, &self.index
            update_cutoff(judges + i, control)
        if fail(control, OK) == OK and fail(control, search_with(judges, control)) == OK:
            fail(control, settle(&self.ranking, control))
        for i in range(control.n_threads):
            self.has_met_max_size |= judges[i].has_met_max_size
            release(judges[i].cutoff.item_ids.data)
            release(judges[i].parts.remembered)
        release(judges)
        return fail(control, OK)

    def search(self, int64_t min_count, int64_t max_size, Run run not None):
        """Find the best rules within these limits, which must allow all that any round before them did.

        Returns None, or the name of a limit that was passed: "max_rules" or "depth". After a failure it is of no use.
        """
        cdef Control* control = run.begin()
        cdef Status status
        self.criteria.min_count, self.criteria.max_size = max(min_count, 1), max(max_size, 1)
        with nogil:
            status = self.run_round(control)
        if status == TOO_MANY or status == TOO_DEEP:
            return "max_rules" if status == TOO_MANY else "depth"
        run.check(status)
        return None

    def fewest_hits(self):
        """The count below which no rule can be as good as the kth best so far."""
        cdef Judge* judge = <Judge*>allocate_zeroed(1, sizeof(Judge))
        if judge == NULL:
            raise MemoryError
        judge.criteria, judge.cutoff = self.criteria, self.ranking.cutoff
        judge.criteria.min_count = 1
        cdef int64_t floor = fewest_hits(judge)
        release(judge)
        return floor

    def take_rules(self):
        """The last round's rules, best first: the offsets and ids of the antecedents, and then three rows of numbers.

        Those are the antecedents' counts, the consequents' ids, and the rules' counts.
        """
        cdef int64_t i, n = self.ranking.rules.length
        cdef const Rule* rules = <Rule*>self.ranking.rules.data
        offsets, numbers = np.zeros(n + 1, np.int64), np.empty(3 * n, np.int64)
        cdef int64_t* ends = int64s(offsets, n + 1) + 1
        cdef int64_t* out = int64s(numbers, 3 * n)
        with nogil:
            for i in range(n):
                ends[i], out[i] = rules[i].start + rules[i].size, rules[i].hits + rules[i].misses
                out[n + i], out[2 * n + i] = rules[i].consequent, rules[i].hits
        self.ranking.rules.length = 0
        return offsets, hand_over(&self.ranking.item_ids, np.int32), numbers.reshape(3, n)
