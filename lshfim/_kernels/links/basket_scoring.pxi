"""The best items for one basket: those that its items link to, and then best sellers."""

from libc.stdint cimport INT64_MIN, int32_t, int64_t, uint32_t, uint64_t

from lshfim._kernels.base cimport Scratch, plan_array


cdef enum:
    NO_SOURCE = -1

cdef struct Model:
    int64_t n_items
    const int64_t* starts
    const Link* links  # Each strength is positive.
    const int32_t* head_starts
    const double* scales  # turn an item's sum of strengths into its score
    const int32_t* best_sellers
    int64_t n_best_sellers

# What a basket's items give to one other item.
cdef struct Votes:
    int64_t total  # It is far below zero for an item that is in the basket.
    uint64_t strongest  # the strength above the complement of the source, so that a tie goes to the lower source

# One worker's arrays. The votes are all zeros between baskets.
cdef struct Ballot:
    Votes* votes
    int32_t* voted


cdef void plan_ballot(Scratch* scratch, Ballot* ballot, int64_t n_items) noexcept nogil:
    plan_array(scratch, &ballot.votes, n_items, sizeof(Votes))
    plan_array(scratch, &ballot.voted, n_items + 1, sizeof(int32_t))


cdef int64_t cast_votes(const Model* model, const int32_t* basket, int64_t length, Ballot ballot) noexcept nogil:
    """List the items that get their first vote, with no branch to mispredict, and return their number."""
    cdef int64_t at, n_voted = 0
    cdef int32_t source
    cdef Link link
    cdef Votes* votes
    for source in basket[:length]:
        for at in range(model.starts[source], model.starts[source + 1]):
            link = model.links[at]
            votes = ballot.votes + link.other
            ballot.voted[n_voted] = link.other
            n_voted += votes.total == 0
            votes.total += link.strength
            votes.strongest = max(votes.strongest, <uint64_t>link.strength << 32 | <uint32_t>~source)
    return n_voted


cdef int64_t fill_gaps(const Model* model, const Votes* votes, Scored* entries, int64_t n, int64_t k) noexcept nogil:
    """Add the best sellers that have no votes and are not in the basket, up to k entries in all."""
    cdef int32_t item
    for item in model.best_sellers[:model.n_best_sellers]:
        if n == k:
            break
        if votes[item].total == 0:
            entries[n] = Scored(0, item, NO_SOURCE)
            n += 1
    return n


cdef int64_t score_basket(const Model* model, const int32_t* basket, int64_t length, Ballot ballot, Scored* entries,
                          int64_t k) noexcept nogil:
    """Write at most k entries, best first, and return their number. Each one's note is the item that gave it most.

    `entries` has room for shortlist_room(k).
    """
    cdef Shortlist best = new_shortlist(entries, k)
    cdef int32_t item
    cdef Votes votes
    if k == 0:
        return 0
    for item in basket[:length]:
        ballot.votes[item].total = INT64_MIN
    cdef int64_t n_voted = cast_votes(model, basket, length, ballot)
    for item in ballot.voted[:n_voted]:
        votes = ballot.votes[item]
        offer(&best, (model.head_starts[item] + votes.total) * model.scales[item], item, ~<int32_t>votes.strongest)
    cut_shortlist(&best)
    sort_scored(entries, best.n)
    cdef int64_t n = fill_gaps(model, ballot.votes, entries, best.n, k)
    for item in ballot.voted[:n_voted]:
        ballot.votes[item] = Votes(0, 0)
    for item in basket[:length]:
        ballot.votes[item] = Votes(0, 0)
    return n


cdef void find_counts(const Model* model, const Scored* entries, int64_t n, Votes* votes,
                      int32_t* counts) noexcept nogil:
    """The count of the link behind each entry of score_basket, or 0. Each source's links are read once.

    Meanwhile, an item's total is one more than its place among the entries.
    """
    cdef int64_t i, place
    cdef int32_t source
    cdef Link link
    for i in range(n):
        votes[entries[i].item].total, counts[i] = i + 1, 0
    for i in range(n):
        source = entries[i].note
        if source == NO_SOURCE or counts[i] != 0:
            continue
        for link in model.links[model.starts[source]:model.starts[source + 1]]:
            place = votes[link.other].total - 1
            if place >= 0 and entries[place].note == source:
                counts[place] = link.count
    for i in range(n):
        votes[entries[i].item].total = 0
