"""Splitting itemsets into rules.

Moving an item from the antecedent to the consequent never raises the confidence, so consequents are grown depth
first and a failure prunes all that would grow from it. Subsets whose counts are not in the table are listed, for
the caller to count before it calls again.
"""

cimport cython
from libc.math cimport fabs, nextafter
from libc.stdint cimport INT32_MAX, UINT32_MAX, int32_t, int64_t, uint8_t, uint64_t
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
    allocate,
    atomic_store,
    checkpoint,
    fail,
    hand_over,
    int64s,
    release,
    reserve,
    uint8s,
)
from lshfim._kernels.data cimport Lookup, Sets, build_lookup, find_set, hash_set, insert_set, release_lookup, view_sets

import numpy as np


cdef enum:
    UNKNOWN = -1
    MAX_DEPTH = 1000
    SMALL_SET = 12  # it has few enough subsets to list them before knowing that they are needed
    STOP_CHECK_EFFORT = 1 << 16
    MANY_RULES = 1 << 20  # from here on, it pays to see whether the limit will be passed

LONGEST_SIDE = MAX_DEPTH


cdef inline uint64_t high_word(uint64_t a, uint64_t b) noexcept nogil:
    """The upper 64 bits of a * b, from the products of their halves."""
    cdef uint64_t a_low = a & UINT32_MAX, a_high = a >> 32, b_low = b & UINT32_MAX, b_high = b >> 32
    cdef uint64_t middle = a_high * b_low + (a_low * b_low >> 32)
    return a_high * b_high + (middle >> 32) + ((a_low * b_high + (middle & UINT32_MAX)) >> 32)


cdef inline bint is_product_at_least(uint64_t a, uint64_t b, uint64_t c, uint64_t d) noexcept nogil:
    """Whether a * b >= c * d, though neither may fit in 64 bits."""
    if (a | b | c | d) > UINT32_MAX and high_word(a, b) != high_word(c, d):
        return high_word(a, b) > high_word(c, d)
    return a * b >= c * d


def ratio_to_judge(top, bottom, double threshold):
    """The quotient of two of Python's ints, correctly rounded, but never up to a threshold of 15 digits or fewer."""
    cdef double ratio = top / bottom
    text = format(threshold, ".14e")
    if ratio != threshold or float(text) != threshold:
        return ratio
    from decimal import Decimal  # here, since it is seldom needed and slow to import
    numerator, denominator = Decimal(text).as_integer_ratio()
    if top * denominator < bottom * numerator:
        return nextafter(ratio, 0)
    return ratio


cdef double exact_ratio(int64_t a, int64_t b, int64_t c, int64_t d, double threshold) noexcept with gil:
    """It is a function of its own, so that its caller stays small enough to inline."""
    return ratio_to_judge(<object>a * <object>b, <object>c * <object>d, threshold)


