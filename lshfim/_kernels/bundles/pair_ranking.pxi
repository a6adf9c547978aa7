"""Holding the best k pairs, in a heap with the worst of them on top."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_MANY,
    Buffer,
    Monitor,
    Status,
    atomic_load,
    atomic_store,
    lock,
    reserve,
    unlock,
)


cdef struct Pair:
    double evidence
    int64_t count
    int32_t low  # the item ids
    int32_t high

# Any threads may add to it.
cdef struct PairRanking:
    int64_t k
    int64_t max_pairs
    int64_t cutoff_bits  # of the kth best evidence, so that it can be read with no lock; 0 until there are k pairs
    Monitor monitor  # guards the rest
    Buffer pairs


cdef inline bint is_worse(const Pair* a, const Pair* b) noexcept nogil:
    """No two pairs tie in this order, so the best k do not depend on who finds which first."""
    if a.evidence != b.evidence:
        return a.evidence < b.evidence
    if a.count != b.count:
        return a.count < b.count
    return a.low > b.low if a.low != b.low else a.high > b.high


cdef inline double cutoff_of(const PairRanking* ranking) noexcept nogil:
    cdef int64_t bits = atomic_load(&ranking.cutoff_bits)
    cdef double evidence
    memcpy(&evidence, &bits, sizeof(double))
    return evidence


cdef void push_pair(Pair* heap, int64_t n, Pair pair) noexcept nogil:
    cdef int64_t at = n
    while at > 0 and is_worse(&pair, heap + (at - 1) // 2):
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = pair


cdef void replace_worst(Pair* heap, int64_t n, Pair pair) noexcept nogil:
    cdef int64_t child, at = 0
    while 2 * at + 1 < n:
        child = 2 * at + 1
        if child + 1 < n and is_worse(heap + child + 1, heap + child):
            child += 1
        if not is_worse(heap + child, &pair):
            break
        heap[at] = heap[child]
        at = child
    heap[at] = pair


cdef Status insert_pair(PairRanking* ranking, Pair pair) noexcept nogil:
    cdef Buffer* pairs = &ranking.pairs
    cdef int64_t bits
    if pairs.length < ranking.k:
        if pairs.length >= ranking.max_pairs:
            return TOO_MANY
        if not reserve(pairs, 1, sizeof(Pair)):
            return NO_MEMORY
        push_pair(<Pair*>pairs.data, pairs.length, pair)
        pairs.length += 1
    elif is_worse(<Pair*>pairs.data, &pair):
        replace_worst(<Pair*>pairs.data, pairs.length, pair)
    if pairs.length == ranking.k:
        memcpy(&bits, &(<Pair*>pairs.data).evidence, sizeof(double))
        atomic_store(&ranking.cutoff_bits, bits)
    return OK


cdef Status add_pair(PairRanking* ranking, Pair pair) noexcept nogil:
    lock(&ranking.monitor)
    cdef Status status = insert_pair(ranking, pair)
    unlock(&ranking.monitor)
    return status
