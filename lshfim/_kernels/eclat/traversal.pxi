"""The depth-first search, one for every target.

An item in every row of a node is a perfect extension: it changes no count below, and so leaves the search.
It is optional in frequent sets, part of every closed or maximal set, and part of no generator.

A set is closed if no earlier item is in all its rows. If one is, the same holds below, and the subtree is skipped.
A set is maximal if it has no child and no earlier item is frequent with it. Neither test needs the results so far,
so threads share nothing.
"""

from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_DEEP, TOO_MANY, Status, atomic_add, checkpoint, costs, fail
from lshfim._kernels.search cimport (
    COUNTS_ONLY,
    DENSE,
    DROPPED,
    MASKED,
    SPARSE,
    TRANSPOSED,
    Mark,
    Node,
    Workspace,
    clean_tallies,
    count_pairs,
    expected_tries,
    finish_order,
    first_pair,
    give_back,
    init_node,
    insert_child,
    make_children,
    merge_equal_rows,
    merging_pays,
    narrow_to_partners,
    needs_tiling,
    project_rows,
    rows_of,
    take,
    tally_partners,
    transpose_node,
    transposing_pays,
)


cdef enum:
    NEIGHBOURS = 4  # children with the same rows have the same count, and so tend to be next to each other
    BATCH_WORDS = 1 << 15  # of ANDs stored by one call, so that wide nodes take memory only for what they keep


cdef Status check_limits(Worker* worker) noexcept nogil:
    """Add this thread's sets to the total, and see whether to go on."""
    cdef Search* search = worker.search
    cdef int64_t found = worker.n_sets
    worker.n_sets = worker.effort = 0
    if found and search.max_sets < INT64_MAX and atomic_add(&search.n_sets, found) + found > search.max_sets:
        return fail(search.control, TOO_MANY)
    if search.drain != NULL and worker.recorder.tail != NULL:
        return drain_records(search.drain, &worker.recorder, &search.lengths, search.control)
    return checkpoint(search.control)


cdef Status rank_sets(Worker* worker, int64_t count) noexcept nogil:
    cdef Search* search = worker.search
    cdef const Path* path = &worker.path
    cdef const Rank* worst = cutoff(search.ranking)
    cdef Rank rank = Rank(count, worker.weight, max(search.lengths.shortest, path.n_required), 0)
    while rank.size <= min(search.lengths.longest, path.length) and (worst == NULL or is_worse(worst, &rank)):
        rank.number = <int64_t>binomial(path.length - path.n_required, rank.size - path.n_required)
        if not offer(search.ranking, rank):
            return NO_MEMORY
        worst = cutoff(search.ranking)
        rank.size += 1
    if worst != NULL:
        worker.floor = max(worker.floor, count_to_beat(worst, worker.weight, search.lengths.shortest))
    return OK


cdef Status report(Worker* worker, int64_t count) noexcept nogil:
    """Add the sets of the current path to the result."""
    if count < worker.floor:
        return OK
    if worker.search.ranking != NULL:
        return rank_sets(worker, count)
    cdef Ties* ties = worker.search.ties
    if ties != NULL:
        return OK if count > ties.count else offer_ties(ties, &worker.path, &worker.space.arena, worker.search.control)
    cdef const Lengths* lengths = &worker.search.lengths
    cdef int64_t n_sets, n_entries
    if worker.search.only_counts:
        n_sets = count_subsets(&worker.path, lengths.shortest, lengths.longest, &n_entries)
    elif count == -lengths.tie_count and worker.weight == worker.search.last.weight:
        n_sets = record(&worker.recorder, &worker.path, -count, lengths)
    else:
        n_sets = record(&worker.recorder, &worker.path, count, lengths)
    if n_sets < 0:
        return NO_MEMORY
    worker.n_sets += n_sets
    return check_limits(worker) if worker.n_sets > 1 << 16 else OK


cdef inline void require(Worker* worker, int32_t item) noexcept nogil:
    cdef Path* path = &worker.path
    while item >= 0:
        path.entries[path.length] = item
        path.length += 1
        path.n_required += 1
        item = worker.search.next_twin[item] if worker.search.n_twins else -1


