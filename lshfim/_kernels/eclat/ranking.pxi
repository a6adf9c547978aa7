"""The order of top_k: highest all-confidence if that is asked for, then highest count, then shortest."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate,
    checkpoint,
    int64s,
    merge_sort,
    release,
    reserve,
)
from lshfim._kernels.data cimport Sets, adopt_sets, allocate_sets, release_sets, view_sets
from lshfim._kernels.search cimport Arena, release_arena


cdef bint offer(Ranking* ranking, Rank rank) noexcept nogil:
    """Add rank.number sets, and drop those no longer needed to make k. False if memory ran out."""
    if not reserve(&ranking.heap, 1, sizeof(Rank)):
        return False
    cdef Rank* heap = <Rank*>ranking.heap.data
    cdef int64_t below, at = ranking.heap.length
    ranking.heap.length += 1
    ranking.n_sets += rank.number
    while at > 0 and is_worse(&rank, heap + (at - 1) // 2):
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = rank

    while ranking.n_sets - heap[0].number >= ranking.k:
        ranking.n_sets -= heap[0].number
        ranking.heap.length -= 1
        rank, at, below = heap[ranking.heap.length], 0, 1
        while below < ranking.heap.length:
            below += below + 1 < ranking.heap.length and is_worse(heap + below + 1, heap + below)
            if not is_worse(heap + below, &rank):
                break
            heap[at] = heap[below]
            at, below = below, 2 * below + 1
        heap[at] = rank
    return True


cdef bint follows(const void* a, const void* b, const void* context) noexcept nogil:
    return is_worse(<const Rank*>a, <const Rank*>b)


cdef Status append_first_ties(const Sets* sets, const Rank* tied, int64_t n_tied, int64_t n_wanted,
                              const int64_t* item_counts, Sets* best, Control* control) noexcept nogil:
    cdef Ties ties
    cdef Arena scratch
    cdef Path path
    cdef int64_t i
    cdef Status status = OK if open_ties(&ties, tied.count, tied.size, n_wanted, item_counts) else NO_MEMORY
    memset(&scratch, 0, sizeof(Arena))
    for i in range(n_tied):
        if status != OK:
            break
        path = Path(sets.item_ids + sets.offsets[tied[i].number], tied.size, tied.size, 0)
        status = offer_ties(&ties, &path, &scratch, control)
    if status == OK:
        status = append_ties(&ties, best, control)
    release_arena(&scratch)
    close_ties(&ties)
    return status


cdef Status copy_in_order(const Sets* sets, const Rank* ranks, int64_t n, Sets* copy, Control* control) noexcept nogil:
    cdef int64_t i, n_entries = 0
    for i in range(n):
        n_entries += ranks[i].size
    if not allocate_sets(copy, n, n_entries):
        return NO_MEMORY
    for i in range(n):
        if i & 0xffff == 0 and checkpoint(control) != OK:
            break
        copy.counts[i], copy.offsets[i + 1] = ranks[i].count, copy.offsets[i] + ranks[i].size
        memcpy(copy.item_ids + copy.offsets[i], sets.item_ids + sets.offsets[ranks[i].number],
               ranks[i].size * sizeof(int32_t))
    return checkpoint(control)


cdef Status select_best(const Sets* sets, int64_t k, const int64_t* item_counts, const int64_t* weights,
                        Sets* best, Control* control) noexcept nogil:
    """Fill `best`, which is all zeros, with the best k in order. Call release_sets on it whatever the status.

    Equals keep their order, but where only some of them fit, `ties` chooses. `weights` may be NULL.
    """
    cdef Rank* block = <Rank*>allocate(2 * sets.n, sizeof(Rank))
    cdef int64_t i, at, first_tied = min(k, sets.n), end_tied = first_tied
    if block == NULL:
        return NO_MEMORY
    for i in range(sets.n):
        block[i] = Rank(sets.counts[i], 1, sets.offsets[i + 1] - sets.offsets[i], i)
        for at in range(sets.offsets[i], sets.offsets[i + 1] if weights != NULL else 0):
            block[i].weight = max(block[i].weight, weights[sets.item_ids[at]])
    cdef const Rank* ranks = <Rank*>merge_sort(block, block + sets.n, sets.n, sizeof(Rank), follows, NULL, control)
    cdef Status status = checkpoint(control)
    if status == OK:
        while end_tied < sets.n and not is_worse(ranks + end_tied, ranks + k - 1):
            end_tied += 1
        while end_tied > k and first_tied > 0 and not is_worse(ranks + k, ranks + first_tied - 1):
            first_tied -= 1
        status = copy_in_order(sets, ranks, first_tied, best, control)
    if status == OK and end_tied > first_tied:
        status = append_first_ties(
            sets, ranks + first_tied, end_tied - first_tied, k - first_tied, item_counts, best, control
        )
    release(block)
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
