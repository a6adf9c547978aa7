from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from lshfim._kernels.base cimport Buffer, Control
from lshfim._kernels.simd cimport LANES, Simd


# How a node holds its rows.
cdef enum Form:
    COUNTS_ONLY  # not at all: no child will be extended
    SPARSE  # as lists of children
    DENSE  # as a bit vector for each child
    TILED  # the same, too long for the cache, with the count of each pair of children
    MASKED  # as the columns of a tiled node above, with a mask of its own rows, and any pair counts that it needs
    TRANSPOSED  # as a dense node does, and also as a bit vector for each row
    PAIRED  # as a dense node does, and with each child's frequent partners. Only a root is.
    N_FORMS

# The rows of an itemset, seen through the items that can still extend it: its children, numbered from 0.
# A search may also keep the "earlier" items, whose turn has passed, as that for closed sets does to test against.
cdef struct Node:
    Form form
    int64_t n_children
    int64_t n_earlier
    int32_t* items  # of the children
    int64_t* counts  # of the itemset with each child
    int64_t n_rows  # rows that cannot matter below are dropped, so this may be less than the itemset's count

    # All but SPARSE and COUNTS_ONLY: a bit vector for each child, with the earlier items' at columns[-n_earlier:0].
    const uint64_t** columns
    int64_t words
    bint is_weighted  # equal rows have been merged
    const uint64_t* shifts  # if so, a bit of word w stands for 2^shifts[w] rows; else NULL, as the SIMD loops expect
    const uint64_t* mask  # MASKED: the node's rows, with which the children's columns have yet to be ANDed
    const int64_t* pair_counts  # TILED and MASKED
    const uint64_t* row_bits  # TRANSPOSED: for each group of columns from the earliest on, its rows and an empty one
    # PAIRED: list_partners would give some of partners[first_partner[i]:first_partner[i + 1]] for child i.
    const int32_t* partners
    const int64_t* first_partner

    # SPARSE: each row ascends and ends with END_OF_ROW. Earlier item e is written as e,
    # and child i as n_earlier + i. The rows of child i are at starts[first_start[i]:first_start[i + 1]].
    const int32_t* stream
    const uint32_t* starts
    const int64_t* first_start
    int64_t longest_row
    bint has_whole_rows  # or else `starts` point just past the child, and leave out the rows that it ends

cdef enum:
    END_OF_ROW = -1

# One thread's memory for making nodes.
cdef struct Workspace:
    Control* control
    const Simd* simd
    bint keeps_earlier
    Arena arena
    # For sparse projection. `tally` and `renumbered` are indexed from END_OF_ROW, and are clean between calls.
    Buffer gathered
    uint32_t* tally
    int32_t* renumbered
    int32_t* partners
    uint64_t* marks
    void* tally_block  # holds those four
    # For list_partners: counters that overflow at this count.
    int64_t count_of_starts
    uint64_t[32 * LANES] starts
    # For merging rows, in words.
    Buffer slots, merged, blocks


cdef inline void init_node(Node* node) noexcept nogil:
    """A node with no children and no rows. Whatever gives it rows sets its form and that form's fields."""
    node.form, node.is_weighted, node.shifts = COUNTS_ONLY, False, NULL
    node.n_children = node.n_earlier = node.n_rows = node.words = 0


cdef inline bint make_children(Arena* arena, Node* node, int64_t n) noexcept nogil:
    """Room for n children. False if memory ran out."""
    node.counts = <int64_t*>take(arena, n, sizeof(int64_t))
    node.items = <int32_t*>take(arena, n, sizeof(int32_t))
    return node.counts != NULL and node.items != NULL


cdef inline const uint64_t* rows_of(Workspace* space, const Node* node, int64_t child) noexcept nogil:
    """A child's own bit vector, or NULL if memory ran out."""
    if node.form != MASKED:
        return node.columns[child]
    cdef uint64_t* rows = <uint64_t*>take(&space.arena, node.words, sizeof(uint64_t))
    if rows != NULL:
        space.simd.and_store(node.columns[child], node.mask, rows, node.words)
    return rows


cdef inline int64_t count_entries(const Node* node) noexcept nogil:
    cdef int64_t child, entries = 0
    for child in range(node.n_children):
        entries += node.counts[child]
    return entries
