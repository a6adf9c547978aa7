"""The search for the best pairs: the root of the frame, whose children are not extended.

Each child is paired with the later ones, which are no rarer. Its pairs are judged as soon as they are counted, so only
the best are ever held.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_MANY,
    Control,
    Run,
    Status,
    atomic_add,
    checkpoint,
    int32s,
    monitor_destroy,
    monitor_init,
    release,
    uint8s,
)
from lshfim._kernels.counting cimport RowIndex
from lshfim._kernels.data cimport Database, Rows
from lshfim._kernels.search cimport (
    SPARSE,
    TILED,
    TRANSPOSED,
    VISIT_EFFORT,
    Frame,
    Mark,
    Node,
    Worker,
    clean_tallies,
    close_frame,
    count_pairs,
    count_reads,
    dense_cycles,
    first_pair,
    list_partners,
    list_root_items,
    listing_effort,
    needs_tiling,
    open_frame,
    project_root,
    rank_root_items,
    run_workers,
    skip_item,
    spend,
    take,
    tally_partners,
    transpose_node,
    transposing_pays,
    visit_children,
)

import numpy as np


cdef enum:
    PAIR_EFFORT = 16
    COUNTED_WORDS = 1 << 22  # between two looks at the stop flag


cdef Status pair_by_tallies(Worker* worker, const Node* root, int64_t child, int64_t floor) noexcept nogil:
    cdef int64_t n_partners = tally_partners(&worker.space, root, child, floor)
    cdef Status status = OK
    cdef int32_t partner
    if n_partners < 0:
        return checkpoint(worker.space.control)
    for partner in worker.space.partners[:n_partners]:
        status = judge_pair(worker, root.items[partner], worker.space.tally[partner])
        if status != OK:
            break
    worker.effort += 4 * worker.space.gathered.length + PAIR_EFFORT * n_partners
    clean_tallies(&worker.space, root, child)
    return status


cdef Status pair_with_listed(Worker* worker, const Node* root, int64_t child, int64_t floor) noexcept nogil:
    cdef int64_t count, n_listed = 0
    cdef int32_t* listed = list_partners(&worker.space, root, child, floor, &n_listed)
    cdef Status status
    cdef int32_t partner
    if listed == NULL:
        return NO_MEMORY
    worker.effort += listing_effort(root, child) + n_listed * (root.words + PAIR_EFFORT)
    for partner in listed[1:n_listed]:  # the first is the child itself
        count = worker.space.simd.and_count(root.columns[child], root.columns[partner], root.words)
        status = judge_pair(worker, root.items[partner], count)
        if status != OK:
            return status
    return OK


cdef Status judge_counted(Worker* worker, const int32_t* items, const int64_t* counts, int64_t n) noexcept nogil:
    cdef Status status
    cdef int64_t i
    for i in range(n):
        status = judge_pair(worker, items[i], counts[i])
        if status != OK:
            return status
    return spend(worker, PAIR_EFFORT * n)


cdef Status pair_with_all(Worker* worker, const Node* root, int64_t child) noexcept nogil:
    cdef int64_t n, first = child + 1, step = min(1 + COUNTED_WORDS // root.words, root.n_children)
    cdef int64_t* counts = <int64_t*>take(&worker.space.arena, step, sizeof(int64_t))
    cdef Status status = NO_MEMORY if counts == NULL else OK
    while status == OK and first < root.n_children:
        n = min(step, root.n_children - first)
        worker.space.simd.count_many(root.columns[child], root.columns + first, n, root.words, NULL, counts)
        worker.effort += n * root.words
        status = judge_counted(worker, root.items + first, counts, n)
        first += n
    return status


cdef Status visit_item(Worker* worker, const Node* root, int64_t child) noexcept nogil:
    cdef PairJudge* judge = <PairJudge*>worker.own
    cdef Mark mark = worker.space.arena.mark
    cdef Status status
    atomic_add(&worker.frame.control.done, 1)
    follow_cutoff(worker)
    if root.counts[child] < judge.floor:
        return OK
    start_item(&(<const PairCriteria*>worker.search).strata, judge, root.items[child])
    worker.reads += root.counts[child]
    if root.form == SPARSE:
        status = pair_by_tallies(worker, root, child, judge.floor)
    elif root.form == TRANSPOSED:
        status = pair_with_listed(worker, root, child, judge.floor)
    elif root.form == TILED:
        status = judge_counted(
            worker, root.items + child + 1, root.pair_counts + first_pair(root, child), root.n_children - child - 1
        )
    else:
        status = pair_with_all(worker, root, child)
    worker.space.arena.mark = mark
    return status if status != OK else spend(worker, VISIT_EFFORT)


cdef Status explore_pairs(Worker* worker, Node* root) noexcept nogil:
    """The most frequent items go first, so that the cutoff rises early."""
    return visit_children(worker, root, root.n_children, visit_item, True, INFINITY)


cdef Status prepare_dense_root(Frame* frame) noexcept nogil:
    cdef Node* root = &frame.root
    frame.root_cycles = dense_cycles(root)
    if transposing_pays(root, frame.workers.floor):
        return transpose_node(&frame.workers.space, root)
    return count_pairs(&frame.workers.space, root, frame.control.n_threads) if needs_tiling(root) else OK


cdef Status search_pairs(Frame* frame, const PairCriteria* criteria, const uint8_t* is_allowed) noexcept nogil:
    cdef int64_t i, floor = fewest_rows(criteria, criteria.min_evidence, criteria.min_count)
    for i in range(frame.rows.n_items):
        if not is_allowed[i]:
            skip_item(frame, i)
    for i in range(frame.control.n_threads):
        frame.workers[i].floor = (<PairJudge*>frame.workers[i].own).floor = floor
    cdef Status status = list_root_items(frame, floor, 0)
    if status != OK or frame.root.n_children < 2:
        return status
    status = rank_root_items(frame, NULL)
    if status == OK:
        status = project_root(frame, False)
    if status == OK and frame.root.form != SPARSE:
        status = prepare_dense_root(frame)
    return status if status != OK else run_workers(frame, explore_pairs, True)


cdef Status search_in_frame(const Rows* rows, PairCriteria* criteria, const uint8_t* is_allowed, int64_t* reads,
                            Control* control) noexcept nogil:
    cdef Frame frame
    cdef int i
    if not open_frame(&frame, rows, criteria, sizeof(PairJudge), False, control):
        return NO_MEMORY
    monitor_init(&criteria.ranking.monitor)
    cdef Status status = search_pairs(&frame, criteria, is_allowed)
    monitor_destroy(&criteria.ranking.monitor)
    reads[0] = count_reads(&frame)
    for i in range(control.n_threads):
        release((<PairJudge*>frame.workers[i].own).last_seen)
    close_frame(&frame)
    return status


cdef object pairs_as_array(const PairRanking* ranking):
    pairs = np.empty((ranking.pairs.length, 2), np.int32)
    cdef int32_t* out = int32s(pairs, 0)
    cdef int64_t i
    for i in range(ranking.pairs.length):
        out[2 * i], out[2 * i + 1] = (<Pair*>ranking.pairs.data)[i].low, (<Pair*>ranking.pairs.data)[i].high
    return pairs


def best_pairs(Database database not None, strata, is_allowed, *, int64_t top_k, int64_t min_count, double min_lift,
               double min_evidence, groups, customers, RowIndex index, int64_t max_pairs, Run run not None):
    """The pairs of allowed items with the most evidence, in no order, and the rows read; or None past `max_pairs`.

    `groups` may have an int32 for each item. `customers` may have one for each row, and then needs the rows' `index`.
    """
    cdef const Rows* rows = &database.rows
    cdef const uint8_t* allowed = uint8s(is_allowed, rows.n_items)
    cdef PairCriteria criteria
    memset(&criteria, 0, sizeof(PairCriteria))
    criteria.strata, criteria.effective_rows = view_strata(strata, rows.n_items), strata.effective_rows
    if criteria.strata.n > MAX_STRATA or (customers is not None and (index is None or index.database is not database)):
        raise ValueError("there are too many strata, or the customers have no index")
    criteria.min_count, criteria.min_lift, criteria.min_evidence = max(min_count, 1), min_lift, min_evidence
    criteria.ranking.k, criteria.ranking.max_pairs = max(top_k, 1), max_pairs
    if groups is not None:
        criteria.groups = int32s(groups, rows.n_items)
    if customers is not None:
        criteria.customers, criteria.index = int32s(customers, rows.n_rows), &index.index
        criteria.n_customer_slots = n_customer_slots(customers)
    cdef Control* control = run.begin()
    cdef int64_t reads = 0
    cdef Status status
    try:
        with nogil:
            status = search_in_frame(rows, &criteria, allowed, &reads, control)
        if status == TOO_MANY:
            return None
        run.check(status)
        return pairs_as_array(&criteria.ranking), reads
    finally:
        release(criteria.ranking.pairs.data)
