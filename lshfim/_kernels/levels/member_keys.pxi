"""Hashing itemsets with any family, a round of tables at a time, on threads."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Run,
    Scratch,
    Status,
    allocate,
    atomic_add,
    checkpoint,
    for_worker,
    int32s,
    int64s,
    new_scratch,
    plan_array,
    release,
    reserve,
    reuse_for_scratch,
    room_for,
    run_tasks,
    uint64s,
    workers_for,
)
from lshfim._kernels.counting cimport LISTING_SLACK, Index, RowIndex, count_sets, list_holding
from lshfim._kernels.data cimport Sets, view_sets

import numpy as np


cdef enum:
    HASHING_TASK_CYCLES = 1 << 18
    STOP_CHECK_MEMBERS = 64

# The keys of some itemsets, for one round of tables at a time. It starts as all zeros but for `family`.
cdef struct Keys:
    Family* family
    Member* members  # the caller may drop some between rounds
    int64_t n_members
    int64_t reads
    Buffer member_buffer, row_buffer, key_buffer, scratch_buffer

# The itemsets that members are taken from.
cdef struct LevelView:
    const int32_t* item_ids  # `size` for each itemset
    int64_t size
    const int64_t* counts
    const Index* index  # may be NULL, unless the family reads itemsets whole

cdef struct Hashing:
    Keys* keys
    int64_t n_tasks
    Scratch scratch
    MemberScratch arrays  # worker 0's

cdef uint64_t unhashed  # what a member's keys point to before the first round


cdef LevelView view_level(level, counts, RowIndex index) except *:
    """Pointers into a 2-D int32 array, its int64 counts and an index or None, which the caller keeps alive."""
    cdef const Index* pointer = NULL if index is None else &index.index
    return LevelView(int32s(level, 0), level.shape[1], int64s(counts, len(level)), pointer)


cdef bint add_member(Keys* keys, const int32_t* items, int64_t size, int64_t count, bint is_stored,
                     bint is_query) noexcept nogil:
    """False if memory ran out."""
    if not reserve(&keys.member_buffer, 1, sizeof(Member)):
        return False
    keys.members = <Member*>keys.member_buffer.data
    cdef Member* member = keys.members + keys.n_members
    member.items, member.size, member.count, member.rows = items, size, count, NULL
    member.keys[STORED] = &unhashed if is_stored else NULL
    member.keys[QUERY] = &unhashed if is_query else NULL
    keys.member_buffer.length = keys.n_members = keys.n_members + 1
    return True


cdef Status read_members(Keys* keys, const Index* index, Control* control) noexcept nogil:
    """List each member's rows, if the family reads them whole. The members' counts must be right."""
    cdef int64_t i, n_rows = 0, longest = 0
    cdef int32_t* items = NULL  # a copy of one member's, since list_holding reorders them
    cdef int32_t* rows = NULL
    cdef Scratch scratch = new_scratch()
    if not reads_whole(keys.family):
        return OK
    if index == NULL:
        return BAD_INPUT
    for i in range(keys.n_members):
        n_rows += keys.members[i].count
        longest = max(longest, keys.members[i].size)
    plan_array(&scratch, &items, longest, sizeof(int32_t))
    plan_array(&scratch, &rows, n_rows + LISTING_SLACK, sizeof(int32_t))
    if not reuse_for_scratch(&scratch, 1, &keys.row_buffer):
        return NO_MEMORY
    for i in range(keys.n_members):
        memcpy(items, keys.members[i].items, keys.members[i].size * sizeof(int32_t))
        keys.members[i].rows = rows
        rows += list_holding(index, items, keys.members[i].size, rows)
        if i % STOP_CHECK_MEMBERS == 0 and checkpoint(control) != OK:
            break
    keys.reads += keys.n_members * keys.family.padding.n_rows
    return checkpoint(control)


cdef Status hash_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef Hashing* job = <Hashing*>context
    cdef Keys* keys = job.keys
    cdef MemberScratch scratch = MemberScratch(
        <uint64_t*>for_worker(&job.scratch, job.arrays.bits, worker),
        <uint64_t*>for_worker(&job.scratch, job.arrays.cells, worker),
        <uint64_t*>for_worker(&job.scratch, job.arrays.padded_cells, worker),
    )
    cdef int64_t i, reads = 0
    for i in range(keys.n_members * task // job.n_tasks, keys.n_members * (task + 1) // job.n_tasks):
        reads += keys.family.hash_member(keys.family, keys.members + i, &scratch)
    atomic_add(&keys.reads, reads)
    return OK


cdef bint place_keys(Keys* keys, int64_t n_tables) noexcept nogil:
    """Give each member room for its keys, on the sides that it has. Returns false if memory ran out."""
    cdef uint64_t* room = <uint64_t*>room_for(&keys.key_buffer, N_SIDES * keys.n_members * n_tables, sizeof(uint64_t))
    cdef int64_t i
    cdef int side
    if room == NULL:
        return False
    for side in range(N_SIDES):
        for i in range(keys.n_members):
            if keys.members[i].keys[side] != NULL:
                keys.members[i].keys[side] = room
                room += n_tables
    return True


cdef Status hash_round(Keys* keys, int64_t first_table, int64_t n_tables, Control* control) noexcept nogil:
    """Make each member's keys in these tables."""
    cdef Family* family = keys.family
    cdef Status status = begin_round(family, first_table, n_tables, control)
    if status != OK:
        return status
    cdef double cycles = family.cycles_a_group * keys.n_members * n_tables / family.group
    cdef int n_workers = workers_for(control, cycles)
    cdef Hashing job
    job.keys, job.scratch = keys, new_scratch()
    job.n_tasks = <int64_t>min(1 + cycles / HASHING_TASK_CYCLES, keys.n_members)
    plan_array(&job.scratch, &job.arrays.bits, family.sketch_words, sizeof(uint64_t))
    plan_array(&job.scratch, &job.arrays.cells, cells_in_round(family), sizeof(uint64_t))
    plan_array(&job.scratch, &job.arrays.padded_cells, cells_in_round(family), sizeof(uint64_t))
    if not (place_keys(keys, n_tables) and reuse_for_scratch(&job.scratch, n_workers, &keys.scratch_buffer)):
        return NO_MEMORY
    return run_tasks(control, hash_some, &job, job.n_tasks, n_workers)


