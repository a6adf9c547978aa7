"""Growing antecedents for all consequents at once, while the rows are sparse.

One tally of an antecedent's rows gives the hits of every consequent. Those that a longer antecedent could serve stay
in the node below, as earlier items do in the search for closed sets. At a dense node, each consequent goes its own way.
"""

from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, atomic_add, checkpoint, costs
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport (
    SPARSE,
    TRANSPOSED,
    Mark,
    Node,
    Worker,
    clean_tallies,
    dense_cycles,
    forget_partners,
    init_node,
    list_partners,
    listing_effort,
    make_children,
    project_rows,
    sparse_subtree_cycles,
    take,
    tally_partners,
    transpose_node,
    transposing_pays,
)


# What a column may be in the rules below a node.
cdef struct Role:
    double best_part  # as a consequent: the best score known on the path, or INFINITY if it cannot be one
    bint extends  # the antecedent

# The node's items and counts, like its roles, are there for its earlier columns too, at negative positions.
cdef struct Antecedent:
    Node node  # first, so that the whole can be offered to other threads as a node
    Role* roles
    int64_t count
    int64_t floor  # no rule below has fewer hits
    uint64_t* consequents  # if rows are summed: a bit for each column that can be one


cdef int64_t current_floor(Worker* worker, Judge* judge) noexcept nogil:
    """The rarest consequent that is still possible needs the fewest hits."""
    cdef const Node* root = &worker.frame.root
    cdef int64_t need
    while judge.rarest < root.n_children:
        if judge.criteria.may_follow[root.items[judge.rarest]]:
            need = hits_needed(judge, root.counts[judge.rarest], 1)
            if need <= root.counts[judge.rarest]:
                return max(need, worker.floor)
        judge.rarest += 1
    return INT64_MAX


cdef inline double judge_column(Worker* worker, Judge* judge, const Antecedent* above, int64_t child, int64_t column,
                                int64_t hits, int64_t* floor) noexcept nogil:
    """Judge the child's rule for this consequent. Returns its best part below, and lowers the floor to its need."""
    cdef const Node* node = &above.node
    if column == child or above.roles[column].best_part == INFINITY or hits < above.floor:
        return INFINITY
    cdef const Rows* rows = judge.criteria.rows
    cdef Table table = Table(rows.n_rows, rows.item_counts[node.items[column]], hits, node.counts[child] - hits)
    cdef double best_part = judge_rule(
        judge, worker, node.items[child], node.items[column], table, above.roles[column].best_part
    )
    if best_part < INFINITY:
        floor[0] = min(floor[0], max(hits_needed(judge, table.consequent, worker.path.length + 2), worker.floor))
    return best_part


cdef inline bint may_extend(const Judge* judge, const Antecedent* above, int64_t column, const Antecedent* below,
                            int64_t together) noexcept nogil:
    """An antecedent that is no generator is redundant, and so is all that extends it."""
    return above.roles[column].extends and together >= below.floor and not (
        judge.criteria.non_redundant and together == min(below.count, above.node.counts[column])
    )


cdef inline Status descend(Worker* worker, int32_t item, Antecedent* below) noexcept nogil:
    worker.path.entries[worker.path.length] = item
    worker.path.length += 1
    cdef Status status = explore_antecedent(worker, below)
    worker.path.length -= 1
    return status


cdef bint choose_columns(Worker* worker, const Judge* judge, const Antecedent* above, int64_t child,
                         int64_t n_partners, Antecedent* below) noexcept nogil:
    """Keep the partners that have a role. Returns whether any extends the antecedent."""
    cdef Node* node = &below.node
    cdef int64_t i, column, together, n = 0
    cdef bint has_extension = False
    cdef Role role
    for i in range(n_partners):
        column, together = worker.space.partners[i] - above.node.n_earlier, worker.space.tally[worker.space.partners[i]]
        role = below.roles[i]
        role.extends = column > child and may_extend(judge, above, column, below, together)
        if role.extends or role.best_part < INFINITY:
            worker.space.renumbered[worker.space.partners[i]] = <int32_t>n
            below.roles[n], node.items[n], node.counts[n] = role, above.node.items[column], together
            has_extension |= role.extends
            if not has_extension:  # the columns before the first that extends the antecedent are the earlier items
                node.n_earlier += 1
            n += 1
    node.n_children = n - node.n_earlier
    below.roles += node.n_earlier
    node.items += node.n_earlier
    node.counts += node.n_earlier
    return has_extension


