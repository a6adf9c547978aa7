"""Growing the antecedents of one consequent, on bit vectors.

The rows that contain the consequent and those that do not are two nodes with the same children. Hits are counted
first, and misses only where the hits are enough. Each of the two is shortened when that pays.

An item that removes no miss makes a rule redundant, and also every rule that extends it.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, binomial, checkpoint, costs, merge_sort
from lshfim._kernels.search cimport (
    MASKED,
    Arena,
    Mark,
    Node,
    Worker,
    expected_tries,
    init_node,
    make_children,
    merge_equal_rows,
    merging_pays,
    rows_of,
    spend,
    take,
)


cdef enum:
    WORDS_A_CALL = 1 << 18  # between two looks at the stop flag
    MOST_ESTIMATED_ITEMS = 8  # the estimate of the work leaves out longer extensions

cdef struct Split:
    Node hits  # first, so that the whole can be offered to other threads as a node
    Node misses
    double* best_parts  # of each child's rule and its parts, as far as is known
    int32_t consequent
    Table table  # of the path's rule

# An item that may join the path, and the rule that it makes.
cdef struct Extension:
    int64_t child  # its number in the node above
    int64_t hits
    int64_t misses
    double best_part

# Room for the extensions of one antecedent, and for counting them.
cdef struct Extensions:
    Extension* list
    int64_t n
    int64_t* counts
    const uint64_t** columns


cdef inline bint make_extensions(Arena* arena, Extensions* extensions, int64_t most) noexcept nogil:
    extensions.n = 0
    extensions.list = <Extension*>take(arena, most, sizeof(Extension))
    extensions.counts = <int64_t*>take(arena, most, sizeof(int64_t))
    extensions.columns = <const uint64_t**>take(arena, most, sizeof(uint64_t*))
    return extensions.list != NULL and extensions.counts != NULL and extensions.columns != NULL


cdef bint has_more_hits(const void* a, const void* b, const void* context) noexcept nogil:
    return (<const Extension*>a).hits > (<const Extension*>b).hits


cdef inline Status count_columns(Worker* worker, const Node* node, const uint64_t* rows, const uint64_t** columns,
                                 int64_t n, int64_t* counts) noexcept nogil:
    cdef int64_t step, first = 0
    cdef Status status = OK
    while first < n and status == OK:
        step = n - first if (n - first) * node.words <= WORDS_A_CALL else WORDS_A_CALL // node.words + 1
        worker.space.simd.count_many(rows, columns + first, step, node.words, node.shifts, counts + first)
        status = spend(worker, step * (node.words + 16))
        first += step
    return status


cdef Status shorten(Worker* worker, Node* node, int64_t count, double tries) noexcept nogil:
    cdef int64_t live_rows = min(count, node.n_rows)
    return merge_equal_rows(&worker.space, node, live_rows, False) if merging_pays(node, live_rows, tries) else OK


cdef double estimate_tries(const Worker* worker, Judge* judge, const Split* split, int64_t n_strong) noexcept nogil:
    """About how many antecedents will be counted below the split, if as many children are strong at each level."""
    cdef int64_t size, n = split.hits.n_children, room = judge.criteria.max_size - worker.path.length
    cdef double most_tries = 0, strong_share = <double>n_strong / n, share = 1
    if room <= 2:
        return 0 if must_lose_most_misses(judge, split.table) else 0.5 * n * n_strong
    for size in range(2, 1 + min(room, n, <int64_t>MOST_ESTIMATED_ITEMS)):
        share *= strong_share
        most_tries += share * binomial(n, size)
    cdef int64_t need = hits_needed(judge, split.table.consequent, worker.path.length + 2)
    return min(most_tries, expected_tries(&split.hits, split.table.hits, min(need, split.table.hits)))


cdef Status explore_split(Worker* worker, Judge* judge, Split* split) noexcept nogil:
    cdef int64_t n = split.hits.n_children, n_strong = n
    cdef double tries = 0
    cdef Status status
    if n * n * (split.hits.words + split.misses.words) >= costs.worth_planning:
        status = move_weak_children_last(worker, judge, split, &n_strong)
        if status != OK or n_strong == 0:
            return status
        tries = estimate_tries(worker, judge, split, n_strong)
        status = shorten(worker, &split.hits, split.table.hits, tries)
        if status == OK:
            status = shorten(worker, &split.misses, split.table.misses, costs.missed_share * tries)
        if status != OK:
            return status
    # The children with the most hits go first, so that the cutoff rises early. The very last has none to join it.
    cdef double cycles = tries * (split.hits.words + costs.subtree_and)
    return visit_last_first(worker, &split.hits, min(n_strong, n - 1), visit_extension, cycles)


cdef bint open_side(Worker* worker, const Node* above, const uint64_t* mask, int64_t n, Node* side) noexcept nogil:
    init_node(side)
    side.form, side.mask, side.n_children, side.n_rows, side.words = MASKED, mask, n, above.n_rows, above.words
    side.is_weighted, side.shifts = above.is_weighted, above.shifts
    side.columns = <const uint64_t**>take(&worker.space.arena, n, sizeof(uint64_t*))
    return side.columns != NULL and make_children(&worker.space.arena, side, n)


cdef Status extend(Worker* worker, Split* below, const Node* hits, const Node* misses, Extension* extensions,
                   int64_t n) noexcept nogil:
    """Judge the rules with one more item, and go on from those that a further item could improve.

    `below` has its consequent, its table and its two masks. The extensions' children are those of the two nodes.
    """
    cdef Judge* judge = judge_of(worker)
    cdef Table table = below.table
    cdef int64_t i, n_kept = 0
    for i in range(n):
        table.hits, table.misses = extensions[i].hits, extensions[i].misses
        extensions[n_kept] = extensions[i]
        extensions[n_kept].best_part = judge_rule(
            judge, worker, hits.items[extensions[i].child], below.consequent, table, extensions[i].best_part
        )
        n_kept += extensions[n_kept].best_part < INFINITY
    if n_kept < 2:
        return OK

    cdef void* spare = take(&worker.space.arena, n_kept, sizeof(Extension))
    below.best_parts = <double*>take(&worker.space.arena, n_kept, sizeof(double))
    if spare == NULL or below.best_parts == NULL or not (
        open_side(worker, hits, below.hits.mask, n_kept, &below.hits)
        and open_side(worker, misses, below.misses.mask, n_kept, &below.misses)
    ):
        return NO_MEMORY
    extensions = <Extension*>merge_sort(extensions, spare, n_kept, sizeof(Extension), has_more_hits, NULL,
                                        worker.space.control)
    if extensions == NULL:
        return checkpoint(worker.space.control)
    for i in range(n_kept):
        below.hits.items[i], below.best_parts[i] = hits.items[extensions[i].child], extensions[i].best_part
        below.hits.counts[i], below.hits.columns[i] = extensions[i].hits, hits.columns[extensions[i].child]
        below.misses.counts[i], below.misses.columns[i] = extensions[i].misses, misses.columns[extensions[i].child]
    return explore_split(worker, judge, below)


cdef inline Status count_hits(Worker* worker, Judge* judge, const Split* split, int64_t child, int64_t need,
                              const Split* below, Extensions* extensions) noexcept nogil:
    """List the later children that have enough hits together with this one."""
    cdef int64_t i, later, n = 0, n_later = split.hits.n_children - child - 1
    cdef int64_t* counts = extensions.counts
    cdef Table best_case = split.table
    cdef bint is_last = is_last_item(judge, worker.path.length + 1)
    cdef Status status
    if is_last and n_later * split.hits.words >= costs.worth_planning and must_lose_most_misses(judge, below.table):
        status = count_hits_if_misses_are_few(worker, judge, split, child, below, counts)
    else:
        status = count_columns(worker, &split.hits, below.hits.mask, split.hits.columns + child + 1, n_later, counts)
    if status != OK:
        return status
    for i in range(n_later):
        later = child + 1 + i
        if counts[i] < need:
            continue
        if is_last:  # it cannot remove more misses with the child than it does without
            best_case.hits = counts[i]
            best_case.misses = max(below.table.misses - (split.table.misses - split.misses.counts[later]), 0)
            if not may_be_ranked(judge, best_case):
                continue
        extensions.list[n] = Extension(later, counts[i], 0, max(split.best_parts[child], split.best_parts[later]))
        extensions.columns[n] = split.misses.columns[later]
        n += 1
    extensions.n = n
    return OK


cdef inline Status count_misses(Worker* worker, const Judge* judge, const Split* split, const Split* below,
                                Extensions* extensions) noexcept nogil:
    """Fill in the misses of the extensions, and drop those that are redundant because an item removes none."""
    cdef Extension extension
    cdef int64_t i, misses_of_part, n_kept = 0
    cdef Status status = count_columns(
        worker, &split.misses, below.misses.mask, extensions.columns, extensions.n, extensions.counts
    )
    if status != OK:
        return status
    for i in range(extensions.n):
        extension = extensions.list[i]
        extension.misses = extensions.counts[i]
        misses_of_part = min(below.table.misses, split.misses.counts[extension.child])
        extensions.list[n_kept] = extension
        n_kept += not judge.criteria.non_redundant or extension.misses < misses_of_part
    extensions.n = n_kept
    return OK


cdef Status extend_child(Worker* worker, const Split* split, int64_t child) noexcept nogil:
    cdef Judge* judge = judge_of(worker)
    cdef int64_t need = hits_needed(judge, split.table.consequent, worker.path.length + 1)
    cdef Extensions extensions
    cdef Split below
    if split.hits.counts[child] < need:
        return OK
    below.consequent, below.table = split.consequent, split.table
    below.table.hits, below.table.misses = split.hits.counts[child], split.misses.counts[child]
    below.hits.mask = rows_of(&worker.space, &split.hits, child)
    if below.hits.mask == NULL:
        return NO_MEMORY
    if not make_extensions(&worker.space.arena, &extensions, split.hits.n_children - child - 1):
        return NO_MEMORY
    cdef Status status = count_hits(worker, judge, split, child, need, &below, &extensions)
    if status != OK or extensions.n == 0:
        return status

    below.misses.mask = rows_of(&worker.space, &split.misses, child)
    if below.misses.mask == NULL:
        return NO_MEMORY
    status = count_misses(worker, judge, split, &below, &extensions)
    if status != OK:
        return status
    return extend(worker, &below, &split.hits, &split.misses, extensions.list, extensions.n)


cdef Status visit_extension(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Mark mark = worker.space.arena.mark
    worker.path.entries[worker.path.length] = node.items[child]
    worker.path.length += 1
    cdef Status status = extend_child(worker, <const Split*>node, child)
    worker.path.length -= 1
    worker.space.arena.mark = mark
    return status if status != OK else end_visit(worker)


cdef Status search_consequent(Worker* worker, const Node* node, int64_t count, int64_t column,
                              const int32_t* children, int64_t n_children, double best_part) noexcept nogil:
    """Rank the rules that add some of these children of a dense node to the path, whose count is `count`.

    The consequent is the node's `column`, which may be an earlier item's. The caller takes back the arena.
    """
    cdef Judge* judge = judge_of(worker)
    cdef int64_t i, hits, misses, consequent_count = judge.criteria.rows.item_counts[node.items[column]]
    cdef int64_t need = hits_needed(judge, consequent_count, worker.path.length + 1)
    cdef Extensions extensions
    cdef uint64_t* other_rows = <uint64_t*>take(&worker.space.arena, node.words, sizeof(uint64_t))
    if other_rows == NULL or not make_extensions(&worker.space.arena, &extensions, n_children):
        return NO_MEMORY
    for i in range(n_children):
        extensions.columns[i] = node.columns[children[i]]
    for i in range(node.words):
        other_rows[i] = ~node.columns[column][i]
    cdef Split below
    below.consequent, below.hits.mask, below.misses.mask = node.items[column], node.columns[column], other_rows
    below.table = Table(judge.criteria.rows.n_rows, consequent_count, node.counts[column], count - node.counts[column])
    cdef Status status = count_columns(worker, node, below.hits.mask, extensions.columns, n_children, extensions.counts)
    if status != OK:
        return status
    for i in range(n_children):
        hits = extensions.counts[i]
        misses = node.counts[children[i]] - hits
        if hits >= need and (misses < below.table.misses or not judge.criteria.non_redundant):
            extensions.list[extensions.n] = Extension(children[i], hits, misses, best_part)
            extensions.n += 1
    return extend(worker, &below, node, node, extensions.list, extensions.n)
