"""Splitting itemsets into rules.

Moving an item from the antecedent to the consequent never raises the confidence, so consequents are grown depth
first and a failure prunes all that would grow from it. The table is the itemsets whose counts are known. Subsets that
it lacks are listed, for the caller to count before it calls again.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_DEEP,
    TOO_LARGE,
    TOO_MANY,
    Buffer,
    Control,
    Run,
    Scratch,
    Status,
    allocate_scratch,
    atomic_store,
    checkpoint,
    fail,
    hand_over,
    int64s,
    new_scratch,
    plan_array,
    release,
    reserve,
    uint8s,
)
from lshfim._kernels.data cimport Lookup, Sets, build_lookup, find_set, hash_set, release_lookup, view_sets

import numpy as np


cdef enum:
    UNKNOWN = -1  # the position of a set that the table lacks
    MAX_DEPTH = 1000
    SMALL_SET = 12  # a set up to this size has so few subsets that they are listed before they are known to be needed
    STOP_CHECK_EFFORT = 1 << 16
    MANY_RULES = 1 << 20  # from here on, it pays to see whether the limit will be passed

# Whether a rule is confident enough.
cdef enum Verdict:
    TOO_WEAK
    CONFIDENT
    UNDECIDED  # the table lacks its antecedent

# Three positions in the table.
cdef struct RuleSets:
    int32_t itemset
    int32_t antecedent
    int32_t consequent

LONGEST_SIDE = MAX_DEPTH


@cython.final
cdef class Splitter:
    cdef Sets table
    cdef Lookup lookup
    cdef LackingSets lacking
    cdef Buffer rules  # of RuleSets
    cdef Control* control
    cdef const uint8_t* may_precede
    cdef const uint8_t* may_follow
    cdef double min_confidence, min_lift, highest_confidence
    cdef int64_t n_rows, max_antecedent, max_consequent, max_rules, max_lacking, look_ahead, effort
    cdef bint non_redundant, is_undecided, failed
    # The itemset that is being split.
    cdef int64_t source, size
    cdef const int32_t* items
    cdef int64_t last_forced  # the place of its last item that may not precede, and so must follow
    # Each of these has room for the longest itemset.
    cdef Scratch scratch
    cdef int32_t* antecedent
    cdef int32_t* consequent
    cdef int32_t* shorter  # a subset of the antecedent
    cdef int32_t* joint  # that subset with the consequent

    def __dealloc__(self):
        release_lookup(&self.lookup)
        release_lacking(&self.lacking)
        release(self.rules.data)
        release(self.scratch.block)

    cdef bint make_room(self, int64_t longest) noexcept nogil:
        self.scratch = new_scratch()
        plan_array(&self.scratch, &self.antecedent, longest, sizeof(int32_t))
        plan_array(&self.scratch, &self.consequent, longest, sizeof(int32_t))
        plan_array(&self.scratch, &self.shorter, longest, sizeof(int32_t))
        plan_array(&self.scratch, &self.joint, longest, sizeof(int32_t))
        return allocate_scratch(&self.scratch, 1)

    cdef inline void note_status(self, Status status) noexcept nogil:
        """Any status but OK stops the call. The recursions then see `failed`, and unwind."""
        self.failed = fail(self.control, status) != OK

    cdef inline void spend(self, int64_t effort) noexcept nogil:
        self.effort += effort
        if self.effort > STOP_CHECK_EFFORT:
            self.effort = 0
            self.failed = checkpoint(self.control) != OK

    cdef inline double ratio(self, int64_t a, int64_t b, int64_t c, int64_t d, double threshold) noexcept nogil:
        """a * b / (c * d), on the right side of the threshold. Near it, huge counts need Python's ints."""
        cdef double ratio = <double>a * b / (<double>c * d)
        if self.n_rows > INT32_MAX and fabs(ratio - threshold) < threshold * 1e-14 and (a != c or b != d):
            ratio = exact_ratio(a, b, c, d, threshold, self.control)
            self.note_status(OK)
        return ratio

    cdef inline int64_t position_of(self, const int32_t* items, int64_t n) noexcept nogil:
        cdef uint64_t key = hash_set(items, n)
        cdef int64_t position = find_set(&self.lookup, items, n, key)
        if position == UNKNOWN and not self.failed:
            self.note_status(add_lacking(&self.lacking, items, n, key, self.max_lacking, self.control))
        self.spend(n + 8)
        return position

    cdef bint is_beaten(self, int64_t n_antecedent, int64_t n_consequent, int64_t antecedent_count, int64_t n_kept,
                        int64_t start, int64_t wanted) noexcept nogil:
        """Whether some `wanted` items of the antecedent are as confident as all of it, or the call has failed.

        The subsets that are tried have shorter[:n_kept], and their other items come from antecedent[start:].
        One whose counts the table lacks sets `is_undecided`.
        """
        cdef int64_t i, left = 0, right = 0, alone, together
        if n_kept < wanted:
            for i in range(start, n_antecedent - (wanted - n_kept) + 1):
                self.shorter[n_kept] = self.antecedent[i]
                if self.is_beaten(n_antecedent, n_consequent, antecedent_count, n_kept + 1, i + 1, wanted):
                    return True
            return False
        for i in range(wanted + n_consequent):
            if right == n_consequent or (left < wanted and self.shorter[left] < self.consequent[right]):
                self.joint[i] = self.shorter[left]
                left += 1
            else:
                self.joint[i] = self.consequent[right]
                right += 1
        alone = self.position_of(self.shorter, wanted)
        together = self.position_of(self.joint, wanted + n_consequent)
        if alone == UNKNOWN or together == UNKNOWN:
            self.is_undecided = True
            return self.failed
        return self.failed or is_product_at_least(
            self.table.counts[together], antecedent_count, self.table.counts[self.source], self.table.counts[alone]
        )

    cdef bint is_redundant(self, int64_t n_antecedent, int64_t n_consequent, int64_t antecedent_count) noexcept nogil:
        """Whether a shorter antecedent is as confident. It is also true if the table lacks the counts to tell.

        The sizes are tried from both ends toward the middle, since the ends have the fewest subsets.
        """
        cdef int64_t step, wanted
        self.is_undecided = False
        for step in range(n_antecedent - 1):
            wanted = 1 + step // 2 if step % 2 == 0 else n_antecedent - 1 - step // 2
            if wanted > MAX_DEPTH:
                self.note_status(TOO_DEEP)
            if self.failed or self.is_beaten(n_antecedent, n_consequent, antecedent_count, 0, 0, wanted):
                return True
            if self.is_undecided and not (self.look_ahead and self.size <= SMALL_SET):
                return True
        return self.is_undecided

    cdef inline void keep_rule(self, int64_t antecedent, int64_t consequent) noexcept nogil:
        if self.rules.length >= self.max_rules:
            self.note_status(TOO_MANY)
            return
        if not reserve(&self.rules, 1, sizeof(RuleSets)):
            self.note_status(NO_MEMORY)
            return
        (<RuleSets*>self.rules.data)[self.rules.length] = RuleSets(self.source, antecedent, consequent)
        self.rules.length += 1

    cdef Verdict judge(self, int64_t n_antecedent, int64_t n_consequent) noexcept nogil:
        """Keep the rule if it passes every test. The verdict is on its confidence alone, which is what prunes."""
        cdef int64_t count = self.table.counts[self.source]
        cdef int64_t left = self.position_of(self.antecedent, n_antecedent)
        cdef double confidence
        if left != UNKNOWN:
            # One correctly rounded division of two exact integers: 4 / 5 is the same double as 0.8.
            confidence = self.ratio(count, 1, self.table.counts[left], 1, self.min_confidence)
            self.highest_confidence = max(self.highest_confidence, confidence)
            if confidence < self.min_confidence:
                return TOO_WEAK
        # This is asked even if the antecedent is lacking, so that the caller counts both at once.
        cdef int64_t right = self.position_of(self.consequent, n_consequent)
        if left == UNKNOWN:
            return UNDECIDED
        if right == UNKNOWN:
            return CONFIDENT
        cdef int64_t left_count = self.table.counts[left], right_count = self.table.counts[right]
        if self.ratio(count, self.n_rows, left_count, right_count, self.min_lift) < self.min_lift:
            return CONFIDENT
        if not (self.non_redundant and self.is_redundant(n_antecedent, n_consequent, left_count)):
            self.keep_rule(left, right)
        return CONFIDENT

    cdef void grow_consequent(self, int64_t start, int64_t n_consequent, int64_t guesses) noexcept nogil:
        """Add each item from `start` on to the consequent. Those passed over stay in the antecedent.

        `guesses` is how many more times a rule that is undecided may be grown.
        """
        cdef int64_t i, n_later, n_passed = start - n_consequent
        cdef Verdict verdict
        if n_consequent > MAX_DEPTH:
            self.note_status(TOO_DEEP)
        for i in range(start, self.size):
            n_later = self.size - i - 1
            if self.failed or n_passed + n_later == 0:
                return
            if self.may_follow[self.items[i]]:
                self.consequent[n_consequent] = self.items[i]
                verdict = CONFIDENT  # a split that is not allowed may still grow into one that is
                if n_passed + n_later <= self.max_antecedent and i >= self.last_forced:
                    memcpy(self.antecedent + n_passed, self.items + i + 1, n_later * sizeof(int32_t))
                    verdict = self.judge(n_passed + n_later, n_consequent + 1)
                self.spend(1)
                if n_consequent + 1 < self.max_consequent:
                    if verdict == CONFIDENT:
                        self.grow_consequent(i + 1, n_consequent + 1, guesses)
                    elif verdict == UNDECIDED and guesses:
                        self.grow_consequent(i + 1, n_consequent + 1, guesses - 1)
            if not self.may_precede[self.items[i]] or n_passed == self.max_antecedent:
                return
            self.antecedent[n_passed] = self.items[i]
            n_passed += 1

    cdef double count_sure_rules(self, int64_t source) noexcept nogil:
        """A lower bound on the number of an itemset's rules.

        If one item alone is a confident enough antecedent, so is every antecedent that holds it. A rule's lift is at
        least its confidence.
        """
        cdef const int32_t* items = self.table.item_ids + self.table.offsets[source]
        cdef int64_t i, position, n_sure = 0, size = self.table.offsets[source + 1] - self.table.offsets[source]
        cdef double count = self.table.counts[source], least = max(self.min_confidence, self.min_lift * (1 + 1e-9))
        if self.non_redundant or size > 1 + min(self.max_antecedent, self.max_consequent):
            return 0
        for i in range(size):
            if not (self.may_precede[items[i]] and self.may_follow[items[i]]):
                return 0
            position = find_set(&self.lookup, items + i, 1, hash_set(items + i, 1))
            if position != UNKNOWN and count / self.table.counts[position] >= least:
                n_sure += 1
        if n_sure and size > MAX_DEPTH + 2:
            self.note_status(TOO_DEEP)
        self.spend(8 * size)
        return (2.0 ** min(n_sure, 60) - 1) * 2.0 ** min(size - n_sure, 60) - 2

    cdef void refuse_if_hopeless(self, int64_t first, int64_t end) noexcept nogil:
        cdef double n_rules = 0
        cdef int64_t source
        for source in range(first, end):
            n_rules += max(self.count_sure_rules(source), 0)
            if self.failed or n_rules > min(self.max_rules, 1LL << 48):
                self.note_status(TOO_MANY)
                return

    cdef void split(self, int64_t source) noexcept nogil:
        cdef int64_t i, n_must_follow = 0, n_must_precede = 0
        self.source = source
        self.items = self.table.item_ids + self.table.offsets[source]
        self.size = self.table.offsets[source + 1] - self.table.offsets[source]
        self.last_forced = 0
        for i in range(self.size):
            if not self.may_precede[self.items[i]]:
                if not self.may_follow[self.items[i]]:
                    return
                self.last_forced = i
                n_must_follow += 1
            elif not self.may_follow[self.items[i]]:
                n_must_precede += 1
        cdef int64_t shortest_consequent = max(n_must_follow, self.size - self.max_antecedent)
        if shortest_consequent <= min(self.max_consequent, self.size - n_must_precede):
            self.grow_consequent(0, 0, self.look_ahead if self.size <= SMALL_SET else 0)

    cdef void split_all(self, int64_t first, int64_t end, int64_t longest) noexcept nogil:
        cdef bint has_bounded_rules = False
        cdef int64_t source
        atomic_store(&self.control.total, end - first)
        self.note_status(build_lookup(&self.lookup, &self.table, self.control))
        for source in range(first, end):
            if self.failed:
                return
            if not has_bounded_rules and (self.rules.length > MANY_RULES or longest > 2 * SMALL_SET):
                has_bounded_rules = True
                self.refuse_if_hopeless(first, end)
            self.split(source)
            atomic_store(&self.control.done, source - first)


