"""Finding the frequent pairs of a wide, dense root by a join for similar pairs.

The join need not try every pair: it uses the items' counts, and hashes where that pays. Each child is then visited
among its partners alone, in the same order as without them.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_LARGE, TOO_MANY, Status, costs, current_account
from lshfim._kernels.search cimport (
    DENSE,
    PAIRED,
    Arena,
    Frame,
    Node,
    count_entries,
    dense_cycles,
    take,
    transposed_cycles,
)
from lshfim._kernels.similar cimport (
    ALL_CONFIDENCE,
    PairQuery,
    Pairs,
    Threshold,
    find_pairs,
    new_pair_query,
    partner_in,
    release_pairs,
)


cdef Status keep_partners(Node* root, const Pairs* pairs, Arena* arena) noexcept nogil:
    """Each child is put among its own partners."""
    cdef int64_t child, at, n_kept = 0, n_children = root.n_children
    cdef int64_t* first_partner = <int64_t*>take(arena, n_children + 1, sizeof(int64_t))
    cdef int32_t* partners = <int32_t*>take(arena, n_children + pairs.starts[n_children], sizeof(int32_t))
    if first_partner == NULL or partners == NULL:
        return NO_MEMORY
    for child in range(n_children):
        first_partner[child], at = n_kept, pairs.starts[child]
        while at < pairs.starts[child + 1] and partner_in(pairs.entries[at]) < child:
            partners[n_kept] = partner_in(pairs.entries[at])
            n_kept, at = n_kept + 1, at + 1
        partners[n_kept] = <int32_t>child
        n_kept += 1
        for at in range(at, pairs.starts[child + 1]):
            partners[n_kept] = partner_in(pairs.entries[at])
            n_kept += 1
    first_partner[n_children] = n_kept
    root.form, root.partners, root.first_partner = PAIRED, partners, first_partner
    return OK


cdef Status pair_root(Frame* frame, const SetSearch* search) noexcept nogil:
    """The root stays as it is if the join would be slower, or if the pairs are too many to hold.

    With included items, all-confidence goes by counts that are no lower than these, so no partner is missed.
    """
    cdef Node* root = &frame.root
    cdef double strength = 0 if search.all_confidence == NULL else search.all_confidence.threshold
    if root.form != DENSE or root.n_children < costs.wide_items:
        return OK
    if current_account() != NULL:  # a memory limit has no room for a second copy of the bits
        return OK
    if search.collector.wants_best_first and strength == 0:  # its floor has yet to rise
        return OK
    cdef double entries = count_entries(root), copying = costs.joined_entry * frame.rows.indptr[frame.rows.n_rows]
    cdef Threshold least = Threshold(ALL_CONFIDENCE, strength, threshold(frame.workers))
    cdef PairQuery query = new_pair_query(frame.rows, False, least)
    query.items, query.n_numbers, query.both_ways = root.items, root.n_children, frame.workers.space.keeps_earlier
    query.most_expected_pairs = costs.joined_pairs_an_entry * entries
    query.max_pairs = <int64_t>query.most_expected_pairs
    query.most_cycles = min(dense_cycles(root), transposed_cycles(root, entries, INT64_MAX))
    if query.most_cycles < 4 * copying:  # a join that is given up must cost little
        return OK
    cdef Pairs pairs
    memset(&pairs, 0, sizeof(Pairs))
    cdef Status status = find_pairs(&query, &pairs, frame.control)
    if status == OK:
        frame.workers.reads += pairs.hash_reads + pairs.count_reads
        status = keep_partners(root, &pairs, &frame.workers.space.arena)
    release_pairs(&pairs)
    return OK if status == TOO_MANY or status == TOO_LARGE else status
