"""Holding the best k pairs, in a heap with the worst of them on top."""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_MANY,
    Buffer,
    Monitor,
    Status,
    atomic_store_double,
    heap_push,
    heap_replace_top,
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


cdef inline bint is_worse(const void* one, const void* other) noexcept nogil:
    """No two pairs tie in this order, so the best k do not depend on who finds which first."""
    cdef const Pair* a = <const Pair*>one
    cdef const Pair* b = <const Pair*>other
    if a.evidence != b.evidence:
        return a.evidence < b.evidence
    if a.count != b.count:
        return a.count < b.count
    return a.low > b.low if a.low != b.low else a.high > b.high


cdef Status insert_pair(PairRanking* ranking, Pair pair) noexcept nogil:
    cdef Buffer* pairs = &ranking.pairs
    if pairs.length < ranking.k:
        if pairs.length >= ranking.max_pairs:
            return TOO_MANY
        if not reserve(pairs, 1, sizeof(Pair)):
            return NO_MEMORY
        heap_push(pairs.data, pairs.length, &pair, sizeof(Pair), is_worse)
        pairs.length += 1
    elif is_worse(pairs.data, &pair):
        heap_replace_top(pairs.data, pairs.length, &pair, sizeof(Pair), is_worse)
    if pairs.length == ranking.k:
        atomic_store_double(&ranking.cutoff_bits, (<Pair*>pairs.data).evidence)
    return OK


cdef Status add_pair(PairRanking* ranking, Pair pair) noexcept nogil:
    lock(&ranking.monitor)
    cdef Status status = insert_pair(ranking, pair)
    unlock(&ranking.monitor)
    return status