def split_itemsets(offsets, item_ids, counts, Run run not None, *, int64_t first, int64_t end, int64_t n_rows,
                   double min_confidence, double min_lift, may_precede, may_follow, int64_t max_antecedent,
                   int64_t max_consequent, bint non_redundant, int64_t max_rules, int64_t max_lacking,
                   int64_t look_ahead):
    """The rules of sets [first, end) of the table, the (offsets, item_ids) of the subsets that it lacks, and the
    highest confidence of any allowed split, or 0.

    A rule is a row of three positions in the table: its itemset, antecedent and consequent. The rules are complete
    only if nothing is lacking. `look_ahead` is how many steps to go on past a count that is not known.
    Returns the name of a limit instead, "max_rules", "max_lacking" or "depth", where that is passed.
    """
    cdef Splitter self = Splitter()
    self.table = view_sets(offsets, item_ids, len(may_precede))
    if not 0 <= first <= end <= self.table.n < 2**31:
        return "max_lacking"
    self.table.counts = int64s(counts, self.table.n)
    self.may_precede, self.may_follow = uint8s(may_precede, 0), uint8s(may_follow, len(may_precede))
    self.n_rows, self.min_confidence, self.min_lift = n_rows, min_confidence, min_lift
    self.max_antecedent, self.max_consequent, self.non_redundant = max_antecedent, max_consequent, non_redundant
    self.max_rules, self.max_lacking, self.look_ahead = max_rules, max_lacking, look_ahead
    cdef int64_t longest = np.diff(offsets[first:end + 1]).max(initial=0)
    if not self.make_room(longest):
        raise MemoryError
    self.control = run.begin()
    with nogil:
        self.split_all(first, end, longest)
    cdef Status status = fail(self.control, OK)
    if limit := {TOO_MANY: "max_rules", TOO_LARGE: "max_lacking", TOO_DEEP: "depth"}.get(status):
        return limit
    run.check(status)
    rules = hand_over(&self.rules, np.dtype((np.int32, 3)))
    return rules, hand_over_lacking(&self.lacking), self.highest_confidence