cdef void release_keys(Keys* keys) noexcept nogil:
    release(keys.member_buffer.data)
    release(keys.row_buffer.data)
    release(keys.key_buffer.data)
    release(keys.scratch_buffer.data)
    memset(keys, 0, sizeof(Keys))


cdef Status copy_rounds(Keys* keys, uint64_t* stored, uint64_t* query, Control* control) noexcept nogil:
    cdef Family* family = keys.family
    cdef int64_t i, done = 0, n_tables
    cdef Status status
    if keys.n_members == 0:
        return OK
    while done < family.n_tables:
        n_tables = min(tables_that_fit(family, family.n_tables - done, keys.n_members), family.n_tables - done)
        status = hash_round(keys, done, n_tables, control)
        if status != OK:
            return status
        for i in range(keys.n_members):
            memcpy(stored + i * family.n_tables + done, keys.members[i].keys[STORED], n_tables * sizeof(uint64_t))
            memcpy(query + i * family.n_tables + done, keys.members[i].keys[QUERY], n_tables * sizeof(uint64_t))
        done += n_tables
    return OK


cdef Status add_sets(Keys* keys, const Index* index, const Sets* sets, int64_t* counts,
                     Control* control) noexcept nogil:
    """Count the sets, and make each a member on both sides."""
    cdef const int64_t* max_counts = keys.family.padding.max_counts
    cdef int64_t i, size
    cdef Status status = count_sets(keys.family.rows, NULL, sets, counts, control)
    if status != OK:
        return status
    for i in range(sets.n):
        if counts[i] > max(max_counts[STORED], max_counts[QUERY]):
            return BAD_INPUT
        size = sets.offsets[i + 1] - sets.offsets[i]
        if not add_member(keys, sets.item_ids + sets.offsets[i], size, counts[i], True, True):
            return NO_MEMORY
    return read_members(keys, index, control)


cdef Status hash_sets(Family* family, const Index* index, const Sets* sets, uint64_t* stored, uint64_t* query,
                      Control* control) noexcept nogil:
    """Write all the keys of some sets of the family's items, none of them empty: n_tables a set on each side."""
    cdef int64_t* counts = <int64_t*>allocate(sets.n, sizeof(int64_t))
    cdef Keys keys
    if counts == NULL:
        return NO_MEMORY
    memset(&keys, 0, sizeof(Keys))
    keys.family = family
    cdef Status status = add_sets(&keys, index, sets, counts, control)
    if status == OK:
        status = copy_rounds(&keys, stored, query, control)
    release_keys(&keys)
    release(counts)
    return status


def all_keys(Hasher hasher not None, offsets, item_ids, Run run not None):
    """The keys of these sets, indexed by side, set and table."""
    cdef Sets sets = view_sets(offsets, item_ids, hasher.database.rows.n_items)
    if not (np.isin(item_ids, hasher.items).all() and np.diff(offsets).all()):
        raise ValueError("the sets must be of the family's items, and not empty")
    cdef RowIndex index = RowIndex(hasher.database, run) if reads_whole(hasher.family) else None
    keys = np.empty((2, sets.n, hasher.family.n_tables), np.uint64)
    run.check(hash_sets(
        hasher.family, NULL if index is None else &index.index, &sets, uint64s(keys[0], 0), uint64s(keys[1], 0),
        run.begin(),
    ))
    return keys
