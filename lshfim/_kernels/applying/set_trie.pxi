"""A prefix tree over sets, which finds those that a row contains without looking at the others.

A set's items go from the rarest up. A row then enters few branches, and the nodes have few children.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    address,
    allocate_zeroed,
    checkpoint,
    int32s,
    int64s,
    mix,
    new_array,
    release,
)
from lshfim._kernels.data cimport Rows, Sets, ids_below, view_sets

import numpy as np

from lshfim._errors import LimitError
from lshfim._kernels.data import sort_each_set


cdef enum:
    MAX_NODES = 2147483646
    STOP_CHECK_STEPS = 1 << 14

# The nodes are in preorder, so a node's descendants follow it up to `end`.
cdef struct TrieNode:
    int32_t item
    int32_t end
    int64_t first_entry  # those whose set ends here, up to the next node's first

cdef struct Trie:
    int64_t n_items
    const TrieNode* nodes
    const int32_t* root_of  # by item: the node of the sets that start with it, or -1

# The place of a search for the sets that one row contains.
cdef struct Walk:
    const Trie* trie
    uint8_t* is_held  # by item
    const int32_t* items
    int64_t n_items
    int64_t next_item
    int64_t node
    int64_t end
    int64_t effort
    int64_t first_entry
    int64_t end_entry

# A node as it is first made. The top is node 0, and each other comes after its parent.
cdef struct Branch:
    int32_t parent
    int32_t rank
    int32_t size  # of its subtree
    int32_t place  # in preorder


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
    """Go on to the next set that the row contains, whose entries are then [first_entry, end_entry)."""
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
        end = nodes[node].end if node >= 0 else node
        walk.next_item += 1


cdef Status grow_branches(const Sets* sets, Branch* branches, int64_t* n_branches, int32_t* end_of,
                          Control* control) noexcept nogil:
    """Add each set's path, and note the node where it ends."""
    cdef int64_t i, at, n = 1, n_slots = 16
    cdef int32_t node, rank
    while n_slots < sets.offsets[sets.n] * 3 // 2:
        n_slots *= 2
    cdef int32_t* slots = <int32_t*>allocate_zeroed(n_slots, sizeof(int32_t))
    if slots == NULL:
        return NO_MEMORY
    for i in range(sets.n):
        if i % STOP_CHECK_STEPS == 0 and checkpoint(control) != OK:
            break
        node = 0
        for rank in sets.item_ids[sets.offsets[i]:sets.offsets[i + 1]]:
            at = mix(<int64_t>node << 32 | rank) & (n_slots - 1)
            while slots[at] and not (branches[slots[at]].parent == node and branches[slots[at]].rank == rank):
                at = (at + 1) & (n_slots - 1)
            if not slots[at]:
                slots[at], branches[n] = <int32_t>n, Branch(node, rank, 1, 0)
                n += 1
            node = slots[at]
        end_of[i] = node
    release(slots)
    n_branches[0] = n
    return checkpoint(control)


cdef void put_in_preorder(Branch* branches, int64_t n, const int32_t* item_of, TrieNode* nodes,
                          int32_t* root_of) noexcept nogil:
    """Until its last child is placed, a node's `end` is the place for the next one."""
    cdef Branch* branch
    cdef TrieNode* parent
    cdef int64_t i
    branches[0] = Branch(0, 0, 1, 0)
    nodes[0], nodes[n] = TrieNode(0, 1, 0), TrieNode(0, 0, 0)
    for i in range(n - 1, 0, -1):
        branches[branches[i].parent].size += branches[i].size
    for i in range(1, n):
        branch = branches + i
        parent = nodes + branches[branch.parent].place
        branch.place = parent.end
        parent.end += branch.size
        nodes[branch.place] = TrieNode(item_of[branch.rank], branch.place + 1, 0)
        if branch.parent == 0:
            root_of[item_of[branch.rank]] = branch.place


cdef Status file_entries(const Branch* branches, const int32_t* end_of, const int32_t* picks, int64_t n_entries,
                         TrieNode* nodes, int64_t n_nodes, int32_t* entries, Control* control) noexcept nogil:
    """A counting sort of the entries by the node of their set."""
    cdef TrieNode* node
    cdef int64_t i
    for i in range(n_entries):
        nodes[branches[end_of[picks[i]]].place].first_entry += 1
        if i % STOP_CHECK_STEPS == 0 and checkpoint(control) != OK:
            return checkpoint(control)
    for i in range(n_nodes):
        nodes[i + 1].first_entry += nodes[i].first_entry
    for i in range(n_entries - 1, -1, -1):
        node = nodes + branches[end_of[picks[i]]].place
        node.first_entry -= 1
        entries[node.first_entry] = <int32_t>i
        if i % STOP_CHECK_STEPS == 0 and checkpoint(control) != OK:
            break
    return checkpoint(control)


cdef class SetTrie:
    """Entry i is filed under set picks[i], which must not be empty. `entries` lists them in the order of the nodes.

    Any number of threads may search it.
    """

    cdef Trie trie
    cdef object nodes, root_of
    cdef readonly object entries

    def __cinit__(self, offsets, item_ids, picks, int64_t n_items, Run run not None):
        if max(len(item_ids), len(picks)) >= MAX_NODES:
            raise LimitError("This result is too large to index. Use a part of it at a time.")
        view_sets(offsets, item_ids, n_items)
        by_rarity = np.argsort(np.bincount(item_ids, minlength=n_items), kind="stable").astype(np.int32)
        ranks = np.argsort(by_rarity).astype(np.int32)[item_ids]
        sort_each_set(offsets, ranks, n_items)
        cdef Sets sets = view_sets(offsets, ranks, n_items)
        cdef const int32_t* picked = ids_below(picks, sets.n)
        cdef int64_t n_nodes = 0, n_entries = len(picks)
        # Four int32s hold a Branch, and two int64s a TrieNode.
        scratch, ends = new_array(4 * (len(ranks) + 1), np.int32), new_array(sets.n, np.int32)
        cdef Branch* branches = <Branch*>address(scratch, "int32", 4)
        cdef int32_t* end_of = int32s(ends, sets.n)
        cdef Control* control = run.begin()
        cdef Status status
        with nogil:
            status = grow_branches(&sets, branches, &n_nodes, end_of, control)
        run.check(status)

        self.nodes, self.entries = new_array(2 * (n_nodes + 1), np.int64), new_array(n_entries, np.int32)
        self.root_of = np.full(n_items, -1, np.int32)
        cdef TrieNode* nodes = <TrieNode*>int64s(self.nodes, 0)
        cdef int32_t* root_of = int32s(self.root_of, 0)
        cdef int32_t* entries = int32s(self.entries, 0)
        cdef const int32_t* item_of = int32s(by_rarity, 0)
        with nogil:
            put_in_preorder(branches, n_nodes, item_of, nodes, root_of)
            status = file_entries(branches, end_of, picked, n_entries, nodes, n_nodes, entries, control)
        run.check(status)
        self.entries.setflags(False)
        self.trie = Trie(n_items, nodes, root_of)
