"""One search for itemsets, from its root to its end."""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, checkpoint
from lshfim._kernels.search cimport (
    SPARSE,
    Frame,
    Node,
    Worker,
    close_frame,
    count_reads,
    list_root_items,
    open_frame,
    project_root,
    rank_root_items,
    run_workers,
    skip_item,
)


cdef void take_perfect_items(Worker* worker, Node* root, int64_t n_rows) noexcept nogil:
    """Move the items that are in every row from the root to the path."""
    cdef int64_t child, n_kept = 0
    for child in range(root.n_children):
        if root.counts[child] == n_rows:
            add_perfect(worker, root.items[child])
        else:
            root.items[n_kept], root.counts[n_kept] = root.items[child], root.counts[child]
            n_kept += 1
    root.n_children = n_kept


cdef Status choose_root_items(Frame* frame, const SetSearch* search) noexcept nogil:
    """Start the path with the prefix, and give the root its children."""
    cdef Worker* worker = frame.workers
    cdef int64_t i
    for i in range(search.n_skipped):
        skip_item(frame, search.skipped[i])
    for i in range(search.n_prefix):
        skip_item(frame, search.prefix[i])
    worker.floor = max(search.min_count, search.collector.floor)
    cdef Status status = list_root_items(
        frame, search.min_count if search.target == MAXIMAL else worker.floor, search.n_prefix
    )
    if status != OK:
        return status
    for i in range(search.n_prefix):
        require(worker, search.prefix[i])
    if search.all_confidence != NULL:  # an item in every row would lower it, and so is not perfect
        return rank_root_items(frame, search.all_confidence.order)
    take_perfect_items(worker, &frame.root, search.rows.n_rows)
    return rank_root_items(frame, NULL)


cdef Status report_root(Frame* frame, const SetSearch* search) noexcept nogil:
    cdef Worker* worker = frame.workers
    if search.all_confidence == NULL:
        if search.target == MAXIMAL and frame.root.n_children > 0:
            return OK
        return report(worker, search.rows.n_rows)
    cdef int64_t floor = worker.floor
    worker.floor = floor_by_all_confidence(search, search.all_confidence.prefix_top_item_count)
    cdef Status status = report(worker, search.rows.n_rows)
    worker.floor = floor
    return status


cdef Status explore_root(Worker* worker, Node* root) noexcept nogil:
    return explore(worker, root, worker.frame.rows.n_rows, worker.frame.rows.n_rows)


cdef Status search_by_items(Frame* frame, SetSearch* search) noexcept nogil:
    cdef Worker* worker = frame.workers
    cdef bint keeps_earlier = worker.space.keeps_earlier
    cdef bint may_sift = search.collector.takes_candidates and search.n_twins == 0 and sifting_pays(search)
    cdef Status status = find_ceilings(frame, search)
    if status != OK:
        return status
    if keeps_earlier or (frame.root.n_children > 1 and has_room(worker, 2)):  # or else no pair will be counted
        status = project_root(frame, keeps_earlier and search.all_confidence == NULL and not may_sift)
        search.collector.has_candidates = may_sift and frame.root.form == SPARSE
        if status == OK:
            status = pair_root(frame, search)
        if status != OK:
            return status
    return run_workers(frame, explore_root, not search.collector.needs_one_thread)


cdef Status search_from_root(Frame* frame, SetSearch* search) noexcept nogil:
    """Report the root's own sets, and find the others in the way that suits the data."""
    cdef Status status = report_root(frame, search)
    if status != OK or frame.root.n_children == 0:
        return status
    if search.maximal_counts != NULL:
        return report_maximal_rows(frame, search.maximal_counts)
    cdef bint wants_only_closed_sets = search.target == CLOSED or (
        search.target == MAXIMAL and search.all_confidence == NULL
    )
    if wants_only_closed_sets:
        if intersecting_pays(frame, search):
            return intersect_rows(frame)
        status = merge_twins(frame, search)
        if status != OK:
            return status
    return search_by_items(frame, search)


cdef Status search_in_frame(Frame* frame, SetSearch* search) noexcept nogil:
    cdef Collector* collector = search.collector
    cdef Status status = choose_root_items(frame, search)
    if status != OK:
        return status
    if collector.start != NULL:
        status = collector.start(collector, frame)
    if status == OK:
        status = search_from_root(frame, search)
    if collector.finish != NULL:
        status = collector.finish(collector, frame, status)
    return status if status != OK else checkpoint(frame.control)


cdef Status run_search(SetSearch search, Collector* collector, int64_t* reads, Control* control) noexcept nogil:
    """Give the collector the sets that the search describes, and add the transactions examined to `reads`."""
    cdef Frame frame
    if search.rows.n_rows < search.min_count:
        return OK
    search.collector = collector
    cdef bint keeps_earlier = search.target == CLOSED or search.target == MAXIMAL
    if not open_frame(&frame, search.rows, &search, collector.own_bytes, keeps_earlier, control):
        return NO_MEMORY
    cdef Status status = search_in_frame(&frame, &search)
    reads[0] += count_reads(&frame)
    close_frame(&frame)
    return status
