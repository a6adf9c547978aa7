"""The order of top_k: highest counts first, and shorter first among ties."""

from libc.stdint cimport int32_t
from libc.string cimport memcpy

from lshfim._kernels.base.memory cimport allocate, release, reserve
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, checkpoint
from lshfim._kernels.data.sets cimport allocate_sets, release_sets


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


cdef Rank* sort_ranks(Rank* ranks, Rank* spare, int64_t n, Control* control) noexcept nogil:
    """A merge sort, which is stable and can stop. Returns whichever array ends up sorted, or NULL if stopped."""
    cdef int64_t at, left, right, middle, end, run = 1
    while run < n:
        end = 0
        while end < n:
            left, middle, end = end, min(end + run, n), min(end + 2 * run, n)
            right = middle
            for at in range(left, end):
                if right == end or (left < middle and not is_worse(ranks + left, ranks + right)):
                    spare[at], left = ranks[left], left + 1
                else:
                    spare[at], right = ranks[right], right + 1
        if checkpoint(control) != OK:
            return NULL
        ranks, spare, run = spare, ranks, 2 * run
    return ranks


cdef Status keep_best(Sets* sets, int64_t k, Control* control) noexcept nogil:
    """Replace `sets` by its best k, in order. Equals keep their order."""
    cdef Rank* block = <Rank*>allocate(2 * sets.n, sizeof(Rank))
    cdef Sets best
    cdef int64_t i
    if block == NULL or not allocate_sets(&best, min(k, sets.n), sets.offsets[sets.n]):
        release(block)
        return NO_MEMORY
    for i in range(sets.n):
        block[i] = Rank(sets.counts[i], sets.offsets[i + 1] - sets.offsets[i], i)
    cdef const Rank* ranks = sort_ranks(block, block + sets.n, sets.n, control)
    for i in range(best.n):
        if i & 0xffff == 0 and checkpoint(control) != OK:
            break
        best.counts[i], best.offsets[i + 1] = ranks[i].count, best.offsets[i] + ranks[i].size
        memcpy(best.item_ids + best.offsets[i], sets.item_ids + sets.offsets[ranks[i].number],
               ranks[i].size * sizeof(int32_t))
    release(block)
    release_sets(sets)
    sets[0] = best
    return checkpoint(control)
