"""One round's root, which has only the items that a wanted rule could use."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, allocate_zeroed, fail, release, seconds
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport (
    DENSE,
    Frame,
    close_gaps_in_root,
    has_long_rows,
    link_twins,
    list_root_items,
    project_root,
    rank_root_items,
    run_workers,
    skip_item,
    spend,
    take,
)


# How many of some twins may stand on each side of a rule.
cdef struct Sides:
    int32_t left
    int32_t right


cdef int64_t fewest_hits(Judge* judge) noexcept nogil:
    """The fewest hits that any rule needs. They are those for the rarest consequent that is still possible."""
    cdef const int64_t* counts = judge.criteria.rows.item_counts
    cdef int64_t item, rarest = INT64_MAX
    for item in range(judge.criteria.rows.n_items):
        if judge.criteria.may_follow[item] and counts[item] < rarest:
            if hits_needed(judge, counts[item], 1) <= counts[item]:
                rarest = counts[item]
    return hits_needed(judge, rarest, 1) if rarest < INT64_MAX else INT64_MAX


cdef Status drop_late_twins(Frame* frame, const Judge* judge) noexcept nogil:
    """Keep only the first k + max_size of a group of twins for each side.

    A rule with a later one leaves k of those unused, and each makes a rule that ties with it and comes before it.
    """
    cdef const int32_t* items = frame.root.items
    cdef int64_t child, n = frame.root.n_children
    if judge.criteria.max_size >= n - judge.ranking.k or not has_long_rows(frame):
        return OK
    cdef int64_t n_kept = judge.ranking.k + judge.criteria.max_size
    cdef int32_t* twin_before = <int32_t*>take(&frame.workers.space.arena, n, sizeof(int32_t))
    cdef Sides* n_so_far = <Sides*>take(&frame.workers.space.arena, n, sizeof(Sides))
    if twin_before == NULL or n_so_far == NULL:
        return NO_MEMORY
    cdef Status status = link_twins(frame, twin_before)
    if status != OK:
        return status
    cdef Sides own, before
    for child in range(n):
        own = Sides(judge.criteria.may_precede[items[child]] != 0, judge.criteria.may_follow[items[child]] != 0)
        before = n_so_far[twin_before[child]] if twin_before[child] >= 0 else Sides(0, 0)
        n_so_far[child] = Sides(before.left + own.left, before.right + own.right)
        if not (own.left and before.left < n_kept or own.right and before.right < n_kept):
            skip_item(frame, items[child])
    close_gaps_in_root(frame)
    return OK


cdef Status skip_useless_items(Frame* frame, const Criteria* criteria, int64_t floor) noexcept nogil:
    """If the consequents are rare, few items are in enough of their rows."""
    cdef const Rows* rows = criteria.rows
    cdef int64_t item, row, n_holding = 0
    cdef int32_t entry
    cdef uint8_t is_holding
    for item in range(rows.n_items):
        n_holding += rows.item_counts[item] * (criteria.may_follow[item] != 0)
    cdef int64_t* most_hits = <int64_t*>rows.item_counts
    if 4 * n_holding < rows.n_rows:
        most_hits = <int64_t*>allocate_zeroed(rows.n_items, sizeof(int64_t))
        if most_hits == NULL:
            return NO_MEMORY
        for row in range(rows.n_rows):
            is_holding = 0
            for entry in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
                is_holding |= criteria.may_follow[entry]
            if is_holding:
                for entry in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
                    most_hits[entry] += 1
            if spend(frame.workers, 1 + rows.indptr[row + 1] - rows.indptr[row]) != OK:
                break
    for item in range(rows.n_items):
        if not (criteria.may_precede[item] or criteria.may_follow[item]) or most_hits[item] < floor:
            skip_item(frame, item)
    if most_hits != rows.item_counts:
        release(most_hits)
    return fail(frame.control, OK)


cdef Status search_from_root(Frame* frame, Judge* judge) noexcept nogil:
    cdef int64_t floor = fewest_hits(judge)
    frame.workers.floor = floor
    cdef Status status = skip_useless_items(frame, &judge.criteria, floor)
    if status == OK:
        status = list_root_items(frame, floor, 0)
    if status != OK or frame.root.n_children == 0:
        return status
    status = rank_root_items(frame, NULL)
    if status == OK:
        status = drop_late_twins(frame, judge)
    if status == OK:
        status = project_root(frame, True)
    if status != OK:
        return status
    cdef int i
    for i in range(frame.control.n_threads):
        (<Judge*>frame.workers[i].own).criteria.sums_rows &= frame.root.form == DENSE
    frame.check = check_pace
    (<Pace*>frame.workers.search).round_started = seconds()
    return run_workers(frame, explore_root, True)
