"""The best items to recommend for each row.

An offer is one item of a rule's consequent. It is filed in a trie under the rule's antecedent.
"""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport (
    Buffer,
    Run,
    Scratch,
    doubles,
    for_worker,
    int32s,
    int64s,
    new_scratch,
    plan_array,
    reserve,
)
from lshfim._kernels.data cimport Database, ids_below


# Each array is in the order of the trie's entries.
cdef struct Offers:
    const int32_t* items
    const double* merits
    const int64_t* counts
    const int32_t* numbers

cdef struct Choosing:
    Offers offers
    int64_t n_wanted
    # Each worker has its own of these arrays.
    Scratch scratch
    int32_t* best  # the best offer of each item that the row is offered
    int32_t* place_of  # for each item, one more than the place of its offer in `best`, or 0


cdef inline bint is_better(const Offers* offers, int32_t a, int32_t b) noexcept nogil:
    if offers.merits[a] != offers.merits[b]:
        return offers.merits[a] > offers.merits[b]
    if offers.counts[a] != offers.counts[b]:
        return offers.counts[a] > offers.counts[b]
    return offers.numbers[a] < offers.numbers[b]


cdef inline void sift_down(const Offers* offers, int32_t* heap, int64_t n, int64_t at) noexcept nogil:
    """Move heap[at] down to its place, in a heap that has the best offer on top."""
    cdef int64_t child = 2 * at + 1
    while child < n:
        child += child + 1 < n and is_better(offers, heap[child + 1], heap[child])  # no branch to mispredict
        if not is_better(offers, heap[child], heap[at]):
            return
        heap[at], heap[child] = heap[child], heap[at]
        at = child
        child = 2 * at + 1


cdef bint choose_offers(Walk* walk, const void* context, int worker, Buffer* found) noexcept nogil:
    cdef const Choosing* job = <const Choosing*>context
    cdef const Offers* offers = &job.offers
    cdef int32_t* best = <int32_t*>for_worker(&job.scratch, job.best, worker)
    cdef int32_t* place_of = <int32_t*>for_worker(&job.scratch, job.place_of, worker)
    cdef int32_t item, offer
    cdef int64_t i, n = 0
    while next_contained(walk):
        for offer in range(walk.first_entry, walk.end_entry):
            item = offers.items[offer]
            if walk.is_held[item]:
                continue
            if place_of[item] == 0:
                best[n] = offer
                n += 1
                place_of[item] = <int32_t>n
            elif is_better(offers, offer, best[place_of[item] - 1]):
                best[place_of[item] - 1] = offer
    for i in range(n):
        place_of[offers.items[best[i]]] = 0
    cdef int64_t n_chosen = min(n, job.n_wanted)
    if not reserve(found, n_chosen, sizeof(int32_t)):
        return False
    for i in range(n // 2 - 1, -1, -1):
        sift_down(offers, best, n, i)
    for i in range(n_chosen):
        (<int32_t*>found.data)[found.length] = best[0]
        found.length += 1
        best[0] = best[n - 1 - i]
        sift_down(offers, best, n - 1 - i, 0)
    return True


cdef class RankedOffers:
    """The item, merit and count of each offer, in the order of `trie.entries`. No merit may be NaN.

    The higher merit is better, then the higher count, then the lower entry.
    """

    cdef Offers offers
    cdef SetTrie trie
    cdef object held

    def __cinit__(self, SetTrie trie not None, items, merits, counts):
        cdef int64_t n = len(trie.entries)
        self.trie, self.held = trie, (items, merits, counts)
        ids_below(items, trie.trie.n_items)
        self.offers = Offers(int32s(items, n), doubles(merits, n), int64s(counts, n), int32s(trie.entries, n))

    def best(self, Database database not None, int64_t n_wanted, int64_t most, Run run not None):
        """(offsets, places) of each row's best offers, one an item and best first; or None past `most` in all."""
        cdef Choosing job = Choosing(self.offers, max(n_wanted, 0), new_scratch(), NULL, NULL)
        plan_array(&job.scratch, &job.best, self.trie.trie.n_items, sizeof(int32_t))
        plan_array(&job.scratch, &job.place_of, self.trie.trie.n_items, sizeof(int32_t))
        return walk_rows(self.trie, database, choose_offers, &job, &job.scratch, most, run)
