"""Picking the best k of some sets that are held, and putting them in order."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Scratch,
    Status,
    allocate_scratch,
    checkpoint,
    int64s,
    merge_sort,
    new_scratch,
    plan_array,
    release,
)
from lshfim._kernels.data cimport Sets, adopt_sets, allocate_sets, release_sets, view_sets
from lshfim._kernels.search cimport Arena, Path, release_arena


cdef enum:
    STOP_CHECK_COPIES = 1 << 16

cdef struct RankedSet:
    Rank rank
    int64_t position  # among the sets


cdef bint ranks_after(const void* a, const void* b, const void* context) noexcept nogil:
    return is_worse(&(<const RankedSet*>a).rank, &(<const RankedSet*>b).rank)


cdef Rank rank_of_set(const Sets* sets, int64_t i, const int64_t* top_item_counts) noexcept nogil:
    cdef Rank rank = Rank(sets.counts[i], 1, sets.offsets[i + 1] - sets.offsets[i])
    cdef int32_t item
    if top_item_counts != NULL:
        for item in sets.item_ids[sets.offsets[i]:sets.offsets[i + 1]]:
            rank.divisor = max(rank.divisor, top_item_counts[item])
    return rank


cdef Status copy_in_order(const Sets* sets, const RankedSet* ranked, int64_t n, Sets* copy,
                          Control* control) noexcept nogil:
    cdef int64_t i, n_entries = 0
    for i in range(n):
        n_entries += ranked[i].rank.size
    if not allocate_sets(copy, n, n_entries):
        return NO_MEMORY
    for i in range(n):
        if i % STOP_CHECK_COPIES == 0 and checkpoint(control) != OK:
            break
        copy.counts[i], copy.offsets[i + 1] = ranked[i].rank.count, copy.offsets[i] + ranked[i].rank.size
        memcpy(copy.item_ids + copy.offsets[i], sets.item_ids + sets.offsets[ranked[i].position],
               ranked[i].rank.size * sizeof(int32_t))
    return checkpoint(control)


cdef Status offer_held_sets(Ties* ties, const Sets* sets, const RankedSet* tied, int64_t n_tied,
                            Control* control) noexcept nogil:
    cdef Arena arena
    cdef Path path = Path(NULL, ties.size, ties.size, 0)
    cdef Status status = OK
    cdef int64_t i
    memset(&arena, 0, sizeof(Arena))
    for i in range(n_tied):
        path.entries = sets.item_ids + sets.offsets[tied[i].position]
        status = offer_ties(ties, &path, &arena, control)
        if status != OK:
            break
    release_arena(&arena)
    return status


cdef Status append_first_ties(const Sets* sets, const RankedSet* tied, int64_t n_tied, int64_t n_wanted,
                              const int64_t* item_order, Sets* best, Control* control) noexcept nogil:
    cdef Ties ties
    cdef Status status = NO_MEMORY
    if open_ties(&ties, tied.rank.count, tied.rank.size, n_wanted, item_order):
        status = offer_held_sets(&ties, sets, tied, n_tied, control)
    if status == OK:
        status = append_ties(&ties, best, control)
    close_ties(&ties)
    return status


cdef Status copy_first(const Sets* sets, const RankedSet* ranked, int64_t k, const int64_t* item_order, Sets* best,
                       Control* control) noexcept nogil:
    """Copy the first k of the sorted sets. If only some of the last rank fit, the order of ties chooses among them."""
    if sets.n <= k or is_worse(&ranked[k].rank, &ranked[k - 1].rank):
        return copy_in_order(sets, ranked, min(k, sets.n), best, control)
    cdef int64_t first_tied = k - 1, end_tied = k + 1
    while first_tied > 0 and not is_worse(&ranked[k].rank, &ranked[first_tied - 1].rank):
        first_tied -= 1
    while end_tied < sets.n and not is_worse(&ranked[end_tied].rank, &ranked[k].rank):
        end_tied += 1
    cdef Status status = copy_in_order(sets, ranked, first_tied, best, control)
    if status != OK:
        return status
    return append_first_ties(
        sets, ranked + first_tied, end_tied - first_tied, k - first_tied, item_order, best, control
    )


cdef Status select_best(const Sets* sets, int64_t k, const int64_t* item_order, const int64_t* top_item_counts,
                        Sets* best, Control* control) noexcept nogil:
    """Fill `best`, which is all zeros, with the best k in order. Call release_sets on it whatever the status.

    Sets of one rank keep their order. The ranking is by all-confidence if `top_item_counts` is not NULL.
    """
    cdef RankedSet* ranked = NULL
    cdef RankedSet* spare = NULL
    cdef Scratch scratch = new_scratch()
    cdef int64_t i
    plan_array(&scratch, &ranked, sets.n, sizeof(RankedSet))
    plan_array(&scratch, &spare, sets.n, sizeof(RankedSet))
    if not allocate_scratch(&scratch, 1):
        return NO_MEMORY
    for i in range(sets.n):
        ranked[i].rank, ranked[i].position = rank_of_set(sets, i, top_item_counts), i
    ranked = <RankedSet*>merge_sort(ranked, spare, sets.n, sizeof(RankedSet), ranks_after, NULL, control)
    cdef Status status = checkpoint(control)
    if status == OK:
        status = copy_first(sets, ranked, k, item_order, best, control)
    release(scratch.block)
    return status


def best_of(offsets, item_ids, counts, item_counts, int64_t k, Run run not None):
    """(offsets, item_ids, counts) of the best k sets. `item_counts` orders the items, and is below 2**31."""
    cdef Sets sets = view_sets(offsets, item_ids, len(item_counts)), best = Sets(0, NULL, NULL, NULL)
    cdef const int64_t* order = int64s(item_counts, 0)
    cdef Control* control = run.begin()
    cdef Status status
    sets.counts = int64s(counts, sets.n)
    with nogil:
        status = select_best(&sets, max(k, 1), order, NULL, &best, control)
    if status != OK:
        release_sets(&best)
    run.check(status)
    return adopt_sets(&best)
