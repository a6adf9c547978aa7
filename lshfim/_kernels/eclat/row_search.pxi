"""Closed and maximal sets from the rows' side, for a few long rows: each is the intersection of some of them.

Sets of rows grow depth first, and take in every row that holds their intersection. One that takes in an earlier row
has been met before. So the time follows the number of closed sets, and not the square of the number of items.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_DEEP, Status, ceil_div, costs
from lshfim._kernels.counting cimport SPARE_COLUMNS
from lshfim._kernels.data cimport Rows, ranks_in_row
from lshfim._kernels.search cimport Mark, Node, take


cdef struct Intersecting:
    Worker* worker
    const Node* root
    const Rows* rows
    const int32_t* rank_of
    int64_t words
    uint64_t* row_bits  # a bit for each child of the root
    int32_t* depth_of  # at which each row was taken in, or 0
    int32_t* ranks  # room for all the children
    int32_t* tally  # for each child, indexed from -SPARE_COLUMNS


cdef Status report_children(Worker* worker, const Node* root, const int32_t* ranks, int64_t n,
                            int64_t count) noexcept nogil:
    cdef Path* path = &worker.path
    cdef int64_t i
    for i in range(n):
        path.entries[path.length + i] = root.items[ranks[i]]
    path.length, path.n_required = path.length + n, path.n_required + n
    cdef Status status = report(worker, count)
    path.length, path.n_required = path.length - n, path.n_required - n
    path.recorded = min(path.recorded, path.length)
    return status if status != OK else spend(worker, 8 * n + 8)


cdef Status report_maximal_rows(Worker* worker, const Rows* rows, const int32_t* rank_of,
                                const Node* root) noexcept nogil:
    cdef int32_t* ranks = <int32_t*>take(&worker.space.arena, root.n_children + 1, sizeof(int32_t))
    cdef const int32_t* counts = worker.search.maximal_counts
    cdef Status status = NO_MEMORY if ranks == NULL else OK
    cdef int64_t row
    worker.reads = rows.n_rows
    for row in range(rows.n_rows):
        if status == OK and counts[row] >= worker.floor:
            status = report_children(worker, root, ranks, ranks_in_row(rows, row, rank_of, ranks), counts[row])
    return status


cdef bint intersecting_pays(const Worker* worker, const Rows* rows, const Node* root) noexcept nogil:
    """Weigh the sets of rows to be tried against the pairs of items, which are the least that the other search does.

    Sets that are wanted cost that search about a row's length each. Where they cost less here, only the rest count.
    The sets of k rows that share an item are at most all such sets, and at most those within each item's rows.
    """
    cdef const Search* search = worker.search
    cdef double n = rows.n_rows, entries = 0, n_sets = 0, within_items, ways = 0
    cdef int64_t child, size, most_rows = search.min_count if search.target == MAXIMAL else rows.n_rows
    for child in range(root.n_children):
        entries += root.counts[child]
    cdef double set_cycles = n * (n + root.n_children / 64.0), row_cycles = costs.item_pair * entries / n
    cdef double most_sets = row_cycles * entries / set_cycles
    if (
        search.target != MAXIMAL and set_cycles <= row_cycles and search.ranking == NULL
        and search.lengths.longest >= worker.path.length + root.n_children
    ):
        most_rows = worker.floor - 1
    for size in range(1, 1 + most_rows):
        within_items = 0
        for child in range(root.n_children):
            if child == 0 or root.counts[child] != root.counts[child - 1]:
                ways = binomial(root.counts[child], size) if root.counts[child] >= size else 0
            within_items += ways
        n_sets += min(within_items, binomial(rows.n_rows, size))
        if n_sets > most_sets or within_items == 0:
            break
    return n_sets <= most_sets


cdef inline bint row_holds(const Intersecting* job, int64_t row, const uint64_t* items) noexcept nogil:
    cdef int64_t word
    for word in range(job.words):
        if items[word] & ~job.row_bits[row * job.words + word]:
            return False
    return True


cdef bint has_frequent_superset(Intersecting* job, int64_t count) noexcept nogil:
    """Of the intersection of the `count` rows that are taken in."""
    cdef int64_t row, child
    cdef int32_t item
    memset(job.tally - SPARE_COLUMNS, 0, (SPARE_COLUMNS + job.root.n_children) * sizeof(int32_t))
    for row in range(job.rows.n_rows):
        if job.depth_of[row]:
            for item in job.rows.indices[job.rows.indptr[row]:job.rows.indptr[row + 1]]:
                job.tally[job.rank_of[item]] += 1
    for child in range(job.root.n_children):
        if job.worker.search.min_count <= job.tally[child] < count:
            return True
    return False


cdef Status take_in(Intersecting* job, const uint64_t* items, int64_t first_row, int64_t count,
                    int32_t depth) noexcept nogil:
    """Take in the rows from `first_row` on that hold these items, after `count` others. Report them, and go deeper."""
    cdef Worker* worker = job.worker
    cdef int64_t row, n, n_rows = job.rows.n_rows, min_count = worker.search.min_count
    cdef bint wants_maximal = worker.search.target == MAXIMAL
    cdef Status status = OK
    for row in range(first_row, n_rows):
        if not job.depth_of[row] and row_holds(job, row, items):
            job.depth_of[row], count = depth, count + 1
    worker.reads += n_rows
    if count >= worker.floor and not (wants_maximal and count > min_count and has_frequent_superset(job, count)):
        n = worker.space.simd.list_bits(items, job.words, job.ranks)
        status = report_children(worker, job.root, job.ranks, n, count)
    if status == OK and not (wants_maximal and count >= min_count):
        status = add_each_row(job, items, first_row, count, depth + 1)
    for row in range(first_row, n_rows):
        job.depth_of[row] *= job.depth_of[row] != depth
    return status


cdef Status add_each_row(Intersecting* job, const uint64_t* items, int64_t first_row, int64_t count,
                         int32_t depth) noexcept nogil:
    cdef Worker* worker = job.worker
    cdef Mark mark = worker.space.arena.mark
    cdef uint64_t* shared = <uint64_t*>take(&worker.space.arena, job.words, sizeof(uint64_t))
    cdef int64_t row, earlier, least_size = max(worker.search.lengths.shortest - worker.path.length, 1)
    cdef Status status = NO_MEMORY if shared == NULL else TOO_DEEP if depth > MAX_DEPTH else OK
    for row in range(first_row, job.rows.n_rows):
        if status != OK or count + job.rows.n_rows - row < worker.floor:
            break
        status = spend(worker, job.words + job.rows.n_rows)
        if status != OK or job.depth_of[row]:
            continue
        if worker.space.simd.and_store(items, job.row_bits + row * job.words, shared, job.words) >= least_size:
            for earlier in range(row):
                if not job.depth_of[earlier] and row_holds(job, earlier, shared):
                    break
            else:
                status = take_in(job, shared, row, count, depth)
    worker.space.arena.mark = mark
    return status


cdef Status intersect_rows(Worker* worker, const Rows* rows, const int32_t* rank_of, const Node* root) noexcept nogil:
    cdef int64_t row, i, n = root.n_children, words = ceil_div(n, 64)
    cdef uint64_t* row_bits = <uint64_t*>take(&worker.space.arena, (rows.n_rows + 1) * words, sizeof(uint64_t))
    cdef int32_t* block = <int32_t*>take(&worker.space.arena, rows.n_rows + 2 * n + 8 + SPARE_COLUMNS, sizeof(int32_t))
    if row_bits == NULL or block == NULL:
        return NO_MEMORY
    cdef int32_t* ranks = block + rows.n_rows
    cdef Intersecting job = Intersecting(
        worker, root, rows, rank_of, words, row_bits, block, ranks, ranks + n + 8 + SPARE_COLUMNS
    )
    cdef uint64_t* all_items = row_bits + rows.n_rows * words
    memset(row_bits, 0, (rows.n_rows + 1) * words * sizeof(uint64_t))
    memset(job.depth_of, 0, rows.n_rows * sizeof(int32_t))
    for row in range(rows.n_rows):
        for i in range(ranks_in_row(rows, row, rank_of, ranks)):
            row_bits[row * words + (ranks[i] >> 6)] |= 1ULL << (ranks[i] & 63)
    for i in range(n):
        all_items[i >> 6] |= 1ULL << (i & 63)
    return take_in(&job, all_items, 0, 0, 1)
