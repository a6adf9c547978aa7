"""Picking the generators out of the search's candidates, which are the sets that it could not rule out on the way.

A set is a generator if leaving out any one item raises its count. Every subset of a generator is one too, so a subset
that the search looked for and did not find rules the set out. Subsets that it did not look for are counted.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Status,
    allocate,
    allocate_zeroed,
    ceil_div,
    checkpoint,
    mix,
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


cdef inline bint was_searched(const Sieve* candidate_filter, int64_t size, int32_t left_out) noexcept nogil:
    return size > candidate_filter.shortest and not candidate_filter.in_prefix[left_out]


cdef inline void leave_out(const int32_t* items, int64_t size, int64_t position, int32_t* subset) noexcept nogil:
    cdef int64_t i
    for i in range(size - 1):
        subset[i] = items[i + (i >= position)]


cdef Status look_up_subsets(void* context, int64_t task, int worker) noexcept nogil:
    cdef Sieve* candidate_filter = <Sieve*>context
    cdef const Sets* sets = candidate_filter.sets
    cdef int32_t* subset = candidate_filter.subsets + worker * (candidate_filter.longest + 32)
    cdef const int32_t* items
    cdef int64_t i, position, size, found
    cdef uint64_t key
    for i in range(task * TASK_SETS, min((task + 1) * TASK_SETS, sets.n)):
        items, size = sets.item_ids + sets.offsets[i], sets.offsets[i + 1] - sets.offsets[i]
        key = hash_set(items, size)
        for position in range(size):
            if was_searched(candidate_filter, size, items[position]):
                leave_out(items, size, position, subset)
                found = find_set(&candidate_filter.lookup, subset, size - 1, key - mix(items[position]))
                if found < 0 or sets.counts[found] == sets.counts[i]:
                    candidate_filter.ruled_out[i] = True
                    break
    return OK


cdef Status count_unsearched_subsets(Sieve* candidate_filter, const Rows* rows, Control* control) noexcept nogil:
    cdef const Sets* sets = candidate_filter.sets
    cdef const int32_t* items
    cdef Sets batch
    cdef Status status = OK
    cdef int64_t i, position, size, first = 0
    cdef int64_t room = min(sets.offsets[sets.n], BATCH_ENTRIES // candidate_filter.longest) + candidate_filter.longest
    cdef int64_t* owners = <int64_t*>allocate(room, sizeof(int64_t))
    if owners == NULL or not allocate_sets(&batch, room, room * candidate_filter.longest):
        release(owners)
        return NO_MEMORY
    while first < sets.n and status == OK:
        batch.n = 0
        while first < sets.n and batch.n + candidate_filter.longest <= room:
            items, size = sets.item_ids + sets.offsets[first], sets.offsets[first + 1] - sets.offsets[first]
            for position in range(0 if candidate_filter.ruled_out[first] else size):
                if not was_searched(candidate_filter, size, items[position]):
                    leave_out(items, size, position, batch.item_ids + batch.offsets[batch.n])
                    owners[batch.n], batch.offsets[batch.n + 1] = first, batch.offsets[batch.n] + size - 1
                    batch.n += 1
            first += 1
        status = count_sets(rows, NULL, &batch, batch.counts, control)
        for i in range(batch.n if status == OK else 0):
            candidate_filter.ruled_out[owners[i]] |= batch.counts[i] == sets.counts[owners[i]]
    release_sets(&batch)
    release(owners)
    return status


cdef Status keep_generators(Sets* sets, const Rows* rows, const int32_t* prefix, int64_t n_prefix, int64_t shortest,
                            Control* control) noexcept nogil:
    """`sets` must have every generator of the wanted counts that holds `prefix` and has at least `shortest` items."""
    cdef int n_workers = workers_for(control, 100.0 * sets.offsets[sets.n])
    cdef uint8_t* in_prefix = <uint8_t*>allocate_zeroed(rows.n_items, 1)
    cdef Sieve candidate_filter = Sieve(sets, Lookup(NULL, NULL, 0), in_prefix, shortest, 1, NULL, NULL)
    cdef Status status = NO_MEMORY
    cdef int64_t i
    for i in range(sets.n):
        candidate_filter.longest = max(candidate_filter.longest, sets.offsets[i + 1] - sets.offsets[i])
    candidate_filter.subsets = <int32_t*>allocate(n_workers * (candidate_filter.longest + 32), sizeof(int32_t))
    candidate_filter.ruled_out = <uint8_t*>allocate_zeroed(sets.n, 1)
    if in_prefix != NULL and candidate_filter.subsets != NULL and candidate_filter.ruled_out != NULL:
        for i in range(n_prefix):
            in_prefix[prefix[i]] = True
        status = build_lookup(&candidate_filter.lookup, sets, control)
    if status == OK:
        status = run_tasks(control, look_up_subsets, &candidate_filter, ceil_div(sets.n, TASK_SETS), n_workers)
    release_lookup(&candidate_filter.lookup)
    if status == OK:
        status = count_unsearched_subsets(&candidate_filter, rows, control)
    if status == OK:
        drop_ruled_out(sets, candidate_filter.ruled_out)
    release(in_prefix)
    release(candidate_filter.subsets)
    release(candidate_filter.ruled_out)
    return status


cdef Status list_unusable(const Rows* rows, const int32_t* prefix, int64_t n_prefix, const int32_t* excluded,
                          int64_t n_excluded, int32_t* unusable, int64_t* n_unusable, Control* control) noexcept nogil:
    """The items that are excluded, or in no generator that holds `prefix`. Their number is -1 if there is no such one.

    For each item of a generator, some row has all the others and lacks that one.
    """
    cdef int32_t* n_passed = unusable  # for each item, the number of those tests that it has passed
    cdef uint8_t* is_other = <uint8_t*>allocate_zeroed(rows.n_items, 1)
    cdef int64_t i, row, n_others, n_lacking = 1
    cdef int32_t item
    cdef bint has_it
    if is_other == NULL:
        return NO_MEMORY
    memset(n_passed, 0, rows.n_items * sizeof(int32_t))
    for i in range(n_prefix):
        is_other[prefix[i]] = True
    for i in range(n_prefix):
        n_lacking, is_other[prefix[i]] = 0, False
        for row in range(rows.n_rows):
            if row % TASK_SETS == 0 and checkpoint(control) != OK:
                break
            n_others, has_it = 0, False
            for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
                n_others, has_it = n_others + is_other[item], has_it | (item == prefix[i])
            if n_others == n_prefix - 1 and not has_it:
                n_lacking += 1
                for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
                    n_passed[item] += n_passed[item] == i
        is_other[prefix[i]] = True
        if n_lacking == 0:
            break
    release(is_other)
    for i in range(n_excluded):
        n_passed[excluded[i]] = 0
    n_unusable[0] = 0 if n_lacking else -1
    for i in range(rows.n_items if n_lacking else 0):
        if n_passed[i] < n_prefix:
            unusable[n_unusable[0]] = <int32_t>i
            n_unusable[0] += 1
    return checkpoint(control)