cdef inline void add_perfect(Worker* worker, int32_t item) noexcept nogil:
    if worker.search.target == FREQUENT:
        worker.path.entries[worker.path.length] = ~item
        worker.path.length += 1
    elif worker.search.target != GENERATORS:
        require(worker, item)


cdef inline void back_up(Path* path, const Path* earlier) noexcept nogil:
    path.length, path.n_required = earlier.length, earlier.n_required
    path.recorded = min(path.recorded, path.length)


cdef inline int64_t threshold(const Worker* worker) noexcept nogil:
    """The least count of a child. Whether a set is maximal depends on children that top_k does not want."""
    cdef const Search* search = worker.search
    return search.min_count if search.target == MAXIMAL and search.weights == NULL else worker.floor


cdef bint is_covered(const Node* node, int64_t child, int64_t n_tried) noexcept nogil:
    """Whether one of the `n_tried` earlier children and items before it is in all the rows of this child."""
    cdef const uint64_t* rows = node.columns[child]
    cdef const uint64_t* mask = node.mask if node.form == MASKED else rows
    cdef const uint64_t* other
    cdef int64_t i, word, first = 0
    while first + 1 < node.words and rows[first] & mask[first] == 0:
        first += 1
    cdef uint64_t front = rows[first] & mask[first]
    for i in range(child - 1, child - n_tried - 1, -1):
        other = node.columns[i]
        if front & ~other[first] == 0:
            word = first + 1
            while word < node.words and rows[word] & mask[word] & ~other[word] == 0:
                word += 1
            if word == node.words:
                return True
    return False


cdef int64_t frequent_earlier(Worker* worker, const Node* node, const uint64_t* rows, int64_t child,
                              const uint64_t** kept) noexcept nogil:
    """Count the columns before `child` that are frequent within `rows`, and write them downward from kept[-1].

    With nowhere to write, it stops at the first.
    """
    cdef int64_t[8] counts
    cdef int64_t i, n, n_kept = 0, end = child
    while end > -node.n_earlier and (kept != NULL or n_kept == 0):
        n = min(2 if kept == NULL else 8, end + node.n_earlier)
        end -= n
        worker.space.simd.count_many(rows, node.columns + end, n, node.words, node.shifts, counts)
        worker.reads += n * node.n_rows
        worker.effort += n * (node.words + 8)
        for i in range(n - 1, -1, -1):
            if counts[i] >= threshold(worker):
                n_kept += 1
                if kept != NULL:
                    kept[-n_kept] = node.columns[end + i]
    return n_kept


cdef inline bint place_later_child(Worker* worker, const Node* node, int64_t child, int64_t later, int64_t count,
                                   const uint64_t* column, Node* below) noexcept nogil:
    """Place a later child by its count with this one. Returns whether it is frequent and not perfect."""
    if count == node.counts[child]:
        add_perfect(worker, node.items[later])
        return False
    # If the child adds nothing to the later one, no set with both is a generator.
    if count >= threshold(worker) and not (worker.search.target == GENERATORS and count == node.counts[later]):
        insert_child(below, below.n_children, node.items[later], count, column)
        below.n_children += 1
    return count >= threshold(worker)


cdef inline Status extend_dense(Worker* worker, const Node* node, int64_t child, Node* below) noexcept nogil:
    """Find a child's children: by ANDing its rows with each later child's, unless those counts are known."""
    cdef Workspace* space = &worker.space
    cdef int64_t n_later = node.n_children - child - 1, n_before = node.n_earlier + child if space.keeps_earlier else 0
    cdef int64_t i, n, first = child + 1, words = node.words
    cdef int64_t batch = n_later if n_later * words <= BATCH_WORDS else BATCH_WORDS // words + 1
    cdef uint64_t* stored
    cdef int64_t* counts
    below.columns = <const uint64_t**>take(&space.arena, n_before + n_later, sizeof(uint64_t*))
    if below.columns == NULL or not make_children(&space.arena, below, n_later):
        return NO_MEMORY
    below.columns += n_before
    below.form = DENSE if node.form == DENSE else MASKED
    below.words, below.n_rows, below.is_weighted, below.shifts = words, node.n_rows, node.is_weighted, node.shifts
    worker.reads += n_later * node.n_rows
    if node.form != DENSE:
        counts = <int64_t*>node.pair_counts + first_pair(node, child)
        for i in range(n_later):
            place_later_child(worker, node, child, first + i, counts[i], node.columns[first + i], below)
        return OK
    while first < node.n_children:
        n = min(batch, node.n_children - first)
        stored = <uint64_t*>take(&space.arena, n * words, sizeof(uint64_t))
        if stored == NULL:
            return NO_MEMORY
        counts = below.counts + below.n_children  # sorted in place: an insertion never passes the one being read
        space.simd.keep_many(node.columns[child], node.columns + first, n, words, node.shifts, counts,
                             threshold(worker), node.counts[child], stored)
        for i in range(n):
            if place_later_child(worker, node, child, first + i, counts[i], stored, below):
                stored += words
        give_back(&space.arena, stored)
        first += n
        if first < node.n_children and checkpoint(space.control) != OK:
            return checkpoint(space.control)
    worker.effort += n_later * (words + 8)
    return OK


