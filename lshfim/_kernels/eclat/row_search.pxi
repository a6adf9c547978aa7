"""Closed and maximal sets from the rows' side, for a few long rows: each is the intersection of some of them.

Sets of rows grow depth first, and take in every row that holds their intersection. One that takes in an earlier row
has been met before. So the time follows the number of closed sets, and not the square of the number of items.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_DEEP,
    Scratch,
    Status,
    allocate_zeroed_scratch,
    binomial,
    ceil_div,
    costs,
    new_scratch,
    plan_array,
    release,
)
from lshfim._kernels.counting cimport SPARE_COLUMNS
from lshfim._kernels.data cimport Rows, ranks_in_row
from lshfim._kernels.search cimport (
    MAX_DEPTH,
    Frame,
    Mark,
    Node,
    Path,
    Worker,
    count_entries,
    spend,
    take,
    take_row_of_ranks,
)
from lshfim._kernels.simd cimport BITS_SLACK


cdef struct Intersecting:
    Worker* worker
    const Frame* frame
    int64_t words  # that hold a bit for each child of the root
    uint64_t* row_bits  # those words for each row
    int32_t* depth_of  # at which each row was taken in, or 0
    int32_t* ranks  # room for all the children
    int32_t* tally  # for each child, indexed from -SPARE_COLUMNS


cdef Status report_children(Worker* worker, const int32_t* ranks, int64_t n, int64_t count) noexcept nogil:
    """Report the path with these children of the root."""
    cdef Path before = worker.path
    cdef const int32_t* items = worker.frame.root.items
    cdef int64_t i
    for i in range(n):
        before.entries[before.length + i] = items[ranks[i]]
    worker.path.length += n
    worker.path.n_required += n
    cdef Status status = report(worker, count)
    back_up(&worker.path, &before)
    return status if status != OK else spend(worker, 8 * n + 8)


cdef Status report_maximal_rows(Frame* frame, const int32_t* counts) noexcept nogil:
    """`counts` has each row's count as a maximal set, or 0."""
    cdef Worker* worker = frame.workers
    cdef int32_t* ranks = take_row_of_ranks(frame)
    cdef Status status
    cdef int64_t row
    if ranks == NULL:
        return NO_MEMORY
    worker.reads += frame.rows.n_rows
    for row in range(frame.rows.n_rows):
        if counts[row] >= worker.floor:
            status = report_children(worker, ranks, ranks_in_row(frame.rows, row, frame.rank_of, ranks), counts[row])
            if status != OK:
                return status
    return OK


cdef double count_row_sets(const Node* root, int64_t n_rows, int64_t most_rows, double enough) noexcept nogil:
    """An upper bound on the sets of up to `most_rows` rows that share an item. It stops once it passes `enough`.

    The sets of one size are at most all such sets, and at most those within each item's rows.
    """
    cdef double within_items, ways = 0, n_sets = 0
    cdef int64_t child, size
    for size in range(1, 1 + most_rows):
        within_items = 0
        for child in range(root.n_children):
            if child == 0 or root.counts[child] != root.counts[child - 1]:
                ways = binomial(root.counts[child], size) if root.counts[child] >= size else 0
            within_items += ways
        n_sets += min(within_items, binomial(n_rows, size))
        if n_sets > enough or within_items == 0:
            break
    return n_sets


cdef bint intersecting_pays(const Frame* frame, const SetSearch* search) noexcept nogil:
    """Compare the sets of rows to be tried with the pairs of items, which are the least that the other search does."""
    cdef const Node* root = &frame.root
    cdef double n = frame.rows.n_rows, entries = count_entries(root)
    cdef int64_t most_rows = frame.rows.n_rows
    cdef double set_cycles = n * (n + root.n_children / 64.0), row_cycles = costs.item_pair * entries / n
    cdef double affordable_sets = row_cycles * entries / set_cycles
    cdef bint wants_all_frequent = (
        not search.collector.wants_best_first and search.lengths.longest >= frame.workers.path.length + root.n_children
    )
    if search.target == MAXIMAL:  # a set of rows stops growing once it is frequent
        most_rows = search.min_count
    elif wants_all_frequent and set_cycles <= row_cycles:
        # Each frequent set would cost the other search more than it costs here, so only the infrequent ones count.
        most_rows = frame.workers.floor - 1
    return count_row_sets(root, frame.rows.n_rows, most_rows, affordable_sets) <= affordable_sets


cdef inline bint can_take_in(const Intersecting* job, int64_t row, const uint64_t* items) noexcept nogil:
    """Whether the row is not yet taken in, and holds these items."""
    cdef int64_t word
    if job.depth_of[row]:
        return False
    for word in range(job.words):
        if items[word] & ~job.row_bits[row * job.words + word]:
            return False
    return True


