"""The order of top_k: highest all-confidence if that is asked for, then highest count, then shortest."""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Buffer, heap_push, heap_replace_top, reserve


cdef struct Rank:
    int64_t count
    int64_t divisor  # of the count: the top item count if the ranking is by all-confidence, and otherwise 1
    int64_t size

cdef struct RankCount:
    Rank rank
    int64_t n_sets

# The best k sets seen so far, by rank alone.
cdef struct Ranking:
    int64_t k
    int64_t n_sets
    Buffer heap  # of RankCount, with the worst on top


cdef inline bint is_worse(const Rank* a, const Rank* b) noexcept nogil:
    if a.count * b.divisor != b.count * a.divisor:
        return a.count * b.divisor < b.count * a.divisor
    return a.count < b.count or (a.count == b.count and a.size > b.size)


cdef inline int64_t count_to_beat(const Rank* rank, int64_t divisor, int64_t shortest) noexcept nogil:
    """The least count with which a set of this divisor, and at least this size, is better than `rank`."""
    cdef Rank level = Rank(rank.count * divisor // rank.divisor, divisor, shortest)
    return level.count if is_worse(rank, &level) else level.count + 1


cdef inline const Rank* cutoff_of(const Ranking* ranking) noexcept nogil:
    """The rank of the kth best set, or NULL while there are fewer."""
    return &(<RankCount*>ranking.heap.data).rank if ranking.n_sets >= ranking.k else NULL


cdef inline bint beats_cutoff(const Ranking* ranking, const Rank* rank) noexcept nogil:
    return cutoff_of(ranking) == NULL or is_worse(cutoff_of(ranking), rank)


cdef inline bint has_worse_rank(const void* a, const void* b) noexcept nogil:
    return is_worse(&(<const RankCount*>a).rank, &(<const RankCount*>b).rank)


cdef void drop_worst(Ranking* ranking) noexcept nogil:
    cdef RankCount* heap = <RankCount*>ranking.heap.data
    ranking.n_sets -= heap[0].n_sets
    ranking.heap.length -= 1
    cdef RankCount moved = heap[ranking.heap.length]
    heap_replace_top(heap, ranking.heap.length, &moved, sizeof(RankCount), has_worse_rank)


cdef bint add_to_ranking(Ranking* ranking, Rank rank, int64_t n_sets) noexcept nogil:
    """Add these sets, and drop those that are no longer needed to make k. False if memory ran out."""
    if not reserve(&ranking.heap, 1, sizeof(RankCount)):
        return False
    cdef RankCount* heap = <RankCount*>ranking.heap.data
    cdef RankCount added
    added.rank, added.n_sets = rank, n_sets
    heap_push(heap, ranking.heap.length, &added, sizeof(RankCount), has_worse_rank)
    ranking.heap.length += 1
    ranking.n_sets += n_sets
    while ranking.n_sets - heap[0].n_sets >= ranking.k:
        drop_worst(ranking)
    return True


cdef RankCount last_places(const Ranking* ranking) noexcept nogil:
    """The cutoff, and how many of the best k sets have it. With fewer than k sets, it is a rank that all beat."""
    cdef const RankCount* heap = <RankCount*>ranking.heap.data
    cdef RankCount last
    cdef int64_t i
    if cutoff_of(ranking) == NULL:
        last.rank, last.n_sets = Rank(0, 1, 0), 0
        return last
    last.rank, last.n_sets = heap[0].rank, ranking.k
    for i in range(ranking.heap.length):
        if is_worse(&last.rank, &heap[i].rank):
            last.n_sets -= heap[i].n_sets
    return last