cdef inline Status visit_dense(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Workspace* space = &worker.space
    cdef bint wants_maximal = worker.search.target == MAXIMAL
    cdef Node below
    cdef Status status = OK
    cdef int64_t count = node.counts[child]
    if space.keeps_earlier and is_covered(node, child, node.n_earlier + child):
        return OK
    init_node(&below)
    if child + 1 < node.n_children:
        status = extend_dense(worker, node, child, &below)
        if status == OK and not finish_order(&below, count, &space.arena):
            status = NO_MEMORY
    if status == OK and not wants_maximal:
        status = report(worker, count)
    if status != OK or not (wants_maximal or can_reach_a_length(worker, &below)):
        return status
    if below.n_children == 1 and not space.keeps_earlier:  # a lone child needs no rows
        below.form = COUNTS_ONLY
        return visit(worker, &below, 0)

    cdef const uint64_t* rows = rows_of(space, node, child)
    if rows == NULL:
        return NO_MEMORY
    if below.n_children == 0:
        return OK if frequent_earlier(worker, node, rows, child, NULL) else report(worker, count)
    if below.form == MASKED:
        below.mask = rows
    cdef bint is_large = below.n_children * below.n_children * below.words >= costs.worth_planning
    if wants_maximal or (space.keeps_earlier and is_large and below.form == DENSE):
        below.n_earlier = frequent_earlier(worker, node, rows, child, below.columns)
    elif space.keeps_earlier:
        below.n_earlier = node.n_earlier + child
        memcpy(below.columns - below.n_earlier, node.columns - node.n_earlier, below.n_earlier * sizeof(uint64_t*))
    cdef int64_t live_rows = min(count, node.n_rows)
    if is_large and node.is_weighted:
        live_rows = space.simd.popcount(rows, node.words)
    return explore(worker, &below, count, live_rows)


cdef Status visit_sparse(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Workspace* space = &worker.space
    cdef Search* search = worker.search
    cdef int64_t i, later, together, count = node.counts[child], own_entry = node.n_earlier + child
    cdef int64_t n_partners = tally_partners(space, node, child, threshold(worker))
    if n_partners < 0:
        return checkpoint(space.control)
    worker.reads += node.first_start[child + 1] - node.first_start[child]
    worker.effort += 8 * space.gathered.length

    cdef Node below
    cdef bint covered = False
    init_node(&below)
    if not make_children(&space.arena, &below, n_partners):
        return NO_MEMORY
    for i in range(n_partners):
        together, later = space.tally[space.partners[i]], space.partners[i] - node.n_earlier
        if space.partners[i] < own_entry:
            covered |= together == count
            space.renumbered[space.partners[i]] = <int32_t>below.n_earlier
            below.n_earlier += 1
        elif later == child:
            continue
        elif together == count:
            add_perfect(worker, node.items[later])
        elif not (search.target == GENERATORS and together == node.counts[later]):
            space.renumbered[space.partners[i]] = <int32_t>(below.n_earlier + below.n_children)
            below.items[below.n_children], below.counts[below.n_children] = node.items[later], together
            below.n_children += 1
    clean_tallies(space, node, child)

    cdef Status status = OK
    if not covered and (search.target != MAXIMAL or below.n_children + below.n_earlier == 0):
        status = report(worker, count)
    cdef bint descends = status == OK and not covered and can_reach_a_length(worker, &below)
    # Children that are not extended in turn need no rows.
    if descends and (space.keeps_earlier or (below.n_children > 1 and has_room(worker, 2))):
        status = project_rows(space, node, child, &below, threshold(worker))
        if status == OK and below.form == DENSE:
            for i in range(below.n_children):
                insert_child(&below, i, below.items[i], below.counts[i], below.columns[i])
            status = OK if finish_order(&below, count, &space.arena) else NO_MEMORY
    for i in range(n_partners):
        space.renumbered[space.partners[i]] = DROPPED
    return explore(worker, &below, count, below.n_rows) if descends and status == OK else status


cdef inline bint has_room(const Worker* worker, int64_t n_items) noexcept nogil:
    return worker.path.n_required + n_items <= worker.search.lengths.longest


cdef inline bint can_reach_a_length(const Worker* worker, const Node* node) noexcept nogil:
    return (
        node.n_children > 0 and has_room(worker, 1)
        and worker.path.length + node.n_children + worker.search.n_twins >= worker.search.lengths.shortest
    )


cdef bint is_ruled_out(const Worker* worker, int64_t child) noexcept nogil:
    """Whether a child of the root is known to lead to no wanted set."""
    cdef const Search* search = worker.search
    return (search.ceilings != NULL and search.ceilings[child] < worker.floor) or (
        search.ties != NULL and key_of(search.ties, search.root.items[child]) > search.ties.last_first_key
    )


cdef Status visit(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    """Report the path with one more item, and all the sets below that."""
    cdef int64_t longest_below = worker.path.length + node.n_children - child + worker.search.n_twins
    if node.counts[child] < worker.floor or longest_below < worker.search.lengths.shortest:
        return OK
    if worker.search.target == GENERATORS:  # each further item must lower the count
        longest_below = worker.path.length + 1 + node.counts[child] - worker.floor
        if longest_below < worker.search.lengths.shortest:
            return OK
    cdef Path before = worker.path
    cdef Mark mark = worker.space.arena.mark
    require(worker, node.items[child])
    cdef bint extends = worker.space.keeps_earlier or has_room(worker, 1)
    cdef Status status = NO_MEMORY
    cdef Node narrowed
    if node.form == COUNTS_ONLY or not extends:
        status = report(worker, node.counts[child])
    elif node.form == SPARSE:
        status = visit_sparse(worker, node, child)
    elif node.form != TRANSPOSED:
        status = visit_dense(worker, node, child)
    elif worker.space.keeps_earlier and is_covered(node, child, min(node.n_earlier + child, <int64_t>NEIGHBOURS)):
        status = OK
    elif narrow_to_partners(&worker.space, node, child, threshold(worker), &narrowed):
        worker.reads += min(node.counts[child], node.n_rows)
        worker.effort += node.counts[child] * (1 + (node.n_earlier + node.n_children) // 128) + 4 * node.words
        status = visit_dense(worker, &narrowed, 0)
    back_up(&worker.path, &before)
    worker.space.arena.mark = mark
    return status if status != OK else spend(worker, 64)


cdef void take_weight(Worker* worker, int64_t weight) noexcept nogil:
    """Set the floor for the sets of this weight."""
    cdef const Search* search = worker.search
    cdef const Rank* last = search.last if search.ranking == NULL else cutoff(search.ranking)
    worker.weight = weight if search.weights.are_ranked else 1
    worker.floor = max(search.min_count, search.floor, least_count_for(search.weights.min_all_confidence, weight))
    if search.ties != NULL:
        worker.floor = worker.floor if worker.weight == last.weight else INT64_MAX
    elif last != NULL:
        worker.floor = max(worker.floor, count_to_beat(last, worker.weight, search.lengths.shortest))


cdef Status visit_without_earlier(Worker* worker, const Node* root, int64_t child) noexcept nogil:
    cdef Node later = root[0]
    cdef Mark mark = worker.space.arena.mark
    cdef Status status = NO_MEMORY
    if root.form != TRANSPOSED:
        later.n_earlier = 0 if root.form == SPARSE else -child  # a sparse root's rows start past the child
        return visit(worker, &later, child)
    if narrow_to_partners(&worker.space, root, child, worker.floor, &later):
        later.n_earlier = 0
        status = visit(worker, &later, 0)
    worker.space.arena.mark = mark
    return status


cdef Status visit_root_child(Worker* worker, const Node* root, int64_t child) noexcept nogil:
    cdef const Weights* weights = worker.search.weights
    cdef Status status
    if weights != NULL:
        take_weight(worker, weights.of_item[root.items[child]])
    if root.counts[child] < worker.floor or is_ruled_out(worker, child):
        status = OK
    elif weights != NULL and worker.space.keeps_earlier:
        status = visit_without_earlier(worker, root, child)
    else:
        status = visit(worker, root, child)
    atomic_add(&worker.search.control.done, 1)
    return status


cdef Status report_longest_tail(Worker* worker, const Node* node, int64_t* n_before) noexcept nogil:
    """Take as many of the last children as are frequent together. Among them, only that union can be maximal."""
    cdef int64_t joint, i, first = node.n_children - 1, count = node.counts[first]
    cdef const uint64_t* rows = rows_of(&worker.space, node, first)
    cdef uint64_t* spare = <uint64_t*>take(&worker.space.arena, 2 * node.words, sizeof(uint64_t))
    if rows == NULL or spare == NULL:
        return NO_MEMORY
    while first > 0:
        worker.space.simd.keep_many(rows, node.columns + first - 1, 1, node.words, node.shifts, &joint, 0, INT64_MAX,
                                    spare + first % 2 * node.words)
        worker.reads += node.n_rows
        if joint < threshold(worker):
            break
        rows, count = spare + first % 2 * node.words, joint
        first -= 1
    n_before[0] = first
    if frequent_earlier(worker, node, rows, max(first - 1, 0), NULL):
        return OK
    cdef Path before = worker.path
    for i in range(first, node.n_children):
        require(worker, node.items[i])
    cdef Status status = report(worker, count)
    back_up(&worker.path, &before)
    return status


cdef Status choose_form(Worker* worker, Node* node, int64_t n, int64_t count, int64_t live_rows,
                        double* cycles) noexcept nogil:
    """Merge or transpose a dense node, of which `n` children will be visited, and estimate the work below it."""
    cdef Status status = OK
    if not (worker.space.keeps_earlier or has_room(worker, 2)):  # no pair of children will be counted
        return OK
    cdef bint transposes = transposing_pays(node, threshold(worker))
    cdef double tries = 0.5 * n * n
    if not transposes or 2 * live_rows < node.n_rows:
        if has_room(worker, 3):
            tries = expected_tries(node, count, threshold(worker))
        if merging_pays(node, live_rows, tries):
            status = merge_equal_rows(&worker.space, node, live_rows, worker.search.target == MAXIMAL)
            transposes = status == OK and transposing_pays(node, threshold(worker))
    cycles[0] = tries * (node.words + costs.subtree_and)
    return transpose_node(&worker.space, node) if transposes else status


cdef Status explore(Worker* worker, Node* node, int64_t count, int64_t live_rows) noexcept nogil:
    """Visit the children of the current path, whose count is `count` and which has `live_rows` of the node's rows."""
    cdef Search* search = worker.search
    cdef Status status = OK
    cdef int64_t n = node.n_children
    cdef double cycles = 0
    if not can_reach_a_length(worker, node):
        return OK
    if worker.depth >= MAX_DEPTH:
        return TOO_DEEP
    if node.form == SPARSE:
        cycles = costs.subtree_entry * node.first_start[n]
    elif node.form != COUNTS_ONLY:
        if search.target == MAXIMAL and (search.weights == NULL or node != search.root):
            status = report_longest_tail(worker, node, &n)
        if n * (node.n_children + node.n_earlier) * <double>node.words >= costs.worth_planning and status == OK:
            status = choose_form(worker, node, n, count, live_rows, &cycles)
        if status == OK and needs_tiling(node) and (worker.space.keeps_earlier or has_room(worker, 2)):
            status = count_pairs(&worker.space, node, search.n_workers if node == search.root else 1)

    worker.n_nodes[<int>node.form] += 1
    worker.n_weighted_nodes += node.is_weighted
    if status != OK:
        return status
    # A ranking wants its best sets first, so that its cutoff rises early.
    if node == search.root:
        return visit_children(worker, node, n, visit_root_child, search.ranking != NULL, INFINITY)
    return visit_children(worker, node, n, visit, search.ranking != NULL, cycles)
