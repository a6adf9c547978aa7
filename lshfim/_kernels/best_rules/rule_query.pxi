"""A search for the best rules, as Python runs it: in rounds, each of which starts from the cutoff of the last."""

cimport cython
from libc.stdint cimport int64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    STOPPED,
    TOO_DEEP,
    TOO_LARGE,
    TOO_MANY,
    Control,
    Run,
    Status,
    allocate_zeroed,
    costs,
    fail,
    hand_over,
    int64s,
    release,
    uint8s,
)
from lshfim._kernels.counting cimport Index, build_index, release_index
from lshfim._kernels.data cimport Database
from lshfim._kernels.search cimport EFFORT_BETWEEN_CHECKS, MAX_DEPTH, Frame, close_frame, open_frame

import numpy as np

LONGEST_ANTECEDENT = MAX_DEPTH


@cython.final
cdef class RuleSearch:
    cdef Criteria criteria
    cdef RuleRanking ranking
    cdef Pace pace
    cdef Index index  # for the parts of antecedents; made when first needed
    cdef object owners  # of the arrays that the criteria point into
    cdef readonly bint has_met_max_size  # in the last round, so that longer antecedents could do better

    def __cinit__(self, Database database not None, *, str by, int64_t top_k, double min_confidence, double min_lift,
                  may_precede, may_follow, bint non_redundant, int64_t max_rules, int64_t max_effort):
        open_ranking(&self.ranking, max(top_k, 1), max_rules)
        self.owners = database, may_precede, may_follow
        self.criteria = Criteria(
            &database.rows, RANKINGS[by], 1, min_confidence, min_lift, uint8s(may_precede, database.rows.n_items),
            uint8s(may_follow, database.rows.n_items), 1, non_redundant, costs.starts_by_summing != 0,
        )
        self.pace.checks_left = max_effort // EFFORT_BETWEEN_CHECKS + 1 if max_effort else 0

    def __dealloc__(self):
        close_ranking(&self.ranking)
        release_index(&self.index)

    cdef Status search_in_frame(self, Frame* frame) noexcept nogil:
        """Each worker's own memory is its judge."""
        cdef Control* control = frame.control
        cdef Judge* judge
        cdef int i, band
        for i in range(control.n_threads):
            judge = <Judge*>frame.workers[i].own
            judge.criteria, judge.ranking, judge.parts.index = self.criteria, &self.ranking, &self.index
            update_cutoff(judge, control)
        if fail(control, OK) == OK:
            fail(control, search_from_root(frame, <Judge*>frame.workers.own))
        for i in range(control.n_threads):
            judge = <Judge*>frame.workers[i].own
            self.has_met_max_size |= judge.has_met_max_size
            release(judge.cutoff.item_ids.data)
            release(judge.parts.remembered)
            for band in range(N_BANDS):
                release(judge.bars[band].starts)
        return fail(control, OK)

    cdef Status run_round(self, Control* control) noexcept nogil:
        cdef Frame frame
        cdef Status status
        if self.criteria.non_redundant and self.criteria.max_size > 1 and self.index.rows == NULL:
            status = build_index(&self.index, self.criteria.rows, 0, control)
            if status != OK:
                return status
        self.ranking.rules.length = self.ranking.item_ids.length = 0
        self.has_met_max_size = False
        if not open_frame(&frame, self.criteria.rows, &self.pace, sizeof(Judge), True, control):
            return NO_MEMORY
        status = self.search_in_frame(&frame)
        close_frame(&frame)
        return status if status != OK else settle(&self.ranking, control)

    def search(self, int64_t min_count, int64_t max_size, Run run not None):
        """Find the best rules within these limits, which must allow all that any round before them did.

        Returns None, or the name of a limit that was passed: "max_rules", "depth" or "max_effort". After a failure it
        is of no use.
        """
        cdef Control* control
        cdef Status status
        self.criteria.min_count, self.criteria.max_size = max(min_count, 1), max(max_size, 1)
        self.pace.choice_age = costs.first_choice_seconds
        while True:
            control = run.begin()
            self.pace.changes_way = False
            with nogil:
                status = self.run_round(control)
            if not (status == STOPPED and self.pace.changes_way):
                break
            self.criteria.sums_rows = not self.criteria.sums_rows
        if status == TOO_LARGE and self.pace.checks_left == 1:
            return "max_effort"
        if status == TOO_MANY:
            return "max_rules"
        if status == TOO_DEEP:
            return "depth"
        run.check(status)
        return None

    def ask_for_outlook(self, int64_t last_size):
        """Have a round with antecedents of up to this size forecast soon. It is for the progress callback."""
        self.pace.outlook_size = last_size

    def take_outlook(self):
        """None, or once the forecast is made: its seconds, a shorter size that is quick, and the seconds for that."""
        cdef Outlook outlook = self.pace.outlook
        self.pace.outlook.seconds = 0
        return (outlook.seconds, outlook.quick_size, outlook.quick_seconds) if outlook.seconds else None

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
        """The last round's rules, best first.

        They are the antecedents' offsets, ids and counts, the consequents' ids, and the rules' counts.
        """
        cdef int64_t i, n = self.ranking.rules.length
        cdef const Rule* rules = <Rule*>self.ranking.rules.data
        offsets = np.zeros(n + 1, np.int64)
        antecedent_counts, consequents, counts = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
        cdef int64_t* ends = int64s(offsets, n + 1) + 1
        cdef int64_t* antecedent_count_of = int64s(antecedent_counts, n)
        cdef int64_t* consequent_of = int64s(consequents, n)
        cdef int64_t* count_of = int64s(counts, n)
        with nogil:
            for i in range(n):
                ends[i] = rules[i].start + rules[i].size
                antecedent_count_of[i] = rules[i].hits + rules[i].misses
                consequent_of[i], count_of[i] = rules[i].consequent, rules[i].hits
        self.ranking.rules.length = 0
        return offsets, hand_over(&self.ranking.item_ids, np.int32), antecedent_counts, consequents, counts
