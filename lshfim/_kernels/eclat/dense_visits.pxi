"""Visiting a child of a node that holds bit vectors."""

from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, checkpoint, costs
from lshfim._kernels.search cimport (
    COUNTS_ONLY,
    DENSE,
    MASKED,
    TRANSPOSED,
    Node,
    Path,
    Worker,
    Workspace,
    finish_order,
    first_pair,
    give_back,
    init_node,
    insert_child,
    listing_effort,
    make_children,
    narrow_to_partners,
    rows_of,
    take,
)


cdef enum:
    NEIGHBOURS = 4  # children with the same rows have the same count, and so tend to be next to each other
    BATCH_WORDS = 1 << 15  # of ANDs stored by one call, so that wide nodes take memory only for what they keep
    EARLIER_BATCH = 64  # earlier columns that are counted in one call
    FIRST_EARLIER_BATCH = 2  # the same, when one frequent column settles the question
    MANY_CHILDREN = 6  # from here on, a search for closed sets drops the earlier columns that are not frequent

# The children from `first` on, which need no visit.
cdef struct Tail:
    int64_t first
    int64_t count  # of their union, if that is a maximal set; else 0


cdef bint is_covered_by(const Node* node, int64_t child, int64_t first_column, int64_t end_column) noexcept nogil:
    """Whether one of these columns is in all the child's rows."""
    cdef const uint64_t* rows = node.columns[child]
    cdef const uint64_t* mask = node.mask if node.form == MASKED else rows
    cdef const uint64_t* other
    cdef int64_t i, word, first = 0
    while first + 1 < node.words and rows[first] & mask[first] == 0:
        first += 1
    cdef uint64_t front = rows[first] & mask[first]  # most columns fail on the child's first word that has a row
    for i in range(end_column - 1, first_column - 1, -1):
        other = node.columns[i]
        if front & ~other[first] == 0:
            word = first + 1
            while word < node.words and rows[word] & mask[word] & ~other[word] == 0:
                word += 1
            if word == node.words:
                return True
    return False


cdef inline bint is_covered_by_sibling(const Node* node, int64_t child) noexcept nogil:
    """The children ascend by count, so only those just before this one can have as many rows."""
    cdef int64_t step = 1, first = child, last_first = max(-node.n_earlier, 0)
    # The steps double, since thousands can tie. A child with fewer rows that is tested too only fails.
    while first > last_first and node.counts[first - 1] >= node.counts[child]:
        first = max(first - step, last_first)
        step *= 2
    return first < child and is_covered_by(node, child, first, child)


cdef inline bint is_covered(const Node* node, int64_t child) noexcept nogil:
    if is_covered_by_sibling(node, child):
        return True
    return node.n_earlier > 0 and is_covered_by(node, child, -node.n_earlier, 0)


cdef inline void count_columns_in(Worker* worker, const Node* node, const uint64_t* rows, int64_t first, int64_t n,
                                  int64_t* counts) noexcept nogil:
    worker.space.simd.count_many(rows, node.columns + first, n, node.words, node.shifts, counts)
    worker.reads += n * node.n_rows
    worker.effort += n * (node.words + 8)


cdef bint has_frequent_earlier(Worker* worker, const Node* node, const uint64_t* rows, int64_t child) noexcept nogil:
    """Whether a column before `child` is frequent within `rows`."""
    cdef int64_t[FIRST_EARLIER_BATCH] counts
    cdef int64_t i, n, end = child
    while end > -node.n_earlier:
        n = min(<int64_t>FIRST_EARLIER_BATCH, end + node.n_earlier)
        end -= n
        count_columns_in(worker, node, rows, end, n, counts)
        for i in range(n):
            if counts[i] >= threshold(worker):
                return True
    return False


cdef void keep_frequent_earlier(Worker* worker, const Node* node, const uint64_t* rows, int64_t child,
                                Node* below) noexcept nogil:
    """Make the columns before `child` that are frequent within `rows` the earlier items of the node below."""
    cdef int64_t[EARLIER_BATCH] counts
    cdef int64_t i, n, n_kept = 0, end = child, least = threshold(worker)
    while end > -node.n_earlier:
        n = min(<int64_t>EARLIER_BATCH, end + node.n_earlier)
        end -= n
        count_columns_in(worker, node, rows, end, n, counts)
        for i in range(n - 1, -1, -1):
            below.columns[-n_kept - 1] = node.columns[end + i]
            n_kept += counts[i] >= least
    below.n_earlier = n_kept


cdef inline bint place_later_child(Worker* worker, const Node* node, int64_t child, int64_t later, int64_t count,
                                   const uint64_t* column, Node* below) noexcept nogil:
    """Place a later child by its count with this one. Returns whether it is frequent and not perfect."""
    if count == node.counts[child]:
        add_perfect(worker, node.items[later])
        return False
    if count < threshold(worker):
        return False
    # If the child adds nothing to the later one, no set with both is a generator.
    if not (search_of(worker).target == GENERATORS and count == node.counts[later]):
        insert_child(below, below.n_children, node.items[later], count, column)
        below.n_children += 1
    return True


cdef inline Status and_later_children(Worker* worker, const Node* node, int64_t child, Node* below) noexcept nogil:
    """AND the child's rows with each later child's, and keep the results that are frequent."""
    cdef Workspace* space = &worker.space
    cdef int64_t i, n, first = child + 1, words = node.words, n_later = node.n_children - child - 1
    cdef int64_t batch = n_later if n_later * words <= BATCH_WORDS else BATCH_WORDS // words + 1
    cdef uint64_t* stored
    cdef int64_t* counts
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


