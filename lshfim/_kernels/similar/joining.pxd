from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Rows
from lshfim._kernels.levels cimport Recipe


# These, and the measures, have the values of lshfim.h.
cdef enum JoinMethod:
    CHEAPEST_EXACT
    DIRECT
    COVERING
    HAMMING
    MINHASH

# Which pairs are wanted. Start from new_pair_query, and set the fields that differ.
cdef struct PairQuery:
    const Rows* rows
    bint of_rows  # the sets are the rows, and not the items
    const int32_t* items  # the distinct items to pair, or NULL for all. A set's number is its place in this list.
    int64_t n_numbers
    Threshold threshold
    JoinMethod method
    bint hashes_only_to_gain  # a family is used only on the bands where it is the faster way
    bint counts_pairs_once  # in the account, however many tables they collide in. This takes time and memory.
    bint both_ways  # each pair is listed under both its sets, and not only under the lower number
    double delta
    uint64_t seed
    int64_t max_pairs
    # A join that is expected to pass either of these is not begun, and gives TOO_LARGE.
    double most_cycles
    double most_expected_pairs

# The distinct sets from `first` up to `end`, each paired with the sets before it, from `first_partner` on.
cdef struct Band:
    int64_t first_partner
    int64_t first
    int64_t end
    int64_t smallest_partner, smallest, largest  # sizes
    bint are_bits  # its sets are compared as bit vectors, and not as lists
    double n_pairs  # whose sizes allow the threshold
    int64_t n_candidates  # the same, with each distinct set standing for all that equal it
    int64_t radius  # no similar pair differs in more positions
    double least_jaccard  # of a similar pair
    Recipe recipe  # with NO_FAMILY, the pairs are compared directly
    int64_t head_words  # of bit vectors: those that are compared directly for every pair
    double cycles
    double direct_cycles
    double count_cycles  # to count one pair that has collided
    double most_collisions  # with more, the band is to be compared directly after all
    bint was_hashed  # if only in its first tables
    double n_expected  # similar pairs

# All zeros is an empty one. Call release_pairs whatever the status.
cdef struct Pairs:
    # The partners of set i are entries[starts[i]:starts[i + 1]], ascending. See partner_in and overlap_in.
    int64_t* starts
    uint64_t* entries
    Band* bands
    int64_t n_bands
    int64_t n_equal  # pairs of equal sets
    int64_t n_counted
    int64_t hash_reads
    int64_t count_reads

# Room for some pairs in columns.
cdef struct PairColumns:
    int32_t* first
    int32_t* second
    int64_t* counts
    double* similarities

cdef void unpack_pairs(const PairQuery* query, const Pairs* pairs, int64_t start, int64_t n,
                       PairColumns columns) noexcept nogil
cdef Status find_pairs(const PairQuery* query, Pairs* pairs, Control* control) noexcept nogil
cdef void release_pairs(Pairs* pairs) noexcept nogil


cdef inline PairQuery new_pair_query(const Rows* rows, bint of_rows, Threshold threshold) noexcept nogil:
    """The query for all the similar pairs, by the cheapest exact way."""
    cdef PairQuery query
    memset(&query, 0, sizeof(PairQuery))
    query.rows, query.of_rows, query.threshold = rows, of_rows, threshold
    query.n_numbers = rows.n_rows if of_rows else rows.n_items
    query.max_pairs = INT64_MAX
    query.most_cycles = query.most_expected_pairs = INFINITY
    return query


cdef inline int64_t size_of_set(const PairQuery* query, int64_t number) noexcept nogil:
    if query.of_rows:
        return query.rows.indptr[number + 1] - query.rows.indptr[number]
    return query.rows.item_counts[number if query.items == NULL else query.items[number]]


cdef inline int32_t partner_in(uint64_t entry) noexcept nogil:
    return <int32_t>(entry >> 32)


cdef inline int64_t overlap_in(uint64_t entry) noexcept nogil:
    return <int64_t>(entry & 0xffffffffULL)