cdef Status visit_sparse(Worker* worker, const Antecedent* above, int64_t child) noexcept nogil:
    cdef Judge* judge = judge_of(worker)
    cdef const Node* node = &above.node
    cdef int64_t floor = max(above.floor, current_floor(worker, judge))
    if node.counts[child] < floor or not above.roles[child].extends:
        return OK
    cdef int64_t n_partners = tally_partners(&worker.space, node, child, floor)
    if n_partners < 0:
        return checkpoint(worker.space.control)
    worker.effort += 8 * worker.space.gathered.length + 32 * n_partners
    cdef Antecedent below
    init_node(&below.node)
    below.roles = <Role*>take(&worker.space.arena, n_partners, sizeof(Role))
    if below.roles == NULL or not make_children(&worker.space.arena, &below.node, n_partners):
        return NO_MEMORY
    below.count, below.floor = node.counts[child], INT64_MAX
    cdef int64_t i, partner
    for i in range(n_partners):
        partner = worker.space.partners[i]
        below.roles[i].best_part = judge_column(
            worker, judge, above, child, partner - node.n_earlier, worker.space.tally[partner], &below.floor
        )
    cdef bint descends = below.floor <= below.count and choose_columns(worker, judge, above, child, n_partners, &below)
    clean_tallies(&worker.space, node, child)
    cdef Status status = OK
    if descends:
        status = project_rows(&worker.space, node, child, &below.node, below.floor)
    forget_partners(&worker.space, n_partners)
    return descend(worker, node.items[child], &below) if status == OK and descends else status


cdef inline int32_t* list_columns(Worker* worker, const Node* node, int64_t column, int64_t need,
                                  int64_t* n_listed) noexcept nogil:
    """Columns of a dense node, among which are all the children that have `need` rows with this one; or NULL."""
    cdef int64_t child
    if node.form == TRANSPOSED:
        worker.effort += listing_effort(node, column)
        return list_partners(&worker.space, node, column, need, n_listed)
    cdef int32_t* children = <int32_t*>take(&worker.space.arena, node.n_children, sizeof(int32_t))
    if children == NULL:
        return NULL
    for child in range(node.n_children):
        children[child] = <int32_t>child
    n_listed[0] = node.n_children
    return children


cdef Status visit_consequent(Worker* worker, const Antecedent* above, int64_t column) noexcept nogil:
    cdef Judge* judge = judge_of(worker)
    cdef const Node* node = &above.node
    cdef int64_t i, child, n_listed = 0, n = 0
    if above.roles[column].best_part == INFINITY:
        return OK
    cdef int64_t consequent_count = judge.criteria.rows.item_counts[node.items[column]]
    cdef int64_t need = max(hits_needed(judge, consequent_count, worker.path.length + 1), worker.floor)
    if node.counts[column] < need:
        return OK
    cdef int32_t* children = list_columns(worker, node, column, need, &n_listed)
    if children == NULL:
        return NO_MEMORY
    for i in range(n_listed):
        child = children[i]
        if child >= 0 and child != column and above.roles[child].extends and node.counts[child] >= need:
            children[n] = <int32_t>child
            n += 1
    worker.effort += n_listed
    if n == 0:
        return OK
    return search_consequent(worker, node, above.count, column, children, n, above.roles[column].best_part)


cdef Status visit_column(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Mark mark = worker.space.arena.mark
    cdef const Judge* judge = <Judge*>worker.own
    cdef Status status
    if node.form == SPARSE:
        status = visit_sparse(worker, <const Antecedent*>node, child)
    elif judge.criteria.sums_rows:
        status = visit_summed(worker, <const Antecedent*>node, child)
    else:
        status = visit_consequent(worker, <const Antecedent*>node, child - node.n_earlier)
    worker.space.arena.mark = mark
    if worker.path.length == 0 and not judge.sample.is_taken:
        atomic_add(&worker.frame.control.done, 1)
    return status if status != OK else end_visit(worker)


cdef Status explore_antecedent(Worker* worker, Antecedent* antecedent) noexcept nogil:
    """The most frequent items go first, so that the cutoff rises early."""
    cdef Node* node = &antecedent.node
    cdef int64_t n_visited = node.n_children
    cdef double cycles
    cdef Status status
    if node.form == SPARSE:
        cycles = sparse_subtree_cycles(node)
    elif (<Judge*>worker.own).criteria.sums_rows:
        cycles = <double>node.n_children * node.n_children * (node.n_rows + costs.subtree_and)
        status = OK if node.form == TRANSPOSED else transpose_node(&worker.space, node)
        if status != OK:
            return status
        if not mark_consequents(worker, antecedent):
            return NO_MEMORY
    else:  # each column is visited as a consequent, the earlier items too
        n_visited += node.n_earlier
        cycles = dense_cycles(node)
        if transposing_pays(node, antecedent.floor):
            status = transpose_node(&worker.space, node)
            if status != OK:
                return status
    return visit_last_first(worker, node, n_visited, visit_column, INFINITY if worker.path.length == 0 else cycles)


cdef Status explore_root(Worker* worker, Node* root) noexcept nogil:
    cdef const Judge* judge = judge_of(worker)
    cdef Role* roles = <Role*>take(&worker.space.arena, root.n_children, sizeof(Role))
    cdef Antecedent empty = Antecedent(root[0], roles, judge.criteria.rows.n_rows, worker.floor, NULL)
    cdef int64_t i
    if roles == NULL:
        return NO_MEMORY
    for i in range(root.n_children):
        roles[i] = Role(
            0 if judge.criteria.may_follow[root.items[i]] else INFINITY, judge.criteria.may_precede[root.items[i]]
        )
    return explore_antecedent(worker, &empty)