cdef inline void look_up_later_children(Worker* worker, const Node* node, int64_t child, Node* below) noexcept nogil:
    """For a node that has the counts of its pairs. The node below shares its columns."""
    cdef const int64_t* counts = node.pair_counts + first_pair(node, child)
    cdef int64_t later
    for later in range(child + 1, node.n_children):
        place_later_child(worker, node, child, later, counts[later - child - 1], node.columns[later], below)


cdef inline Status extend_dense(Worker* worker, const Node* node, int64_t child, Node* below) noexcept nogil:
    """Find a child's children, in order, and leave room before them for the earlier items."""
    cdef Workspace* space = &worker.space
    cdef int64_t n_later = node.n_children - child - 1, n_before = node.n_earlier + child if space.keeps_earlier else 0
    cdef Status status = OK
    below.columns = <const uint64_t**>take(&space.arena, n_before + n_later, sizeof(uint64_t*))
    if below.columns == NULL or not make_children(&space.arena, below, n_later):
        return NO_MEMORY
    below.columns += n_before
    below.words, below.n_rows, below.is_weighted, below.shifts = node.words, node.n_rows, node.is_weighted, node.shifts
    worker.reads += n_later * node.n_rows
    if node.form == DENSE:
        below.form = DENSE
        status = and_later_children(worker, node, child, below)
    else:
        below.form = MASKED
        look_up_later_children(worker, node, child, below)
    if status != OK:
        return status
    return OK if finish_order(below, node.counts[child], &space.arena) else NO_MEMORY


cdef inline Status descend_dense(Worker* worker, const Node* node, int64_t child, const uint64_t* rows,
                                 Node* below) noexcept nogil:
    """Explore the node below a child that has these rows, once it has the earlier items that it needs."""
    cdef bint keeps_earlier = worker.space.keeps_earlier
    cdef bint is_large = below.n_children * below.n_children * below.words >= costs.worth_planning
    if below.form == MASKED:
        below.mask = rows
    cdef bint repays_counting = below.form == DENSE and (is_large or below.n_children >= MANY_CHILDREN)
    if search_of(worker).target == MAXIMAL or (keeps_earlier and repays_counting):
        keep_frequent_earlier(worker, node, rows, child, below)
    elif keeps_earlier:
        below.n_earlier = node.n_earlier + child
        memcpy(below.columns - below.n_earlier, node.columns - node.n_earlier, below.n_earlier * sizeof(uint64_t*))
    cdef int64_t live_rows = min(node.counts[child], node.n_rows)
    if is_large and node.is_weighted:
        live_rows = worker.space.simd.popcount(rows, node.words)
    return explore(worker, below, node.counts[child], live_rows)


cdef inline Status visit_dense(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Workspace* space = &worker.space
    cdef Node below
    cdef Status status
    if space.keeps_earlier and is_covered(node, child):
        return OK
    init_node(&below)
    if child + 1 < node.n_children:
        status = extend_dense(worker, node, child, &below)
        if status != OK:
            return status
    if search_of(worker).target != MAXIMAL:
        status = report(worker, node.counts[child])
        if status != OK or not can_reach_a_length(worker, &below):
            return status
    if below.n_children == 1 and not space.keeps_earlier:  # a lone child needs no rows
        below.form = COUNTS_ONLY
        return visit(worker, &below, 0)

    cdef const uint64_t* rows = rows_of(space, node, child)
    if rows == NULL:
        return NO_MEMORY
    if below.n_children > 0:
        return descend_dense(worker, node, child, rows, &below)
    if has_frequent_earlier(worker, node, rows, child):  # only the search for maximal sets comes here
        return OK
    return report(worker, node.counts[child])


cdef Status visit_among_partners(Worker* worker, const Node* node, int64_t child) noexcept nogil:
    cdef Node narrowed
    if worker.space.keeps_earlier and is_covered_by(node, child, max(child - NEIGHBOURS, 0), child):
        return OK
    if not narrow_to_partners(&worker.space, node, child, threshold(worker), &narrowed):
        return NO_MEMORY
    if node.form == TRANSPOSED:
        worker.reads += min(node.counts[child], node.n_rows)
        worker.effort += listing_effort(node, child) + 4 * node.words
    return visit_dense(worker, &narrowed, 0)


cdef Status find_longest_tail(Worker* worker, const Node* node, Tail* tail) noexcept nogil:
    """Take as many of the last children as are frequent together. Among them, only that union can be maximal."""
    cdef int64_t joint, i, first = node.n_children - 1, count = node.counts[first]
    cdef const uint64_t* rows = rows_of(&worker.space, node, first)
    cdef uint64_t* tried = <uint64_t*>take(&worker.space.arena, node.words, sizeof(uint64_t))
    cdef uint64_t* spare = <uint64_t*>take(&worker.space.arena, node.words, sizeof(uint64_t))
    if rows == NULL or tried == NULL or spare == NULL:
        return NO_MEMORY
    while first > 0:
        worker.space.simd.keep_many(rows, node.columns + first - 1, 1, node.words, node.shifts, &joint, 0, INT64_MAX,
                                    tried)
        worker.reads += node.n_rows
        if joint < threshold(worker):
            break
        rows, count = tried, joint
        tried, spare = spare, tried
        first -= 1
    tail[0] = Tail(first, 0 if has_frequent_earlier(worker, node, rows, max(first - 1, 0)) else count)
    return OK


cdef Status report_tail(Worker* worker, const Node* node, Tail tail) noexcept nogil:
    cdef Path before = worker.path
    cdef int64_t i
    if tail.count == 0:
        return OK
    for i in range(tail.first, node.n_children):
        require(worker, node.items[i])
    cdef Status status = report(worker, tail.count)
    back_up(&worker.path, &before)
    return status
