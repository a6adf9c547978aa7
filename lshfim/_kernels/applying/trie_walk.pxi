"""The search of a trie for the sets that one row contains."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim._kernels.data cimport Rows


cdef struct Walk:
    const Trie* trie
    uint8_t* is_held  # for each item, whether the row holds it
    const int32_t* items  # the row's
    int64_t n_items
    int64_t next_item  # the one whose subtree is entered next
    int64_t node  # the nodes [node, end) of the present subtree are still to be seen
    int64_t end
    int64_t effort  # steps since the last look at the stop flag
    int64_t first_entry  # the entries of the latest set are [first_entry, end_entry)
    int64_t end_entry


cdef inline void mark_items(Walk* walk, bint is_held) noexcept nogil:
    cdef int32_t item
    for item in walk.items[:walk.n_items]:
        walk.is_held[item] = is_held


cdef inline void enter_row(Walk* walk, const Rows* rows, int64_t row) noexcept nogil:
    """`is_held` must be all false, and is so again after mark_items(walk, False)."""
    walk.items, walk.n_items = rows.indices + rows.indptr[row], rows.indptr[row + 1] - rows.indptr[row]
    walk.next_item = walk.node = walk.end = 0
    walk.effort += 1 + walk.n_items
    mark_items(walk, True)


cdef inline bint next_contained(Walk* walk) noexcept nogil:
    """Go on to the next set that the row contains. Returns false if there is none."""
    cdef const TrieNode* nodes = walk.trie.nodes
    cdef int64_t node = walk.node, end = walk.end
    while True:
        while node < end:
            walk.effort += 1
            if not walk.is_held[nodes[node].item]:
                node = nodes[node].end
                continue
            node += 1
            if nodes[node - 1].first_entry < nodes[node].first_entry:
                walk.first_entry, walk.end_entry = nodes[node - 1].first_entry, nodes[node].first_entry
                walk.node, walk.end = node, end
                walk.effort += walk.end_entry - walk.first_entry
                return True
        if walk.next_item == walk.n_items:
            return False
        node = walk.trie.root_of[walk.items[walk.next_item]]
        end = nodes[node].end if node >= 0 else node  # with no subtree, the range is empty
        walk.next_item += 1
