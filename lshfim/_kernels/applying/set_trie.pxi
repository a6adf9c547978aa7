"""A prefix tree over sets, which finds those that a row contains without looking at the others.

Each set is a path from the top, and has some entries filed under it, such as the rules with that antecedent.
A path's items go from the rarest up. A row then enters few branches, and the nodes have few children.
"""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate_zeroed,
    checkpoint,
    int32s,
    mix,
    new_array,
    release,
    uint8s,
)
from lshfim._kernels.data cimport Sets, ids_below, view_sets

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._kernels.data import sort_each_set


cdef enum:
    MAX_NODES = 2147483646
    STOP_CHECK_STEPS = 1 << 14

# The nodes are in preorder, so a node's descendants follow it up to `end`.
cdef struct TrieNode:
    int32_t item
    int32_t end
    int64_t first_entry  # the entries of the set that ends here run from this to the next node's first_entry

cdef struct Trie:
    int64_t n_items
    const TrieNode* nodes
    const int32_t* root_of  # by item: the node of the sets that start with it, or -1

# A node as it is first made. The top is node 0, and each other comes after its parent.
cdef struct Branch:
    int32_t parent
    int32_t rank
    int32_t size  # of its subtree
    int32_t place  # in preorder


cdef Status grow_branches(const Sets* sets, Branch* branches, int64_t* n_branches, int32_t* end_of,
                          Control* control) noexcept nogil:
    """Add each set's path, and note the node where it ends. A hash table finds a node by its parent and rank."""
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
                slots[at] = <int32_t>n
                branches[n] = Branch(node, rank, 1, 0)
                n += 1
            node = slots[at]
        end_of[i] = node
    release(slots)
    n_branches[0] = n
    return checkpoint(control)


cdef void put_in_preorder(Branch* branches, int64_t n, const int32_t* item_of, TrieNode* nodes,
                          int32_t* root_of) noexcept nogil:
    """Write the nodes, and one more after them.

    Until a node's last child is placed, its `end` is the place for the next child.
    """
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
        branch_bytes = new_array((len(ranks) + 1) * sizeof(Branch), np.uint8)  # the top, and at most one for each id
        ends = new_array(sets.n, np.int32)
        cdef Branch* branches = <Branch*>uint8s(branch_bytes, 0)
        cdef int32_t* end_of = int32s(ends, sets.n)
        cdef Control* control = run.begin()
        cdef Status status
        with nogil:
            status = grow_branches(&sets, branches, &n_nodes, end_of, control)
        run.check(status)

        self.nodes = new_array((n_nodes + 1) * sizeof(TrieNode), np.uint8)
        self.entries = new_array(n_entries, np.int32)
        self.root_of = np.full(n_items, -1, np.int32)
        cdef TrieNode* nodes = <TrieNode*>uint8s(self.nodes, 0)
        cdef int32_t* root_of = int32s(self.root_of, 0)
        cdef int32_t* entries = int32s(self.entries, 0)
        cdef const int32_t* item_of = int32s(by_rarity, 0)
        with nogil:
            put_in_preorder(branches, n_nodes, item_of, nodes, root_of)
            status = file_entries(branches, end_of, picked, n_entries, nodes, n_nodes, entries, control)
        run.check(status)
        self.entries.setflags(False)
        self.trie = Trie(n_items, nodes, root_of)
