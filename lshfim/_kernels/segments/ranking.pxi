"""A segment's score, the bound on the scores within some rows, and the list of the best so far."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Status,
    atomic_load_double,
    atomic_store_double,
    checkpoint,
    lock,
    merge_sort,
    reserve,
    room_for,
    unlock,
)


# The bounds are rounded sums. This much slack keeps them from cutting off a tie.
cdef double BOUND_SLACK = 1 - 1e-6

# An entry of the list. Its keys follow it in memory.
cdef struct Ranked:
    double score
    int64_t n_conditions


cdef inline size_t ranked_bytes(const Search* search) noexcept nogil:
    return sizeof(Ranked) + search.max_conditions * sizeof(int64_t)


cdef inline Ranked* ranked_at(const Search* search, int64_t place) noexcept nogil:
    return <Ranked*>(<char*>search.ranked.data + place * ranked_bytes(search))


cdef inline int64_t* keys_of(const Ranked* entry) noexcept nogil:
    return <int64_t*>(entry + 1)


cdef inline double needed_score(const Search* search, int n_conditions) noexcept nogil:
    """What a segment of this many conditions needs before its discount, less the slack."""
    return atomic_load_double(&search.bar) / search.discounts[n_conditions] * BOUND_SLACK


cdef inline double promise_of(const Search* search, Cell part) noexcept nogil:
    """The most that these rows, taken or left as one, add to a segment's D, or for evidence to its D² / n.

    The second holds by Cauchy and Schwarz: (ΣD)² / Σn is at most Σ(D² / n). A branch on the sign would be mispredicted.
    """
    cdef double gain = (part.excess + fabs(part.excess)) / 2
    return gain * gain / (part.size + 1e-30) if search.by_evidence else gain


cdef inline bint may_reach(const Search* search, double promise, double size, double needed) noexcept nogil:
    """Whether a segment within rows of this promise and size could have the needed score."""
    if size < search.min_size or promise <= 0:
        return False
    if search.by_evidence:
        return promise * search.total_size >= needed * needed * (search.total_size - size)
    return promise >= needed


cdef bint ranks_after(const void* a, const void* b, const void* context) noexcept nogil:
    """Among equal scores, fewer conditions come first, and then lower keys."""
    cdef const Ranked* left = <const Ranked*>a
    cdef const Ranked* right = <const Ranked*>b
    cdef int64_t i
    if left.score != right.score:
        return left.score < right.score
    if left.n_conditions != right.n_conditions:
        return left.n_conditions > right.n_conditions
    for i in range(left.n_conditions):
        if keys_of(left)[i] != keys_of(right)[i]:
            return keys_of(left)[i] > keys_of(right)[i]
    return False


cdef Status cut_ranking(Search* search) noexcept nogil:
    """Sort the list, and keep its best top_k."""
    cdef size_t size = ranked_bytes(search)
    cdef int64_t n = search.ranked.length
    if room_for(&search.spare, n, size) == NULL:
        return NO_MEMORY
    cdef void* ordered = merge_sort(search.ranked.data, search.spare.data, n, size, ranks_after, NULL, search.control)
    if n > 0 and ordered == NULL:
        return checkpoint(search.control)
    if ordered != search.ranked.data:
        search.ranked, search.spare = search.spare, search.ranked
    search.ranked.length = min(n, search.top_k)
    if n >= search.top_k:
        atomic_store_double(&search.bar, ranked_at(search, search.top_k - 1).score)
    return OK


cdef Status rank_segment(Worker* worker, int n_conditions, Cell sums) noexcept nogil:
    """Offer the segment whose conditions are the worker's path."""
    cdef Search* search = worker.search
    cdef double score = sums.excess * search.discounts[n_conditions]
    cdef Status status = NO_MEMORY
    cdef Ranked* entry
    if sums.size < search.min_size or sums.size >= search.total_size:
        return OK
    if search.by_evidence:
        score /= sqrt(sums.size * (search.total_size - sums.size) / search.total_size)
    if score < atomic_load_double(&search.bar):
        return OK
    lock(&search.monitor)
    if reserve(&search.ranked, 1, ranked_bytes(search)):
        entry = ranked_at(search, search.ranked.length)
        entry[0] = Ranked(score, n_conditions)
        memcpy(keys_of(entry), worker.path, n_conditions * sizeof(int64_t))
        search.ranked.length += 1
        status = cut_ranking(search) if search.ranked.length >= 2 * search.top_k else OK
    unlock(&search.monitor)
    return status


cdef inline Status offer_segment(Worker* worker, int n_conditions, Cell sums, double needed) noexcept nogil:
    """The same, after a test with no root or division, which nearly all segments fail."""
    if sums.excess > 0 and may_reach(worker.search, promise_of(worker.search, sums), sums.size, needed):
        return rank_segment(worker, n_conditions, sums)
    return OK
