"""Picking the generators out of the search's candidates, which are the sets that it could not rule out on the way.

A set is a generator if leaving out any one item raises its count. Every subset of a generator is one too, so a subset
that the search looked for and did not find rules the set out. Subsets that it did not look for are counted.
"""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memmove

from lshfim._kernels.base.hashing cimport mix
from lshfim._kernels.base.memory cimport allocate, allocate_zeroed, release
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, ceil_div, run_tasks, workers_for
from lshfim._kernels.counting.counting cimport count_sets
from lshfim._kernels.data.lookup cimport Lookup, build_lookup, find_set, hash_set, release_lookup
from lshfim._kernels.data.sets cimport allocate_sets, release_sets


cdef enum:
    TASK_SETS = 4096
    BATCH_ENTRIES = 1 << 24

cdef struct Sieve:
    Sets* sets
    Lookup lookup
    const uint8_t* in_prefix
    int64_t shortest
    int64_t longest
    int32_t* subsets  # one for each worker
    uint8_t* ruled_out


cdef inline bint was_searched(const Sieve* sieve, int64_t size, int32_t left_out) noexcept nogil:
    return size > sieve.shortest and not sieve.in_prefix[left_out]


cdef inline void leave_out(const int32_t* items, int64_t size, int64_t position, int32_t* subset) noexcept nogil:
    cdef int64_t i
    for i in range(size - 1):
        subset[i] = items[i + (i >= position)]


cdef Status look_up_subsets(void* context, int64_t task, int worker) noexcept nogil:
    cdef Sieve* sieve = <Sieve*>context
    cdef const Sets* sets = sieve.sets
    cdef int32_t* subset = sieve.subsets + worker * (sieve.longest + 32)
    cdef const int32_t* items
    cdef int64_t i, position, size, found
    cdef uint64_t key
    for i in range(task * TASK_SETS, min((task + 1) * TASK_SETS, sets.n)):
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


cdef Status count_subsets(Sieve* sieve, const Rows* rows, Control* control) noexcept nogil:
    cdef const Sets* sets = sieve.sets
    cdef const int32_t* items
    cdef Sets batch
    cdef Status status = OK
    cdef int64_t i, position, size, first = 0
    cdef int64_t room = min(sets.offsets[sets.n], BATCH_ENTRIES // sieve.longest) + sieve.longest
    cdef int64_t* owners = <int64_t*>allocate(room, sizeof(int64_t))
    if owners == NULL or not allocate_sets(&batch, room, room * sieve.longest):
        release(owners)
        return NO_MEMORY
    while first < sets.n and status == OK:
        batch.n = 0
        while first < sets.n and batch.n + sieve.longest <= room:
            items, size = sets.item_ids + sets.offsets[first], sets.offsets[first + 1] - sets.offsets[first]
            for position in range(0 if sieve.ruled_out[first] else size):
                if not was_searched(sieve, size, items[position]):
                    leave_out(items, size, position, batch.item_ids + batch.offsets[batch.n])
                    owners[batch.n], batch.offsets[batch.n + 1] = first, batch.offsets[batch.n] + size - 1
                    batch.n += 1
            first += 1
        status = count_sets(rows, NULL, &batch, batch.counts, control)
        for i in range(batch.n if status == OK else 0):
            sieve.ruled_out[owners[i]] |= batch.counts[i] == sets.counts[owners[i]]
    release_sets(&batch)
    release(owners)
    return status


cdef void drop_ruled_out(Sets* sets, const uint8_t* ruled_out) noexcept nogil:
    cdef int64_t i, begin, end = 0, kept = 0
    for i in range(sets.n):
        begin, end = end, sets.offsets[i + 1]
        if not ruled_out[i]:
            memmove(sets.item_ids + sets.offsets[kept], sets.item_ids + begin, (end - begin) * sizeof(int32_t))
            sets.counts[kept], sets.offsets[kept + 1] = sets.counts[i], sets.offsets[kept] + end - begin
            kept += 1
    sets.n = kept


cdef Status keep_generators(Sets* sets, const Rows* rows, const int32_t* prefix, int64_t n_prefix, int64_t shortest,
                            Control* control) noexcept nogil:
    """`sets` must have every generator of the wanted counts that holds `prefix` and has at least `shortest` items."""
    cdef int n_workers = workers_for(control, 100.0 * sets.offsets[sets.n])
    cdef uint8_t* in_prefix = <uint8_t*>allocate_zeroed(rows.n_items, 1)
    cdef Sieve sieve = Sieve(sets, Lookup(NULL, NULL, 0), in_prefix, shortest, 1, NULL, NULL)
    cdef Status status = NO_MEMORY
    cdef int64_t i
    for i in range(sets.n):
        sieve.longest = max(sieve.longest, sets.offsets[i + 1] - sets.offsets[i])
    sieve.subsets = <int32_t*>allocate(n_workers * (sieve.longest + 32), sizeof(int32_t))
    sieve.ruled_out = <uint8_t*>allocate_zeroed(sets.n, 1)
    if in_prefix != NULL and sieve.subsets != NULL and sieve.ruled_out != NULL:
        for i in range(n_prefix):
            in_prefix[prefix[i]] = True
        status = build_lookup(&sieve.lookup, sets, control)
    if status == OK:
        status = run_tasks(control, look_up_subsets, &sieve, ceil_div(sets.n, TASK_SETS), n_workers)
    release_lookup(&sieve.lookup)
    if status == OK:
        status = count_subsets(&sieve, rows, control)
    if status == OK:
        drop_ruled_out(sets, sieve.ruled_out)
    release(in_prefix)
    release(sieve.subsets)
    release(sieve.ruled_out)
    return status