cdef bint was_met_before(const Intersecting* job, int64_t row, const uint64_t* items) noexcept nogil:
    cdef int64_t earlier
    for earlier in range(row):
        if can_take_in(job, earlier, items):
            return True
    return False


cdef bint has_frequent_superset(Intersecting* job, int64_t count) noexcept nogil:
    """Whether another item is frequent within the `count` rows that are taken in."""
    cdef const Rows* rows = job.frame.rows
    cdef const int32_t* rank_of = job.frame.rank_of
    cdef int64_t row, child, n_children = job.frame.root.n_children, min_count = search_of(job.worker).min_count
    cdef int32_t item
    if count <= min_count:
        return False
    memset(job.tally - SPARE_COLUMNS, 0, (SPARE_COLUMNS + n_children) * sizeof(int32_t))
    for row in range(rows.n_rows):
        if job.depth_of[row]:
            for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
                job.tally[rank_of[item]] += 1
    for child in range(n_children):
        if min_count <= job.tally[child] < count:
            return True
    return False


cdef Status take_in(Intersecting* job, const uint64_t* items, int64_t first_row, int64_t count,
                    int32_t depth) noexcept nogil:
    """Take in the rows from `first_row` on that hold these items, after `count` others. Report them, and go deeper."""
    cdef Worker* worker = job.worker
    cdef int64_t row, n, n_rows = job.frame.rows.n_rows
    cdef bint wants_maximal = search_of(worker).target == MAXIMAL
    cdef Status status = OK
    for row in range(first_row, n_rows):
        if can_take_in(job, row, items):
            job.depth_of[row] = depth
            count += 1
    worker.reads += n_rows
    if count >= worker.floor and not (wants_maximal and has_frequent_superset(job, count)):
        n = worker.space.simd.list_bits(items, job.words, job.ranks)
        status = report_children(worker, job.ranks, n, count)
    if status == OK and not (wants_maximal and count >= search_of(worker).min_count):
        status = add_each_row(job, items, first_row, count, depth + 1)
    for row in range(first_row, n_rows):
        job.depth_of[row] = 0 if job.depth_of[row] == depth else job.depth_of[row]
    return status


cdef Status add_each_row(Intersecting* job, const uint64_t* items, int64_t first_row, int64_t count,
                         int32_t depth) noexcept nogil:
    cdef Worker* worker = job.worker
    cdef int64_t row, size, n_rows = job.frame.rows.n_rows
    cdef int64_t least_size = max(search_of(worker).lengths.shortest - worker.path.length, 1)
    cdef Status status = OK
    cdef Mark mark = worker.space.arena.mark
    if depth > MAX_DEPTH:
        return TOO_DEEP
    cdef uint64_t* shared = <uint64_t*>take(&worker.space.arena, job.words, sizeof(uint64_t))
    if shared == NULL:
        return NO_MEMORY
    for row in range(first_row, n_rows):
        if count + n_rows - row < worker.floor:  # even all the remaining rows would be too few
            break
        status = spend(worker, job.words + n_rows)
        if status == OK and not job.depth_of[row]:
            size = worker.space.simd.and_store(items, job.row_bits + row * job.words, shared, job.words)
            if size >= least_size and not was_met_before(job, row, shared):
                status = take_in(job, shared, row, count, depth)
        if status != OK:
            break
    worker.space.arena.mark = mark
    return status


cdef Status intersect_rows(Frame* frame) noexcept nogil:
    cdef int64_t row, i, n_ranks, n_rows = frame.rows.n_rows, n_children = frame.root.n_children
    cdef uint64_t* all_items = NULL
    cdef Intersecting job = Intersecting(frame.workers, frame, ceil_div(n_children, 64), NULL, NULL, NULL, NULL)
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &job.row_bits, n_rows * job.words, sizeof(uint64_t))
    plan_array(&scratch, &all_items, job.words, sizeof(uint64_t))
    plan_array(&scratch, &job.depth_of, n_rows, sizeof(int32_t))
    plan_array(&scratch, &job.ranks, n_children + BITS_SLACK, sizeof(int32_t))
    plan_array(&scratch, &job.tally, SPARE_COLUMNS + n_children, sizeof(int32_t))
    if not allocate_zeroed_scratch(&scratch, 1):
        return NO_MEMORY
    job.tally += SPARE_COLUMNS
    for row in range(n_rows):
        n_ranks = ranks_in_row(frame.rows, row, frame.rank_of, job.ranks)
        for i in range(n_ranks):
            job.row_bits[row * job.words + (job.ranks[i] >> 6)] |= 1ULL << (job.ranks[i] & 63)
    for i in range(n_children):
        all_items[i >> 6] |= 1ULL << (i & 63)
    cdef Status status = take_in(&job, all_items, 0, 0, 1)
    release(scratch.block)
    return status
