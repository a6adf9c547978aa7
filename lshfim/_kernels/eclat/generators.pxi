"""Picking the generators out of the search's candidates, which are the sets that it could not rule out on the way.

A set is a generator if leaving out any one item raises its count. Every subset of a generator is one too, so a subset
that the search looked for and did not find rules the set out. Subsets that it did not look for are counted.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t, uint8_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate,
    allocate_scratch,
    allocate_zeroed_scratch,
    ceil_div,
    for_worker,
    mix,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.counting cimport count_sets
from lshfim._kernels.data cimport (
    Lookup,
    Rows,
    Sets,
    allocate_sets,
    build_lookup,
    drop_ruled_out,
    find_set,
    hash_set,
    release_lookup,
    release_sets,
)


cdef enum:
    SIEVE_TASK_SETS = 4096
    SIEVE_BATCH_ENTRIES = 1 << 24  # of the subsets that are counted in one call

cdef struct Sieve:
    Sets* sets
    Lookup lookup
    int64_t shortest  # that the search looked for
    int64_t longest  # of the sets
    uint8_t* in_prefix
    uint8_t* ruled_out
    Scratch scratch
    int32_t* subset  # in the scratch of each worker


cdef inline bint was_searched(const Sieve* sieve, int64_t size, int32_t dropped) noexcept nogil:
    """Whether the search looked for the subset that lacks this item of a set of this size."""
    return size > sieve.shortest and not sieve.in_prefix[dropped]


cdef inline void leave_out(const int32_t* items, int64_t size, int64_t position, int32_t* subset) noexcept nogil:
    cdef int64_t i
    for i in range(size - 1):
        subset[i] = items[i + (i >= position)]


cdef Status look_up_subsets(void* context, int64_t task, int worker) noexcept nogil:
    cdef Sieve* sieve = <Sieve*>context
    cdef const Sets* sets = sieve.sets
    cdef int32_t* subset = <int32_t*>for_worker(&sieve.scratch, sieve.subset, worker)
    cdef const int32_t* items
    cdef int64_t i, position, size, found
    cdef uint64_t key
    for i in range(task * SIEVE_TASK_SETS, min((task + 1) * SIEVE_TASK_SETS, sets.n)):
        items, size = sets.item_ids + sets.offsets[i], sets.offsets[i + 1] - sets.offsets[i]
        key = hash_set(items, size)
        for position in range(size):
            if was_searched(sieve, size, items[position]):
                leave_out(items, size, position, subset)
                found = find_set(&sieve.lookup, subset, size - 1, key - mix(items[position]))
                if found < 0 or sets.counts[found] == sets.counts[i]:
                    sieve.ruled_out[i] = True
                    break
    return OK


cdef Status look_up_all_subsets(Sieve* sieve, Control* control) noexcept nogil:
    cdef const Sets* sets = sieve.sets
    cdef int n_workers = workers_for(control, 100.0 * sets.offsets[sets.n])
    sieve.scratch = new_scratch()
    plan_array(&sieve.scratch, &sieve.subset, sieve.longest, sizeof(int32_t))
    if not allocate_scratch(&sieve.scratch, n_workers):
        return NO_MEMORY
    cdef Status status = build_lookup(&sieve.lookup, sets, control)
    if status == OK:
        status = run_tasks(control, look_up_subsets, sieve, ceil_div(sets.n, SIEVE_TASK_SETS), n_workers)
    release_lookup(&sieve.lookup)
    release(sieve.scratch.block)
    return status


cdef void list_unsearched_subsets(const Sieve* sieve, int64_t i, Sets* batch, int64_t* owners) noexcept nogil:
    """Add those of set i to the batch, and note for each that it is this set's."""
    cdef const int32_t* items = sieve.sets.item_ids + sieve.sets.offsets[i]
    cdef int64_t position, size = sieve.sets.offsets[i + 1] - sieve.sets.offsets[i]
    for position in range(size):
        if not was_searched(sieve, size, items[position]):
            leave_out(items, size, position, batch.item_ids + batch.offsets[batch.n])
            owners[batch.n] = i
            batch.offsets[batch.n + 1] = batch.offsets[batch.n] + size - 1
            batch.n += 1


cdef Status count_unsearched_subsets(Sieve* sieve, const Rows* rows, Control* control) noexcept nogil:
    cdef const Sets* sets = sieve.sets
    cdef Sets batch
    cdef Status status = OK
    cdef int64_t i, n_listed = 0
    cdef int64_t room = min(sets.offsets[sets.n], SIEVE_BATCH_ENTRIES // sieve.longest) + sieve.longest
    cdef int64_t* owners = <int64_t*>allocate(room, sizeof(int64_t))
    if owners == NULL or not allocate_sets(&batch, room, room * sieve.longest):
        release(owners)
        return NO_MEMORY
    while n_listed < sets.n:
        batch.n = 0
        while n_listed < sets.n and batch.n + sieve.longest <= room:
            if not sieve.ruled_out[n_listed]:
                list_unsearched_subsets(sieve, n_listed, &batch, owners)
            n_listed += 1
        status = count_sets(rows, NULL, &batch, batch.counts, control)
        if status != OK:
            break
        for i in range(batch.n):
            sieve.ruled_out[owners[i]] |= batch.counts[i] == sets.counts[owners[i]]
    release_sets(&batch)
    release(owners)
    return status


cdef Status keep_generators(Sets* sets, const Rows* rows, const Query* query, Control* control) noexcept nogil:
    """`sets` must have every generator of the wanted counts that has the included items and at least min_len in all."""
    cdef Sieve sieve
    cdef Scratch flags = new_scratch()
    cdef int64_t i
    memset(&sieve, 0, sizeof(Sieve))
    sieve.sets, sieve.shortest, sieve.longest = sets, query.min_len, 1
    plan_array(&flags, &sieve.in_prefix, rows.n_items, 1)
    plan_array(&flags, &sieve.ruled_out, sets.n, 1)
    if not allocate_zeroed_scratch(&flags, 1):
        return NO_MEMORY
    for i in range(query.n_included):
        sieve.in_prefix[query.included[i]] = True
    for i in range(sets.n):
        sieve.longest = max(sieve.longest, sets.offsets[i + 1] - sets.offsets[i])
    cdef Status status = look_up_all_subsets(&sieve, control)
    if status == OK:
        status = count_unsearched_subsets(&sieve, rows, control)
    if status == OK:
        drop_ruled_out(sets, sieve.ruled_out)
    release(flags.block)
    return status
