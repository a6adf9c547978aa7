"""Whether a part of a rule's antecedent scores as high. The parts are counted in the data, so none need be held.

Items are removed one at a time. That never lowers the misses, and the hits never pass the rows in which the
consequent meets the items that stay. Where those two cannot make the score, no smaller part is tried.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcmp, memcpy, memset

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_DEEP, allocate_zeroed, fail
from lshfim._kernels.counting cimport Index, count_holding
from lshfim._kernels.data cimport Rows, hash_set
from lshfim._kernels.search cimport MAX_DEPTH, Mark, Worker, spend, take


cdef enum:
    REMEMBERED_ITEMS = 6
    REMEMBERED_SETS = 1 << 13

cdef struct Remembered:
    int32_t size
    int32_t count
    int32_t[REMEMBERED_ITEMS] item_ids

# One thread's means to count parts. Rules share parts, so the latest counts are kept.
cdef struct PartCounter:
    const Index* index
    Remembered* remembered  # made when first needed; the owner releases it


# What a trial does with an item of the antecedent.
cdef enum Fate:
    UNDECIDED
    STAYS
    REMOVED

# The search among the parts of one rule.
cdef struct Trial:
    PartCounter* counter
    Worker* worker
    Measure measure
    const Rule* rule
    const int32_t* antecedent
    int32_t* itemset  # room for a part and the consequent
    double better  # the score of a part that is as good, once there is one


cdef int64_t count_itemset(Trial* trial, int64_t size) noexcept nogil:
    """The count of the trial's itemset. Its ids must ascend, and are left in any order."""
    cdef const Index* index = trial.counter.index
    cdef int32_t* ids = trial.itemset
    cdef Remembered* slot = NULL
    if size == 1:
        return index.rows.item_counts[ids[0]]
    if size <= REMEMBERED_ITEMS:
        slot = trial.counter.remembered + hash_set(ids, size) % REMEMBERED_SETS
        if slot.size == size and memcmp(slot.item_ids, ids, size * sizeof(int32_t)) == 0:
            return slot.count
        memcpy(slot.item_ids, ids, size * sizeof(int32_t))
    cdef int64_t count = count_holding(index, ids, size, index.rows.n_rows, index.rows.n_rows)
    trial.worker.effort += size * (index.rows.n_rows // 64 + 32)
    if slot != NULL:
        slot.size, slot.count = <int32_t>size, <int32_t>count
    return count


cdef int64_t count_part(Trial* trial, const char* fates, Fate left_out, bint with_consequent) noexcept nogil:
    """The rows that contain the items that are neither removed nor of the fate `left_out`."""
    cdef int64_t i, size = 0
    for i in range(trial.rule.size):
        if with_consequent and trial.rule.consequent < trial.antecedent[i]:
            trial.itemset[size] = trial.rule.consequent
            size += 1
            with_consequent = False
        if fates[i] != REMOVED and fates[i] != <char>left_out:
            trial.itemset[size] = trial.antecedent[i]
            size += 1
    if with_consequent:
        trial.itemset[size] = trial.rule.consequent
        size += 1
    return count_itemset(trial, size)


cdef inline bint could_match(const Trial* trial, Table table) noexcept nogil:
    return is_as_good(trial.measure, score_of(trial.measure, table), trial.rule.score)


cdef bint try_smaller(Trial* trial, const char* given, int64_t size, int64_t most_hits) noexcept nogil:
    """Try each part that lacks some of the undecided items of this one. True if the trial is over."""
    cdef Worker* worker = trial.worker
    cdef int64_t i, n_undecided = 0, n = trial.rule.size
    cdef const Rows* rows = trial.counter.index.rows
    cdef Table table = Table(rows.n_rows, rows.item_counts[trial.rule.consequent], 0, 0)
    cdef Mark mark = worker.space.arena.mark
    cdef int64_t* misses = <int64_t*>take(&worker.space.arena, n, sizeof(int64_t))
    cdef char* fates = <char*>take(&worker.space.arena, n, 1)
    if misses == NULL or fates == NULL:
        fail(worker.space.control, NO_MEMORY)
        return True
    if n - size > MAX_DEPTH:
        fail(worker.space.control, TOO_DEEP)
        return True
    memcpy(fates, given, n)
    for i in range(n):  # the parts that lack one item
        if fates[i] == UNDECIDED:
            fates[i] = REMOVED
            table.hits = count_part(trial, fates, REMOVED, True)
            misses[i] = table.misses = count_part(trial, fates, REMOVED, False) - table.hits
            if could_match(trial, table):
                trial.better = score_of(trial.measure, table)
            if trial.better or spend(worker, n) != OK:
                return True
            table.hits = most_hits
            fates[i] = UNDECIDED if size > 2 and could_match(trial, table) else STAYS
            n_undecided += fates[i] == UNDECIDED
    for i in range(n):  # the parts that lack this item and some later ones
        if fates[i] == UNDECIDED and n_undecided > 1:
            fates[i] = REMOVED
            n_undecided -= 1
            table.hits = count_part(trial, fates, UNDECIDED, True) if n_undecided > 1 else most_hits
            table.misses = misses[i]
            if could_match(trial, table) and try_smaller(trial, fates, size - 1, table.hits):
                return True
            fates[i] = STAYS
    worker.space.arena.mark = mark
    return False


cdef double find_better_part(PartCounter* counter, Worker* worker, Measure measure, const Rule* rule,
                             const int32_t* antecedent) noexcept nogil:
    """The score of a part that makes the rule redundant, or 0. The antecedent has two or more ids, ascending.

    A failure goes to the worker's control. The caller takes back the arena.
    """
    cdef int32_t* itemset = <int32_t*>take(&worker.space.arena, rule.size + 1, sizeof(int32_t))
    cdef char* fates = <char*>take(&worker.space.arena, rule.size, 1)
    cdef Trial trial = Trial(counter, worker, measure, rule, antecedent, itemset, 0)
    if counter.remembered == NULL:
        counter.remembered = <Remembered*>allocate_zeroed(REMEMBERED_SETS, sizeof(Remembered))
    if itemset == NULL or fates == NULL or counter.remembered == NULL:
        fail(worker.space.control, NO_MEMORY)
        return 0
    memset(fates, UNDECIDED, rule.size)
    try_smaller(&trial, fates, rule.size, counter.index.rows.item_counts[rule.consequent])
    return trial.better
