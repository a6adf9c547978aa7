"""Visiting a child of a node that holds lists of rows."""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, checkpoint
from lshfim._kernels.search cimport (
    DENSE,
    Node,
    Worker,
    Workspace,
    clean_tallies,
    finish_order,
    forget_partners,
    init_node,
    insert_child,
    make_children,
    n_rows_of_child,
    project_rows,
    sort_by_count,
    tally_partners,
)


cdef inline bint place_partners(Worker* worker, const Node* node, int64_t child, int64_t n_partners,
                                Node* below) noexcept nogil:
    """Make each tallied partner an earlier item below, a perfect extension or a child below, named by its entry.

    Returns whether an earlier item is in all the child's rows.
    """
    cdef Workspace* space = &worker.space
    cdef int64_t i, column, together, count = node.counts[child]
    cdef bint covered = False, wants_generators = search_of(worker).target == GENERATORS
    for i in range(n_partners):
        together, column = space.tally[space.partners[i]], space.partners[i] - node.n_earlier
        if column < child:
            covered |= together == count
            space.renumbered[space.partners[i]] = <int32_t>below.n_earlier
            below.n_earlier += 1
        elif column == child:
            continue
        elif together == count:
            add_perfect(worker, node.items[column])
        elif not (wants_generators and together == node.counts[column]):
            below.items[below.n_children], below.counts[below.n_children] = space.partners[i], together
            below.n_children += 1
    return covered


cdef inline bint name_children(Workspace* space, const Node* node, int64_t count, Node* below) noexcept nogil:
    """Turn the children's entries into their items. False if memory ran out.

    With earlier items, the form below depends on how many those are. The order of the result must not, so the
    children then ascend by count in any form.
    """
    cdef int64_t i
    if space.keeps_earlier and not sort_by_count(below, count, &space.arena):
        return False
    for i in range(below.n_children):
        space.renumbered[below.items[i]] = <int32_t>(below.n_earlier + i)
        below.items[i] = node.items[below.items[i] - node.n_earlier]
    return True


cdef inline Status give_rows(Worker* worker, const Node* node, int64_t child, Node* below) noexcept nogil:
    """Project the child's rows into the node below, unless its children will not be extended in turn."""
    cdef int64_t i
    if not name_children(&worker.space, node, node.counts[child], below):
        return NO_MEMORY
    if not worker.space.keeps_earlier and (below.n_children == 1 or not has_room(worker, 2)):
        return OK
    cdef Status status = project_rows(&worker.space, node, child, below, threshold(worker))
    if status != OK or worker.space.keeps_earlier or below.form != DENSE:
        return status
    for i in range(below.n_children):
        insert_child(below, i, below.items[i], below.counts[i], below.columns[i])
    return OK if finish_order(below, node.counts[child], &worker.space.arena) else NO_MEMORY


cdef Status visit_sparse(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Workspace* space = &worker.space
    cdef int64_t n_partners = tally_partners(space, node, child, threshold(worker))
    if n_partners < 0:
        return checkpoint(space.control)
    worker.reads += n_rows_of_child(node, child)
    worker.effort += 8 * space.gathered.length

    cdef Node below
    init_node(&below)
    if not make_children(&space.arena, &below, n_partners):
        return NO_MEMORY
    cdef bint covered = place_partners(worker, node, child, n_partners, &below)
    clean_tallies(space, node, child)

    cdef Status status = OK
    if not covered and (search_of(worker).target != MAXIMAL or below.n_children + below.n_earlier == 0):
        status = report(worker, node.counts[child])
    cdef bint descends = status == OK and not covered and can_reach_a_length(worker, &below)
    if descends:
        status = give_rows(worker, node, child, &below)
    forget_partners(space, n_partners)
    if status != OK or not descends:
        return status
    return explore(worker, &below, node.counts[child], below.n_rows)
