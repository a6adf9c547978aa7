"""What one search for itemsets looks for, where it puts what it finds, and the steps along its path.

An item in every row of a node is a perfect extension: it changes no count below, and so leaves the search.
It is optional in frequent sets, part of every closed or maximal set, and part of no generator.
"""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport OK, Status
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport Frame, Node, Path, Worker


# The sizes of the wanted sets.
cdef struct Lengths:
    int64_t shortest
    int64_t longest

cdef struct SetSearch

# Where a search puts the sets that it finds. Each kind of collector is a struct that starts with this one.
# Only `collect` must be set; the rest may be zeros.
cdef struct Collector:
    Status (*collect)(Worker* worker, int64_t count) noexcept nogil  # takes the sets of the worker's path
    size_t own_bytes  # that it needs for each worker
    Status (*start)(Collector* self, Frame* frame) noexcept nogil  # once the root has its children
    Status (*finish)(Collector* self, Frame* frame, Status status) noexcept nogil  # after `start`, whatever the status

    bint takes_candidates  # for the closed or maximal sets, which keep_uncovered can sift
    bint has_candidates  # the search has given it such

    # How it prunes the search.
    int64_t floor  # it wants no set with a lower count
    # The same for the sets of one divisor. The search asks this only with all-confidence, at each child of the root.
    int64_t (*floor_for)(const SetSearch* search, int64_t divisor) noexcept nogil
    bint (*rules_out)(const Collector* self, int32_t item) noexcept nogil  # all the sets that start with this item
    bint needs_one_thread  # or what it prunes would depend on the threads' timing
    bint wants_best_first  # so that its floor rises early

cdef struct SetSearch:
    const Rows* rows  # all of which hold the prefix
    const int32_t* prefix  # the items that every set has
    int64_t n_prefix
    const int32_t* skipped  # the items that no set has
    int64_t n_skipped
    Target target  # for GENERATORS it finds a superset of them
    int64_t min_count  # this decides which sets are maximal, even if the collector wants only higher counts
    Lengths lengths
    const AllConfidence* all_confidence  # or NULL. With it, MAXIMAL finds a superset of those sets.
    const int32_t* maximal_counts  # for MAXIMAL at a count of 1, what count_maximal_rows gives; else NULL
    Collector* collector

    # The search works these out at its root.
    const int32_t* next_twin  # or NULL: for a child's item, the next that has the same rows and is no child; or -1
    int64_t n_twins  # that are no children
    const int64_t* ceilings  # or NULL: no wanted set below a child of the root has a higher count


cdef inline SetSearch* search_of(const Worker* worker) noexcept nogil:
    return <SetSearch*>worker.search


cdef inline Status report(Worker* worker, int64_t count) noexcept nogil:
    """Give the sets of the current path to the collector."""
    if count < worker.floor:
        return OK
    return search_of(worker).collector.collect(worker, count)


cdef inline void require(Worker* worker, int32_t item) noexcept nogil:
    """Add an item to the path, with its twins."""
    cdef const SetSearch* search = search_of(worker)
    cdef Path* path = &worker.path
    while item >= 0:
        path.entries[path.length] = item
        path.length += 1
        path.n_required += 1
        item = search.next_twin[item] if search.n_twins else -1


cdef inline void add_perfect(Worker* worker, int32_t item) noexcept nogil:
    if search_of(worker).target == FREQUENT:
        worker.path.entries[worker.path.length] = ~item
        worker.path.length += 1
    elif search_of(worker).target != GENERATORS:
        require(worker, item)


cdef inline void back_up(Path* path, const Path* earlier) noexcept nogil:
    path.length, path.n_required = earlier.length, earlier.n_required
    path.n_unchanged = min(path.n_unchanged, path.length)


cdef inline int64_t threshold(const Worker* worker) noexcept nogil:
    """The least count of a child. Whether a set is maximal depends on children that top_k does not want."""
    cdef const SetSearch* search = search_of(worker)
    return search.min_count if search.target == MAXIMAL and search.all_confidence == NULL else worker.floor


cdef inline bint has_room(const Worker* worker, int64_t n_items) noexcept nogil:
    return worker.path.n_required + n_items <= search_of(worker).lengths.longest


cdef inline bint can_reach_a_length(const Worker* worker, const Node* node) noexcept nogil:
    """Whether the path with some of the node's children can be a set of a wanted size."""
    cdef const SetSearch* search = search_of(worker)
    if node.n_children == 0 or not has_room(worker, 1):
        return False
    return worker.path.length + node.n_children + search.n_twins >= search.lengths.shortest


cdef inline int64_t divisor_of_path(const Worker* worker) noexcept nogil:
    """What top_k divides the path's count by. With all-confidence, a path's first own item is its most frequent."""
    cdef const SetSearch* search = search_of(worker)
    if search.all_confidence == NULL or not search.all_confidence.is_ranked:
        return 1
    if worker.path.length == search.n_prefix:
        return search.all_confidence.prefix_top_item_count
    return search.all_confidence.top_item_counts[worker.path.entries[search.n_prefix]]


cdef int64_t floor_by_all_confidence(const SetSearch* search, int64_t top_item_count) noexcept nogil:
    """The least wanted count of the sets whose most frequent item has this count."""
    cdef const Collector* collector = search.collector
    cdef int64_t floor = max(
        search.min_count, collector.floor, least_count(search.all_confidence.threshold, top_item_count)
    )
    if collector.floor_for == NULL:
        return floor
    return max(floor, collector.floor_for(search, top_item_count if search.all_confidence.is_ranked else 1))
