"""Pruning by misses. A high cutoff or threshold allows few, and some rows have nearly all the items of a node."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, Status
from lshfim._kernels.search cimport Mark, Node, Worker, rows_of, spend, take


cdef enum:
    SCREENING_MARGIN = 6  # the first rows have this many times the misses that are allowed


cdef inline void swap_children(Split* split, int64_t i, int64_t j) noexcept nogil:
    cdef Node* hits = &split.hits
    cdef Node* misses = &split.misses
    hits.items[i], hits.items[j] = hits.items[j], hits.items[i]
    hits.counts[i], hits.counts[j] = hits.counts[j], hits.counts[i]
    hits.columns[i], hits.columns[j] = hits.columns[j], hits.columns[i]
    misses.counts[i], misses.counts[j] = misses.counts[j], misses.counts[i]
    misses.columns[i], misses.columns[j] = misses.columns[j], misses.columns[i]
    split.best_parts[i], split.best_parts[j] = split.best_parts[j], split.best_parts[i]


cdef Status move_weak_children_last(Worker* worker, const Judge* judge, Split* split,
                                    int64_t* n_strong) noexcept nogil:
    """Pick children that all together leave too many misses. A rule needs one of the others, which are the strong.

    The children ascend in hits, and the strong ones still do afterwards. Only those need to be visited.
    """
    cdef const Node* misses = &split.misses
    cdef int64_t child, i, n = misses.n_children
    cdef Table best_case = split.table
    cdef Mark mark = worker.space.arena.mark
    cdef uint64_t* left = <uint64_t*>take(&worker.space.arena, misses.words, sizeof(uint64_t))
    cdef char* is_weak = <char*>take(&worker.space.arena, n, 1)
    if left == NULL or is_weak == NULL:
        return NO_MEMORY
    memcpy(left, misses.mask, misses.words * sizeof(uint64_t))
    best_case.hits = split.hits.counts[n - 2]  # two children have no more than the second best
    for child in range(n - 1, -1, -1):
        worker.space.simd.count_many(left, misses.columns + child, 1, misses.words, misses.shifts, &best_case.misses)
        is_weak[child] = not may_be_ranked(judge, best_case)
        if is_weak[child]:
            worker.space.simd.and_store(left, misses.columns[child], left, misses.words)
    i = 0
    for child in range(n):
        if not is_weak[child]:
            swap_children(split, i, child)
            i += 1
    n_strong[0] = i
    worker.space.arena.mark = mark
    return spend(worker, n * (misses.words + 16))


cdef inline bint must_lose_most_misses(const Judge* judge, Table table) noexcept nogil:
    table.misses = table.misses // 4 + 1
    return not may_be_ranked(judge, table)


cdef int64_t misses_allowed(const Judge* judge, Table table) noexcept nogil:
    """The most misses that an extension of this rule can have to be ranked."""
    cdef int64_t low = 0, high = table.misses
    while low < high:
        table.misses = (low + high + 1) // 2
        if may_be_ranked(judge, table):
            low = table.misses
        else:
            high = table.misses - 1
    return low


cdef Status count_hits_if_misses_are_few(Worker* worker, const Judge* judge, const Split* split, int64_t child,
                                         const Split* below, int64_t* counts) noexcept nogil:
    """The hits of each later child together with this one, or 0 if the first rows already show too many misses."""
    cdef int64_t i, most_misses = misses_allowed(judge, below.table), n_later = split.hits.n_children - child - 1
    cdef Node head = split.misses
    cdef double share = SCREENING_MARGIN * (most_misses + 2.0) / (below.table.misses + 1)
    head.words = min(head.words, (<int64_t>(share * head.words) | 7) + 1)
    cdef const uint64_t* rows = rows_of(&worker.space, &head, child)
    if rows == NULL:
        return NO_MEMORY
    cdef Status status = count_columns(worker, &head, rows, head.columns + child + 1, n_later, counts)
    for i in range(n_later):
        if counts[i] > most_misses or status != OK:
            counts[i] = 0
        else:
            status = count_columns(worker, &split.hits, below.hits.mask, split.hits.columns + child + 1 + i, 1,
                                   counts + i)
    return status
