"""Keeping the best k of a stream of scored items, in memory that follows k."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport draw


cdef enum:
    SPARE_ENTRIES = 32
    INSERTED_ENTRIES = 12  # So few are sorted by insertion.

# The higher score is better, and then the lower item. No score is NaN.
cdef struct Scored:
    double score
    int32_t item
    int32_t note  # the caller's own

cdef struct Shortlist:
    Scored* entries  # with room for shortlist_room(k)
    int64_t n
    int64_t k
    double bar  # There are k entries with at least this score.


cdef inline int64_t shortlist_room(int64_t k) noexcept nogil:
    return 2 * k + SPARE_ENTRIES


cdef inline Shortlist new_shortlist(Scored* entries, int64_t k) noexcept nogil:
    """k is at least 1."""
    return Shortlist(entries, 0, k, -INFINITY)


cdef inline bint outranks(Scored a, Scored b) noexcept nogil:
    return (a.score > b.score) | ((a.score == b.score) & (a.item < b.item))


cdef int64_t split_at_pivot(Scored* entries, int64_t n) noexcept nogil:
    """Put one entry in its final place, with the better ones before it, and return that place.

    The pivot is drawn, so that no order of the entries is slow. The loop has no branch to mispredict.
    """
    cdef int64_t at = draw(entries[0].item, n, n), n_better = 0
    cdef Scored entry, pivot = entries[at]
    entries[at] = entries[n - 1]
    for at in range(n - 1):
        entry = entries[at]
        entries[at] = entries[n_better]
        entries[n_better] = entry
        n_better += outranks(entry, pivot)
    entries[n - 1] = entries[n_better]
    entries[n_better] = pivot
    return n_better


cdef void cut_shortlist(Shortlist* best) noexcept nogil:
    """Keep only the best k, in no order."""
    cdef int64_t place, first = 0, end = best.n
    if best.n <= best.k:
        return
    while True:
        place = first + split_at_pivot(best.entries + first, end - first)
        if place == best.k - 1:
            break
        if place < best.k:
            first = place + 1
        else:
            end = place
    best.n, best.bar = best.k, best.entries[place].score


cdef inline void offer(Shortlist* best, double score, int32_t item, int32_t note) noexcept nogil:
    best.entries[best.n] = Scored(score, item, note)
    best.n += score >= best.bar
    if best.n == shortlist_room(best.k):
        cut_shortlist(best)


cdef void sort_scored(Scored* entries, int64_t n) noexcept nogil:
    """Best first. Only the shorter side of a split recurses, so the stack stays shallow."""
    cdef int64_t at, place
    cdef Scored entry
    while n > INSERTED_ENTRIES:
        place = split_at_pivot(entries, n)
        if 2 * place < n:
            sort_scored(entries, place)
            entries, n = entries + place + 1, n - place - 1
        else:
            sort_scored(entries + place + 1, n - place - 1)
            n = place
    for at in range(1, n):
        entry, place = entries[at], at
        while place > 0 and outranks(entry, entries[place - 1]):
            entries[place] = entries[place - 1]
            place -= 1
        entries[place] = entry