@cython.final
cdef class Splitter:
    cdef Sets table, lacking
    cdef Lookup lookup, lacking_lookup
    cdef Buffer lacking_offsets, lacking_ids, rules
    cdef Control* control
    cdef const uint8_t* may_precede
    cdef const uint8_t* may_follow
    cdef double min_confidence, min_lift, highest_confidence
    cdef int64_t n_rows, max_antecedent, max_consequent, max_rules, max_lacking, look_ahead, effort
    cdef bint non_redundant, is_undecided, failed
    # The itemset being split, and four arrays of its size in one block.
    cdef int64_t source, size, last_forced
    cdef const int32_t* items
    cdef int32_t* antecedent
    cdef int32_t* consequent
    cdef int32_t* shorter
    cdef int32_t* joint

    def __dealloc__(self):
        release_lookup(&self.lookup)
        release_lookup(&self.lacking_lookup)
        release(self.lacking_offsets.data)
        release(self.lacking_ids.data)
        release(self.rules.data)
        release(self.antecedent)

    cdef inline void spend(self, int64_t effort) noexcept nogil:
        self.effort += effort
        if self.effort > STOP_CHECK_EFFORT:
            self.effort, self.failed = 0, checkpoint(self.control) != OK

    cdef inline double ratio(self, int64_t a, int64_t b, int64_t c, int64_t d, double threshold) noexcept nogil:
        """a * b / (c * d), on the right side of the threshold. Near it, huge counts need Python's ints."""
        cdef double ratio = <double>a * b / (<double>c * d)
        if self.n_rows > INT32_MAX and fabs(ratio - threshold) < threshold * 1e-14 and (a != c or b != d):
            return exact_ratio(a, b, c, d, threshold)
        return ratio

    cdef void note_lacking(self, const int32_t* items, int64_t n, uint64_t key) noexcept nogil:
        if self.failed or (self.lacking.n and find_set(&self.lacking_lookup, items, n, key) >= 0):
            return
        if self.lacking_ids.length + n > self.max_lacking:
            self.failed = fail(self.control, TOO_LARGE)
        elif not (reserve(&self.lacking_ids, n, 4) and reserve(&self.lacking_offsets, 2, 8)):
            self.failed = fail(self.control, NO_MEMORY)
        if self.failed:
            return
        self.lacking.offsets = <int64_t*>self.lacking_offsets.data
        self.lacking.item_ids = <int32_t*>self.lacking_ids.data
        memcpy(self.lacking.item_ids + self.lacking_ids.length, items, n * sizeof(int32_t))
        self.lacking_ids.length += n
        self.lacking.n += 1
        self.lacking.offsets[0], self.lacking.offsets[self.lacking.n] = 0, self.lacking_ids.length
        self.lacking_offsets.length = self.lacking.n + 1
        if <uint64_t>self.lacking.n * 4 > self.lacking_lookup.mask * 3:
            release_lookup(&self.lacking_lookup)
            self.failed = fail(self.control, build_lookup(&self.lacking_lookup, &self.lacking, self.control))
        else:
            insert_set(&self.lacking_lookup, self.lacking.n - 1, key)

    cdef inline int64_t position_of(self, const int32_t* items, int64_t n) noexcept nogil:
        cdef uint64_t key = hash_set(items, n)
        cdef int64_t position = find_set(&self.lookup, items, n, key)
        if position == UNKNOWN:
            self.note_lacking(items, n, key)
        self.spend(n + 8)
        return position

    cdef bint is_beaten(self, int64_t n_antecedent, int64_t n_consequent, int64_t antecedent_count, int64_t n_kept,
                        int64_t start, int64_t wanted) noexcept nogil:
        """Whether an antecedent of `wanted` items, starting with shorter[:n_kept], is as confident or not yet known."""
        cdef int64_t i, left = 0, right = 0, alone, together
        if n_kept < wanted:
            for i in range(start, n_antecedent - (wanted - n_kept) + 1):
                self.shorter[n_kept] = self.antecedent[i]
                if self.is_beaten(n_antecedent, n_consequent, antecedent_count, n_kept + 1, i + 1, wanted):
                    return True
            return False
        for i in range(wanted + n_consequent):
            if right == n_consequent or (left < wanted and self.shorter[left] < self.consequent[right]):
                self.joint[i], left = self.shorter[left], left + 1
            else:
                self.joint[i], right = self.consequent[right], right + 1
        alone, together = self.position_of(self.shorter, wanted), self.position_of(self.joint, wanted + n_consequent)
        if alone == UNKNOWN or together == UNKNOWN:
            self.is_undecided = True
            return self.failed
        return self.failed or is_product_at_least(
            self.table.counts[together], antecedent_count, self.table.counts[self.source], self.table.counts[alone]
        )

    cdef bint is_redundant(self, int64_t n_antecedent, int64_t n_consequent, int64_t antecedent_count) noexcept nogil:
        """Sizes are tried from both ends, where there are few subsets. A rule that lacks counts must wait."""
        cdef int64_t step, wanted
        self.is_undecided = False
        for step in range(n_antecedent - 1):
            wanted = 1 + step // 2 if step % 2 == 0 else n_antecedent - 1 - step // 2
            if wanted > MAX_DEPTH:
                self.failed = fail(self.control, TOO_DEEP)
            if self.failed or self.is_beaten(n_antecedent, n_consequent, antecedent_count, 0, 0, wanted):
                return True
            if self.is_undecided and not (self.look_ahead and self.size <= SMALL_SET):
                return True
        return self.is_undecided

    cdef int judge(self, int64_t n_antecedent, int64_t n_consequent) noexcept nogil:
        """Keep the rule if it qualifies. Returns whether it is confident enough, or UNKNOWN."""
        cdef int64_t count = self.table.counts[self.source]
        cdef int64_t left = self.position_of(self.antecedent, n_antecedent)
        cdef double confidence
        if left != UNKNOWN:
            # One correctly rounded division of two exact integers: 4 / 5 is the same double as 0.8.
            confidence = self.ratio(count, 1, self.table.counts[left], 1, self.min_confidence)
            self.highest_confidence = max(self.highest_confidence, confidence)
            if confidence < self.min_confidence:
                return False
        cdef int64_t right = self.position_of(self.consequent, n_consequent)
        if left == UNKNOWN:
            return UNKNOWN
        if right == UNKNOWN:
            return True
        cdef int64_t left_count = self.table.counts[left], right_count = self.table.counts[right]
        if self.ratio(count, self.n_rows, left_count, right_count, self.min_lift) < self.min_lift:
            return True
        if self.non_redundant and self.is_redundant(n_antecedent, n_consequent, left_count):
            return True
        if self.rules.length // 3 >= self.max_rules:
            self.failed = fail(self.control, TOO_MANY)
        elif not reserve(&self.rules, 3, sizeof(int32_t)):
            self.failed = fail(self.control, NO_MEMORY)
        else:
            (<int32_t*>self.rules.data)[self.rules.length] = <int32_t>self.source
            (<int32_t*>self.rules.data)[self.rules.length + 1] = <int32_t>left
            (<int32_t*>self.rules.data)[self.rules.length + 2] = <int32_t>right
            self.rules.length += 3
        return True

    cdef void grow_consequent(self, int64_t start, int64_t n_consequent, int64_t guesses) noexcept nogil:
        """Add each item from `start` on to the consequent. Those passed over stay in the antecedent."""
        cdef int64_t i, n_later, n_passed = start - n_consequent
        cdef int verdict
        if n_consequent > MAX_DEPTH:
            self.failed = fail(self.control, TOO_DEEP)
        for i in range(start, self.size):
            n_later = self.size - i - 1
            if self.failed or n_passed + n_later == 0:
                return
            if self.may_follow[self.items[i]]:
                self.consequent[n_consequent], verdict = self.items[i], True
                if n_passed + n_later <= self.max_antecedent and i >= self.last_forced:
                    memcpy(self.antecedent + n_passed, self.items + i + 1, n_later * sizeof(int32_t))
                    verdict = self.judge(n_passed + n_later, n_consequent + 1)
                self.spend(1)
                if n_consequent + 1 < self.max_consequent and (verdict > 0 or (verdict == UNKNOWN and guesses)):
                    self.grow_consequent(i + 1, n_consequent + 1, guesses - (verdict == UNKNOWN))
            if not self.may_precede[self.items[i]] or n_passed == self.max_antecedent:
                return
            self.antecedent[n_passed] = self.items[i]
            n_passed += 1

    cdef double count_sure_rules(self, int64_t source) noexcept nogil:
        """A lower bound. If an item alone is confident enough of the set, so is every antecedent that holds it.

        A rule's lift is at least its confidence.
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
            n_sure += position != UNKNOWN and count / self.table.counts[position] >= least
        if n_sure and size > MAX_DEPTH + 2:
            self.failed = fail(self.control, TOO_DEEP)
        self.spend(8 * size)
        return (2.0 ** min(n_sure, 60) - 1) * 2.0 ** min(size - n_sure, 60) - 2

    cdef void refuse_if_hopeless(self, int64_t first, int64_t end) noexcept nogil:
        cdef double n_rules = 0
        cdef int64_t source
        for source in range(first, end):
            n_rules += max(self.count_sure_rules(source), 0)
            if self.failed or n_rules > min(self.max_rules, 1LL << 48):
                self.failed = fail(self.control, TOO_MANY)
                return

    cdef void split(self, int64_t source) noexcept nogil:
        cdef int64_t i, n_forced = 0, n_held = 0
        self.source, self.items = source, self.table.item_ids + self.table.offsets[source]
        self.size, self.last_forced = self.table.offsets[source + 1] - self.table.offsets[source], 0
        for i in range(self.size):
            if not self.may_precede[self.items[i]]:
                self.last_forced, n_forced = i, n_forced + 1
                if not self.may_follow[self.items[i]]:
                    return
            n_held += not self.may_follow[self.items[i]]
        if max(n_forced, self.size - self.max_antecedent) <= min(self.max_consequent, self.size - n_held):
            self.grow_consequent(0, 0, self.look_ahead if self.size <= SMALL_SET else 0)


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
    cdef int64_t source, longest = np.diff(offsets[first:end + 1]).max(initial=0)
    self.antecedent = <int32_t*>allocate(4 * longest, sizeof(int32_t))
    if self.antecedent == NULL:
        raise MemoryError
    self.consequent, self.shorter = self.antecedent + longest, self.antecedent + 2 * longest
    cdef bint has_looked_ahead = False
    self.joint, self.control = self.antecedent + 3 * longest, run.begin()
    with nogil:
        atomic_store(&self.control.total, end - first)
        self.failed = fail(self.control, build_lookup(&self.lookup, &self.table, self.control))
        for source in range(first, end):
            if self.failed:
                break
            if (self.rules.length > 3 * MANY_RULES or longest > 2 * SMALL_SET) and not has_looked_ahead:
                has_looked_ahead = True
                self.refuse_if_hopeless(first, end)
            self.split(source)
            atomic_store(&self.control.done, source - first)
    if limit := {TOO_MANY: "max_rules", TOO_LARGE: "max_lacking", TOO_DEEP: "depth"}.get(fail(self.control, OK)):
        return limit
    run.check(fail(self.control, OK))
    lacking = (hand_over(&self.lacking_offsets, np.int64), hand_over(&self.lacking_ids, np.int32))
    return hand_over(&self.rules, np.int32).reshape(-1, 3), lacking if self.lacking.n else None, self.highest_confidence
