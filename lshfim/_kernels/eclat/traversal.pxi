"""The depth-first search for itemsets, one for every target.

A set is closed if no earlier item is in all its rows. If one is, the same holds below, and the subtree is skipped.
A set is maximal if it has no child and no earlier item is frequent with it. Neither test needs the results so far,
so threads share nothing.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, atomic_add, costs
from lshfim._kernels.search cimport (
    COUNTS_ONLY,
    PAIRED,
    SPARSE,
    VISIT_EFFORT,
    Mark,
    Node,
    Path,
    Worker,
    count_pairs,
    expected_tries,
    knows_partners,
    merge_equal_rows,
    merging_pays,
    narrow_to_partners,
    needs_tiling,
    note_explored,
    sparse_subtree_cycles,
    spend,
    transpose_node,
    transposing_pays,
    visit_children,
)


cdef inline bint leads_to_wanted_sets(const Worker* worker, const Node* node, int64_t child) noexcept nogil:
    """Whether the child is frequent enough, and could start a set that is long enough."""
    cdef const SetSearch* search = search_of(worker)
    cdef int64_t most_items = node.n_children - child + search.n_twins
    if node.counts[child] < worker.floor:
        return False
    if search.target == GENERATORS:  # each further item must lower the count
        most_items = min(most_items, 1 + node.counts[child] - worker.floor)
    return worker.path.length + most_items >= search.lengths.shortest


cdef Status visit(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    """Report the path with one more item, and all the sets below that."""
    if not leads_to_wanted_sets(worker, node, child):
        return OK
    cdef Path before = worker.path
    cdef Mark mark = worker.space.arena.mark
    cdef Status status
    require(worker, node.items[child])
    if node.form == COUNTS_ONLY or not (worker.space.keeps_earlier or has_room(worker, 1)):
        status = report(worker, node.counts[child])
    elif node.form == SPARSE:
        status = visit_sparse(worker, node, child)
    elif knows_partners(node):
        status = visit_among_partners(worker, node, child)
    else:
        status = visit_dense(worker, node, child)
    back_up(&worker.path, &before)
    worker.space.arena.mark = mark
    return status if status != OK else spend(worker, VISIT_EFFORT)


cdef Status visit_without_earlier(Worker* worker, const Node* root, int64_t child) noexcept nogil:
    """Visit a child of the root as if the children before it did not exist."""
    cdef Node later = root[0]
    cdef Mark mark = worker.space.arena.mark
    cdef Status status = NO_MEMORY
    if not knows_partners(root):
        # The earlier columns are those from -n_earlier up to the child. A sparse root's rows start past the child.
        later.n_earlier = 0 if root.form == SPARSE else -child
        return visit(worker, &later, child)
    if narrow_to_partners(&worker.space, root, child, worker.floor, &later):
        later.n_earlier = 0
        status = visit(worker, &later, 0)
    worker.space.arena.mark = mark
    return status


cdef bint is_ruled_out(const Worker* worker, const Node* root, int64_t child) noexcept nogil:
    """Whether a child of the root is known to lead to no wanted set."""
    cdef const SetSearch* search = search_of(worker)
    if root.counts[child] < worker.floor:
        return True
    if search.ceilings != NULL and search.ceilings[child] < worker.floor:
        return True
    return search.collector.rules_out != NULL and search.collector.rules_out(search.collector, root.items[child])


cdef Status visit_root_child(Worker* worker, const Node* root, int64_t child) noexcept nogil:
    cdef const SetSearch* search = search_of(worker)
    cdef Status status
    if search.all_confidence != NULL:
        worker.floor = floor_by_all_confidence(search, search.all_confidence.top_item_counts[root.items[child]])
    if is_ruled_out(worker, root, child):
        status = OK
    elif search.all_confidence != NULL and worker.space.keeps_earlier:
        status = visit_without_earlier(worker, root, child)
    else:
        status = visit(worker, root, child)
    atomic_add(&worker.frame.control.done, 1)
    return status


cdef Status choose_form(Worker* worker, Node* node, int64_t n_visited, int64_t count, int64_t live_rows,
                        double* cycles) noexcept nogil:
    """Merge or transpose a dense node if that pays, and estimate the work below it."""
    cdef Status status
    cdef bint transposes = transposing_pays(node, threshold(worker))
    cdef double tries = 0.5 * n_visited * n_visited
    if not transposes or 2 * live_rows < node.n_rows:
        if has_room(worker, 3):
            tries = expected_tries(node, count, threshold(worker))
        if merging_pays(node, live_rows, tries):
            status = merge_equal_rows(&worker.space, node, live_rows, search_of(worker).target == MAXIMAL)
            if status != OK:
                return status
            transposes = transposing_pays(node, threshold(worker))
    cycles[0] = tries * (node.words + costs.subtree_and)
    return transpose_node(&worker.space, node) if transposes else OK


cdef inline Status prepare_dense(Worker* worker, Node* node, int64_t count, int64_t live_rows, Tail* tail,
                                 double* cycles) noexcept nogil:
    """Settle how many children of a dense node are to be visited, and in which form."""
    cdef const SetSearch* search = search_of(worker)
    cdef bint is_root = node == &worker.frame.root
    cdef Status status
    # With all-confidence, each child of the root has a threshold of its own, so they have no common tail.
    if search.target == MAXIMAL and not (is_root and search.all_confidence != NULL):
        status = find_longest_tail(worker, node, tail)
        if status != OK:
            return status
    if node.form == PAIRED:
        return OK
    if not (worker.space.keeps_earlier or has_room(worker, 2)):  # no pair of children will be counted
        return OK
    if tail.first * (node.n_children + node.n_earlier) * <double>node.words >= costs.worth_planning:
        status = choose_form(worker, node, tail.first, count, live_rows, cycles)
        if status != OK:
            return status
    if needs_tiling(node):
        return count_pairs(&worker.space, node, worker.frame.n_workers if is_root else 1)
    return OK


cdef Status explore(Worker* worker, Node* node, int64_t count, int64_t live_rows) noexcept nogil:
    """Visit the children of the current path, whose count is `count` and which has `live_rows` of the node's rows."""
    cdef bint last_first = search_of(worker).collector.wants_best_first
    cdef Tail tail = Tail(node.n_children, 0)
    cdef double cycles = 0
    cdef Status status = OK
    if not can_reach_a_length(worker, node):
        return OK
    if node.form == SPARSE:
        cycles = sparse_subtree_cycles(node)
    elif node.form != COUNTS_ONLY:
        status = prepare_dense(worker, node, count, live_rows, &tail, &cycles)
    if status == OK and last_first:
        status = report_tail(worker, node, tail)
    if status != OK:
        return status
    note_explored(worker, node)
    if node == &worker.frame.root:
        status = visit_children(worker, node, tail.first, visit_root_child, last_first, INFINITY)
    else:
        status = visit_children(worker, node, tail.first, visit, last_first, cycles)
    if status != OK or last_first:
        return status
    return report_tail(worker, node, tail)  # where visits to its children would have, as they do in a sparse node
