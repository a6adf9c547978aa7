"""All-confidence in the search: a set's count over its top item count, which is that of its most frequent item.

The root's children go from the most frequent down, so all the sets below one child have the same top item count, and
one threshold. An earlier child has a higher threshold, so the search tests for maximal sets against later children
only, and keep_maximal makes up for that.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate,
    allocate_zeroed_scratch,
    checkpoint,
    mix,
    new_scratch,
    plan_array,
    release,
)
from lshfim._kernels.data cimport Lookup, Rows, Sets, build_lookup, drop_ruled_out, find_set, hash_set, release_lookup


cdef enum:
    STOP_CHECK_STEPS = 1 << 18

# The counts are those in all the data, and not only in the rows with the included items.
cdef struct AllConfidence:
    double threshold  # or 0
    bint is_ranked  # top_k goes by all-confidence
    int64_t n_items
    int64_t prefix_top_item_count  # of the included items; at least 1
    int64_t* top_item_counts  # of each item together with those
    int64_t* order  # for each item, a key that ascends as those counts fall


cdef inline int64_t least_count_for(double share, int64_t whole) noexcept nogil:
    """The least positive c with c / whole >= share. The product share * whole can round either way."""
    cdef int64_t count = max(<int64_t>(share * whole) - 1, 1)
    while count < whole and <double>count / whole < share:
        count += 1
    return count


cdef bint open_all_confidence(AllConfidence* self, const Rows* rows, const Query* query) noexcept nogil:
    """False if memory ran out. Either way, call close_all_confidence."""
    cdef int64_t i, of_prefix = 0
    self.threshold, self.is_ranked, self.n_items = query.min_all_confidence, query.by_all_confidence, rows.n_items
    self.top_item_counts = <int64_t*>allocate(rows.n_items, sizeof(int64_t))
    self.order = <int64_t*>allocate(rows.n_items, sizeof(int64_t))
    if self.top_item_counts == NULL or self.order == NULL:
        return False
    for i in range(query.n_included):
        of_prefix = max(of_prefix, rows.item_counts[query.included[i]])
    self.prefix_top_item_count = max(of_prefix, 1)
    for i in range(rows.n_items):
        self.top_item_counts[i] = max(rows.item_counts[i], of_prefix)
        self.order[i] = rows.n_rows - self.top_item_counts[i]
    return True


cdef void close_all_confidence(AllConfidence* self) noexcept nogil:
    release(self.top_item_counts)
    release(self.order)


cdef int32_t remove_first(int32_t* ids, int64_t n, const int64_t* order, const uint8_t* in_prefix) noexcept nogil:
    """Take out the item that the search took first, and return it."""
    cdef int64_t i, first = -1
    for i in range(n):
        if not in_prefix[ids[i]] and (first < 0 or order[ids[i]] < order[ids[first]]):
            first = i
    cdef int32_t item = ids[first]
    for i in range(first, n - 1):
        ids[i] = ids[i + 1]
    return item


cdef Status rule_out_tails(const Lookup* lookup, const int64_t* order, const uint8_t* in_prefix, int64_t shortest,
                           int32_t* tail, uint8_t* ruled_out, Control* control) noexcept nogil:
    """A tail of a set is the set less its first few items. `tail` has room for one."""
    cdef const Sets* sets = lookup.sets
    cdef int64_t i, size, found, effort = 0
    cdef uint64_t key
    for i in range(sets.n):
        size = sets.offsets[i + 1] - sets.offsets[i]
        memcpy(tail, sets.item_ids + sets.offsets[i], size * sizeof(int32_t))
        key = hash_set(tail, size)
        while size > shortest:
            effort += size + 32
            if effort > STOP_CHECK_STEPS:
                effort = 0
                if checkpoint(control) != OK:
                    return checkpoint(control)
            key -= mix(remove_first(tail, size, order, in_prefix))
            size -= 1
            found = find_set(lookup, tail, size, key)
            if found >= 0:  # the shorter tails are that set's too, and are ruled out in its turn
                ruled_out[found] = True
                break
    return OK


cdef Status keep_maximal(Sets* sets, const AllConfidence* all_confidence, const Query* query,
                         Control* control) noexcept nogil:
    """`sets` must have all that are maximal below their first item, with no limit on their length.

    If one of them has a superset, it is a tail of one of the others.
    """
    cdef Lookup lookup = Lookup(NULL, NULL, 0)
    cdef uint8_t* ruled_out = NULL
    cdef uint8_t* in_prefix = NULL
    cdef int32_t* tail = NULL
    cdef Scratch scratch = new_scratch()
    cdef int64_t i
    plan_array(&scratch, &ruled_out, sets.n, 1)
    plan_array(&scratch, &in_prefix, all_confidence.n_items, 1)
    plan_array(&scratch, &tail, all_confidence.n_items, sizeof(int32_t))
    if not allocate_zeroed_scratch(&scratch, 1):
        return NO_MEMORY
    for i in range(query.n_included):
        in_prefix[query.included[i]] = True
    for i in range(sets.n):
        ruled_out[i] = sets.offsets[i + 1] - sets.offsets[i] > query.max_len
    cdef Status status = build_lookup(&lookup, sets, control)
    if status == OK:
        status = rule_out_tails(
            &lookup, all_confidence.order, in_prefix, max(query.n_included, 1), tail, ruled_out, control
        )
    if status == OK:
        drop_ruled_out(sets, ruled_out)
    release_lookup(&lookup)
    release(scratch.block)
    return status
