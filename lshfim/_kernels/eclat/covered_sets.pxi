"""Closed and maximal sets of sparse rows, by sifting candidates.

To test sets against the root's earlier items takes about as long as the rest of the search. So each child of the root
is searched as if those items did not exist. If one covers a candidate X, take the last that does: X with that item is
a candidate too, and the item is its rarest. So the candidates to drop are the others without their rarest items.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate_scratch,
    atomic_claim,
    ceil_div,
    costs,
    highest_bit,
    mix,
    new_scratch,
    plan_array,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Rows, Sets, drop_ruled_out


cdef enum:
    SIFTED_SETS = 1024  # in one task, which fetches all their slots before it uses any
    MOST_SIFTED = 1 << 26

cdef struct ItemKey:
    uint32_t hash
    uint32_t count

# A set's key is the sum of its items' hashes, and for closed sets of its count's.
cdef struct Sifting:
    Sets* sets
    uint32_t count_factor  # 0 for maximal sets
    ItemKey* items
    uint32_t* slots  # 0, or one more than a set's position, below some bits of its key
    uint32_t slot_mask, position_mask
    uint32_t* shorter  # for each set, the key that it has without its rarest item; later that set's slot, or 0


cdef bint sifting_pays(const SetSearch* search) noexcept nogil:
    """At a very low count most sets are whole rows, or nearly, and each has a candidate for each of its items."""
    return search.min_count >= costs.least_sifted_count


cdef inline uint32_t tag_of(const Sifting* job, uint32_t key) noexcept nogil:
    return key & ~job.position_mask


cdef Status index_candidates(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Sifting* job = <Sifting*>context
    cdef const Sets* sets = job.sets
    cdef uint32_t[SIFTED_SETS] keys
    cdef int64_t i, least, first = task * SIFTED_SETS, n = min(sets.n - first, <int64_t>SIFTED_SETS)
    cdef uint32_t key, at
    cdef int32_t item
    for i in range(n):
        key, least = <uint32_t>sets.counts[first + i] * job.count_factor, INT64_MAX
        for item in sets.item_ids[sets.offsets[first + i]:sets.offsets[first + i + 1]]:
            key += job.items[item].hash
            least = min(least, <int64_t>job.items[item].count << 32 | item)  # the order of the root
        keys[i], job.shorter[first + i] = key, key - job.items[<int32_t>least].hash
        prefetch(job.slots + (key & job.slot_mask))
    for i in range(n):
        at = keys[i] & job.slot_mask
        while not atomic_claim(job.slots + at, tag_of(job, keys[i]) | <uint32_t>(first + i + 1)):
            at = (at + 1) & job.slot_mask
    return OK


cdef inline bint covers(const Sifting* job, int64_t longer, int64_t shorter) noexcept nogil:
    """Whether one set is the other with one more item, which for closed sets must lower no count."""
    cdef const Sets* sets = job.sets
    cdef const int32_t* given = sets.item_ids + sets.offsets[longer]
    cdef const int32_t* wanted = sets.item_ids + sets.offsets[shorter]
    cdef int64_t i, n_skipped = 0, size = sets.offsets[shorter + 1] - sets.offsets[shorter]
    cdef int32_t differ = 0
    if sets.offsets[longer + 1] - sets.offsets[longer] != size + 1:
        return False
    for i in range(size):
        n_skipped |= given[i] != wanted[i]
        differ |= given[i + n_skipped] ^ wanted[i]
    return differ == 0 and (job.count_factor == 0 or sets.counts[longer] == sets.counts[shorter])


cdef Status find_covered(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Sifting* job = <Sifting*>context
    cdef int64_t i, first = task * SIFTED_SETS, end = min(first + SIFTED_SETS, job.sets.n)
    cdef uint32_t key, slot, at
    for i in range(first, end):
        prefetch(job.slots + (job.shorter[i] & job.slot_mask))
    for i in range(first, end):
        key = job.shorter[i]
        at = key & job.slot_mask
        slot = job.slots[at]
        while slot and not (tag_of(job, slot ^ key) == 0 and covers(job, i, (slot & job.position_mask) - 1)):
            at = (at + 1) & job.slot_mask
            slot = job.slots[at]
        job.shorter[i] = slot
    return OK


cdef Status keep_uncovered(Sets* sets, const Rows* rows, Target target, Control* control) noexcept nogil:
    """`sets` are all the candidates of a search of these rows, at most MOST_SIFTED."""
    cdef int n_workers = workers_for(control, 50.0 * sets.n)
    cdef int64_t i, n_positions = 2LL << highest_bit(sets.n | 1), n_tasks = ceil_div(sets.n, SIFTED_SETS)
    cdef int64_t n_slots = 2LL << highest_bit(3 * sets.n | 1)  # so many that few sets need a second probe
    cdef Sifting job = Sifting(
        sets, <uint32_t>(GOLDEN >> 32) * (target == CLOSED), NULL, NULL, <uint32_t>(n_slots - 1),
        <uint32_t>(n_positions - 1), NULL,
    )
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &job.items, rows.n_items, sizeof(ItemKey))
    plan_array(&scratch, &job.slots, n_slots, sizeof(uint32_t))
    plan_array(&scratch, &job.shorter, sets.n, sizeof(uint32_t))
    if not allocate_scratch(&scratch, 1):
        return NO_MEMORY
    memset(job.slots, 0, n_slots * sizeof(uint32_t))
    for i in range(rows.n_items):
        job.items[i] = ItemKey(<uint32_t>mix(i), <uint32_t>rows.item_counts[i])
    cdef Status status = run_tasks(control, index_candidates, &job, n_tasks, n_workers)
    if status == OK:
        status = run_tasks(control, find_covered, &job, n_tasks, n_workers)
    cdef uint8_t* is_dropped = <uint8_t*>memset(job.slots, 0, sets.n + 1)  # counted from 1, as in a slot
    if status == OK:
        for i in range(sets.n):
            is_dropped[job.shorter[i] & job.position_mask] = True
        drop_ruled_out(sets, is_dropped + 1)
    release(scratch.block)
    return status
