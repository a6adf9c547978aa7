from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Buffer, Control, Status
from lshfim._kernels.data cimport Sets


cdef struct Rank:
    int64_t count
    int64_t weight  # by which the count is divided; 1 unless the ranking is by all-confidence
    int64_t size
    int64_t number  # how many sets are of this rank; or, when sorting, a position

# The best k sets seen so far, by rank alone: a heap of Rank whose root is the worst.
cdef struct Ranking:
    int64_t k
    int64_t n_sets
    Buffer heap

cdef bint offer(Ranking* ranking, Rank rank) noexcept nogil
cdef Status select_best(const Sets* sets, int64_t k, const int64_t* item_counts, const int64_t* weights,
                        Sets* best, Control* control) noexcept nogil


cdef inline const Rank* cutoff(const Ranking* ranking) noexcept nogil:
    """The rank of the kth best set, or NULL while there are fewer."""
    return <Rank*>ranking.heap.data if ranking.n_sets >= ranking.k else NULL


cdef inline bint is_worse(const Rank* a, const Rank* b) noexcept nogil:
    if a.count * b.weight != b.count * a.weight:
        return a.count * b.weight < b.count * a.weight
    return a.count < b.count or (a.count == b.count and a.size > b.size)


cdef inline int64_t count_to_beat(const Rank* rank, int64_t weight, int64_t shortest) noexcept nogil:
    """The least count with which a set of this weight, and at least this size, is better."""
    cdef Rank least = Rank(rank.count * weight // rank.weight, weight, shortest, 0)
    return least.count + (not is_worse(rank, &least))
