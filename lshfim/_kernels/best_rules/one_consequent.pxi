"""Growing the antecedents of one consequent, on bit vectors.

The rows that contain the consequent and those that do not are two nodes with the same children. Hits are counted
first, and misses only where the hits are enough. Each of the two is shortened when that pays.

An item that removes no miss makes a rule redundant, and also every rule that extends it.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_DEEP, Status, binomial, checkpoint, costs, merge_sort
from lshfim._kernels.search cimport (
    MASKED,
    MAX_DEPTH,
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
    visit_children,
)


cdef enum:
    WORDS_A_CALL = 1 << 18  # between two looks at the stop flag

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


cdef Status explore_split(Worker* worker, Judge* judge, Split* split) noexcept nogil:
    cdef int64_t size, n = split.hits.n_children, room = judge.criteria.max_size - worker.path.length
    cdef double most_tries = 0, tries = 0
    cdef Status status = OK
    if worker.depth >= MAX_DEPTH:
        return TOO_DEEP
    if n * n * (split.hits.words + split.misses.words) >= costs.worth_planning:
        for size in range(2, 1 + min(room, n, 8)):
            most_tries += binomial(n, size)
        tries = 0.5 * n * n
        if room > 2:
            size = hits_needed(judge, split.table.consequent, worker.path.length + 2)
            tries = min(most_tries, expected_tries(&split.hits, split.table.hits, min(size, split.table.hits)))
        status = shorten(worker, &split.hits, split.table.hits, tries)
        if status == OK:
            status = shorten(worker, &split.misses, split.table.misses, costs.missed_share * tries)
    if status != OK:
        return status
    # The children with the most hits go first, so that the cutoff rises early. The very last has none to join it.
    cdef double cycles = tries * (split.hits.words + costs.subtree_and)
    return visit_children(worker, &split.hits, n - 1, visit_extension, True, cycles)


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


cdef Status extend_child(Worker* worker, const Split* split, int64_t child) noexcept nogil:
    cdef Judge* judge = judge_of(worker)
    cdef int64_t i, later, n = 0, n_later = split.hits.n_children - child - 1, size = worker.path.length + 1
    cdef int64_t need = hits_needed(judge, split.table.consequent, size)
    cdef Table best_case = split.table
    cdef Split below
    if split.hits.counts[child] < need:
        return OK
    below.consequent, below.table = split.consequent, split.table
    below.table.hits, below.table.misses = split.hits.counts[child], split.misses.counts[child]
    below.hits.mask = rows_of(&worker.space, &split.hits, child)
    cdef Extension* extensions = <Extension*>take(&worker.space.arena, n_later, sizeof(Extension) + 16)
    if below.hits.mask == NULL or extensions == NULL:
        return NO_MEMORY
    cdef int64_t* counts = <int64_t*>(extensions + n_later)
    cdef const uint64_t** columns = <const uint64_t**>(counts + n_later)
    cdef Status status = count_columns(
        worker, &split.hits, below.hits.mask, split.hits.columns + child + 1, n_later, counts
    )
    # The last item cannot remove more misses with the child than it does without.
    cdef bint is_last = size == judge.criteria.max_size and judge.has_met_max_size
    for i in range(n_later if status == OK else 0):
        later, best_case.hits = child + 1 + i, counts[i]
        best_case.misses = max(below.table.misses - (split.table.misses - split.misses.counts[later]), 0)
        if counts[i] >= need and (not is_last or may_be_ranked(judge, best_case)):
            extensions[n] = Extension(later, counts[i], 0, max(split.best_parts[child], split.best_parts[later]))
            columns[n] = split.misses.columns[later]
            n += 1
    if n == 0:
        return status

    below.misses.mask = rows_of(&worker.space, &split.misses, child)
    if below.misses.mask == NULL:
        return NO_MEMORY
    status = count_columns(worker, &split.misses, below.misses.mask, columns, n, counts)
    n_later, n = n if status == OK else 0, 0
    for i in range(n_later):
        extensions[n] = extensions[i]
        extensions[n].misses, later = counts[i], extensions[i].child
        n += not judge.criteria.non_redundant or counts[i] < min(below.table.misses, split.misses.counts[later])
    return extend(worker, &below, &split.hits, &split.misses, extensions, n) if status == OK else status


cdef Status visit_extension(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Mark mark = worker.space.arena.mark
    worker.path.entries[worker.path.length] = node.items[child]
    worker.path.length += 1
    cdef Status status = extend_child(worker, <const Split*>node, child)
    worker.path.length -= 1
    worker.space.arena.mark = mark
    return status if status != OK else spend(worker, 64)


cdef Status search_consequent(Worker* worker, const Node* node, int64_t count, int64_t column,
                              const int32_t* children, int64_t n_children, double best_part) noexcept nogil:
    """Rank the rules that add some of these children of a dense node to the path, whose count is `count`.

    The consequent is the node's `column`, which may be an earlier item's. The caller takes back the arena.
    """
    cdef Judge* judge = judge_of(worker)
    cdef int64_t i, misses, n = 0, own = judge.criteria.rows.item_counts[node.items[column]]
    cdef int64_t need = hits_needed(judge, own, worker.path.length + 1)
    cdef Extension* extensions = <Extension*>take(&worker.space.arena, n_children, sizeof(Extension) + 16)
    cdef uint64_t* other_rows = <uint64_t*>take(&worker.space.arena, node.words, sizeof(uint64_t))
    if extensions == NULL or other_rows == NULL:
        return NO_MEMORY
    cdef int64_t* counts = <int64_t*>(extensions + n_children)
    cdef const uint64_t** columns = <const uint64_t**>(counts + n_children)
    for i in range(n_children):
        columns[i] = node.columns[children[i]]
    for i in range(node.words):
        other_rows[i] = ~node.columns[column][i]
    cdef Split below
    below.consequent, below.hits.mask, below.misses.mask = node.items[column], node.columns[column], other_rows
    below.table = Table(judge.criteria.rows.n_rows, own, node.counts[column], count - node.counts[column])
    cdef Status status = count_columns(worker, node, below.hits.mask, columns, n_children, counts)
    for i in range(n_children if status == OK else 0):
        misses = node.counts[children[i]] - counts[i]
        extensions[n] = Extension(children[i], counts[i], misses, best_part)
        n += counts[i] >= need and (misses < below.table.misses or not judge.criteria.non_redundant)
    return extend(worker, &below, node, node, extensions, n) if status == OK else status
