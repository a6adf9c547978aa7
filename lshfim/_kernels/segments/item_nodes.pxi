"""The search through the sets of items: the values of many-valued columns, or the items of transactions."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Buffer, Status, prefetch, room_for


cdef enum:
    ROWS_AHEAD = 8

cdef struct Child:
    int32_t item
    double size
    double promise
    int64_t n_rows
    int64_t end  # of its rows in the worker's child_rows


cdef inline int32_t row_at(const Search* search, Node node, int64_t at) noexcept nogil:
    """It also asks for the memory of the rows that follow."""
    if node.rows == NULL:
        return <int32_t>at
    if at + 2 * ROWS_AHEAD < node.n_rows:
        prefetch(search.items.indptr + node.rows[at + 2 * ROWS_AHEAD] + 1)
        prefetch(search.items.indices + search.items.indptr[node.rows[at + ROWS_AHEAD] + 1])
        prefetch(search.values + node.rows[at + ROWS_AHEAD])
    return node.rows[at]


cdef inline int64_t last_item(const Worker* worker, Node node) noexcept nogil:
    return worker.path[node.depth - 1] if node.depth else -1


cdef Status tally_items(Worker* worker, Node node, int64_t* n_tallied) noexcept nogil:
    """Sum the node's rows for each item after its last, and list those items in `tallied`."""
    cdef const Search* search = worker.search
    cdef const int64_t* indptr = search.items.indptr
    cdef const int32_t* ids = search.items.indices
    cdef int64_t at, entry, row, n = 0, last = last_item(worker, node)
    cdef ItemTally* tally
    cdef Status status
    cdef double promise
    cdef Cell value
    for at in range(node.n_rows):
        row = row_at(search, node, at)
        value = search.values[row]
        promise, entry = promise_of(search, value), indptr[row + 1] - 1
        while entry >= indptr[row] and ids[entry] > last:
            tally = worker.tallies + ids[entry]
            worker.tallied[n] = ids[entry]
            n += tally.n_rows == 0
            add_cell(&tally.sums, value)
            tally.promise += promise
            tally.n_rows += 1
            entry -= 1
        status = spend(worker, indptr[row + 1] - entry)
        if status != OK:
            return status
    n_tallied[0] = n
    return OK


cdef Status find_children(Worker* worker, Node node) noexcept nogil:
    """Offer the node with each later item, and list those below which a better segment could be."""
    cdef const Search* search = worker.search
    cdef Buffer* children = worker.children + node.depth
    cdef int depth = node.depth + 1
    cdef int64_t n_tallied = 0
    cdef ItemTally tally
    cdef int32_t item
    cdef Status status = tally_items(worker, node, &n_tallied)
    if status != OK:
        return status
    cdef Child* listed = <Child*>room_for(children, n_tallied, sizeof(Child))
    if listed == NULL:
        return NO_MEMORY
    cdef double needed = needed_score(search, depth), needed_below = needed_score(search, depth + 1)
    for item in worker.tallied[:n_tallied]:
        tally = worker.tallies[item]
        memset(worker.tallies + item, 0, sizeof(ItemTally))
        worker.path[node.depth] = item
        status = offer_segment(worker, depth, tally.sums, needed)
        if status != OK:
            return status
        if depth < search.max_conditions and may_reach(search, tally.promise, tally.sums.size, needed_below):
            listed[children.length] = Child(item, tally.sums.size, tally.promise, tally.n_rows, 0)
            children.length += 1
    return OK


cdef Status list_child_rows(Worker* worker, Node node) noexcept nogil:
    """Meanwhile a child's tally holds where its next row goes, counted from 1. The other items' rows go to place 0."""
    cdef const Search* search = worker.search
    cdef const int64_t* indptr = search.items.indptr
    cdef const int32_t* ids = search.items.indices
    cdef Child* children = <Child*>worker.children[node.depth].data
    cdef int64_t i, entry, row, end = 1, n = worker.children[node.depth].length, last = last_item(worker, node)
    cdef int64_t* place
    cdef Status status
    for i in range(n):
        worker.tallies[children[i].item].n_rows = end
        end += children[i].n_rows
        children[i].end = end
    cdef int32_t* rows = <int32_t*>room_for(worker.child_rows + node.depth, end, sizeof(int32_t))
    if rows == NULL:
        return NO_MEMORY
    for i in range(node.n_rows):
        row = row_at(search, node, i)
        entry = indptr[row + 1] - 1
        while entry >= indptr[row] and ids[entry] > last:
            place = &worker.tallies[ids[entry]].n_rows
            rows[place[0]] = <int32_t>row
            place[0] += place[0] > 0
            entry -= 1
        status = spend(worker, indptr[row + 1] - entry)
        if status != OK:
            return status
    for i in range(n):
        worker.tallies[children[i].item].n_rows = 0
    return OK


cdef inline bint is_worth_a_visit(const Search* search, const Child* child, int depth) noexcept nogil:
    """The bar may have risen since the child was listed."""
    return may_reach(search, child.promise, child.size, needed_score(search, depth + 1))


cdef Status visit_node(Worker* worker, Node node) noexcept nogil:
    """Score all that adds to the node's items, which are the worker's path."""
    cdef Status status = search_cubes(worker, node)
    if status == OK:
        status = find_children(worker, node)
    if status != OK or worker.children[node.depth].length == 0:
        return status
    status = list_child_rows(worker, node)
    cdef const Child* children = <Child*>worker.children[node.depth].data
    cdef const int32_t* rows = <int32_t*>worker.child_rows[node.depth].data
    cdef Child child
    for child in children[:worker.children[node.depth].length]:
        if status == OK and is_worth_a_visit(worker.search, &child, node.depth + 1):
            worker.path[node.depth] = child.item
            status = visit_node(worker, Node(rows + child.end - child.n_rows, child.n_rows, node.depth + 1))
    return status
