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
    Status,
    allocate,
    atomic_add,
    checkpoint,
    release,
    reserve,
    room_for,
    run_tasks,
    uint64s,
    workers_for,
)
from lshfim._kernels.counting cimport LISTING_SLACK, Index, RowIndex, count_sets, list_holding
from lshfim._kernels.data cimport Sets, view_sets

import numpy as np


cdef enum:
    TASK_CYCLES = 1 << 18

# The keys of some itemsets, for one round of tables at a time. It starts as all zeros but for `family`.
cdef struct Keys:
    Family* family
    Member* members  # the caller may drop some between rounds
    int64_t n_members
    int64_t reads
    Buffer member_buffer, rows, keys, scratch

cdef struct Hashing:
    Keys* keys
    int64_t n_tasks
    int64_t scratch_words

cdef uint64_t unhashed  # what a member's keys point to before the first round


cdef bint add_member(Keys* keys, const int32_t* items, int64_t size, int64_t count, bint is_stored,
                     bint is_query) noexcept nogil:
    """False if memory ran out."""
    if not reserve(&keys.member_buffer, 1, sizeof(Member)):
        return False
    keys.members = <Member*>keys.member_buffer.data
    cdef Member* member = keys.members + keys.n_members
    member.items, member.size, member.count, member.rows = items, size, count, NULL
    member.keys[STORED], member.keys[QUERY] = &unhashed if is_stored else NULL, &unhashed if is_query else NULL
    keys.member_buffer.length = keys.n_members = keys.n_members + 1
    return True


cdef Status read_members(Keys* keys, const Index* index, Control* control) noexcept nogil:
    """List each member's rows, if the family reads them whole. The members' counts must be right."""
    cdef int64_t i, n_rows = LISTING_SLACK, longest = 0
    if not reads_whole(keys.family):
        return OK
    if index == NULL:
        return BAD_INPUT
    for i in range(keys.n_members):
        n_rows, longest = n_rows + keys.members[i].count, max(longest, keys.members[i].size)
    cdef int32_t* items = <int32_t*>room_for(&keys.rows, longest + n_rows, sizeof(int32_t))
    if items == NULL:
        return NO_MEMORY
    cdef int32_t* rows = items + longest
    for i in range(keys.n_members):
        memcpy(items, keys.members[i].items, keys.members[i].size * sizeof(int32_t))
        keys.members[i].rows = rows
        rows += list_holding(index, items, keys.members[i].size, rows)
        if i % 64 == 0 and checkpoint(control) != OK:
            break
    keys.reads += keys.n_members * keys.family.padding.n_rows
    return checkpoint(control)


cdef Status hash_some(void* context, int64_t task, int worker) noexcept nogil:
    cdef Hashing* job = <Hashing*>context
    cdef Keys* keys = job.keys
    cdef uint64_t* scratch = <uint64_t*>keys.scratch.data + worker * job.scratch_words
    cdef int64_t i, reads = 0
    for i in range(keys.n_members * task // job.n_tasks, keys.n_members * (task + 1) // job.n_tasks):
        reads += keys.family.hash_member(keys.family, keys.members + i, scratch)
    atomic_add(&keys.reads, reads)
    return OK


cdef Status hash_round(Keys* keys, int64_t first_table, int64_t n_tables, Control* control) noexcept nogil:
    """Point each member at its keys in these tables, on the sides that it has."""
    cdef Family* family = keys.family
    cdef Status status = begin_round(family, first_table, n_tables, control)
    cdef double cycles = family.cycles_a_group * keys.n_members * n_tables / family.group
    cdef Hashing job = Hashing(keys, <int64_t>min(1 + cycles / TASK_CYCLES, keys.n_members), 0)
    cdef int side, n_workers = workers_for(control, cycles)
    cdef int64_t i
    job.scratch_words = family.scratch_words + 4 * n_tables + 16
    cdef uint64_t* room = <uint64_t*>room_for(&keys.keys, 2 * keys.n_members * n_tables, sizeof(uint64_t))
    if room == NULL or room_for(&keys.scratch, n_workers * job.scratch_words, sizeof(uint64_t)) == NULL:
        return NO_MEMORY
    for side in range(2):
        for i in range(keys.n_members):
            if keys.members[i].keys[side] != NULL:
                keys.members[i].keys[side] = room
                room += n_tables
    return run_tasks(control, hash_some, &job, job.n_tasks, n_workers) if status == OK else status


cdef void release_keys(Keys* keys) noexcept nogil:
    release(keys.member_buffer.data)
    release(keys.rows.data)
    release(keys.keys.data)
    release(keys.scratch.data)
    memset(keys, 0, sizeof(Keys))


cdef Status copy_rounds(Keys* keys, uint64_t* stored, uint64_t* query, Control* control) noexcept nogil:
    cdef Family* family = keys.family
    cdef int64_t i, done = 0, n_tables
    cdef Status status = OK
    while done < family.n_tables and keys.n_members and status == OK:
        n_tables = min(tables_that_fit(family, family.n_tables - done, keys.n_members), family.n_tables - done)
        status = hash_round(keys, done, n_tables, control)
        for i in range(keys.n_members if status == OK else 0):
            memcpy(stored + i * family.n_tables + done, keys.members[i].keys[STORED], n_tables * sizeof(uint64_t))
            memcpy(query + i * family.n_tables + done, keys.members[i].keys[QUERY], n_tables * sizeof(uint64_t))
        done += n_tables
    return status


cdef Status hash_sets(Family* family, const Index* index, const Sets* sets, uint64_t* stored, uint64_t* query,
                      Control* control) noexcept nogil:
    """All the keys of non-empty sets of the family's items: n_tables a set on each side."""
    cdef int64_t* counts = <int64_t*>allocate(sets.n, sizeof(int64_t))
    cdef Status status = NO_MEMORY if counts == NULL else count_sets(family.rows, NULL, sets, counts, control)
    cdef Keys keys
    cdef int64_t i
    memset(&keys, 0, sizeof(Keys))
    keys.family = family
    for i in range(sets.n if status == OK else 0):
        if counts[i] > max(family.padding.max_counts[STORED], family.padding.max_counts[QUERY]):
            status = BAD_INPUT
        elif not add_member(&keys, sets.item_ids + sets.offsets[i], sets.offsets[i + 1] - sets.offsets[i], counts[i],
                            True, True):
            status = NO_MEMORY
    if status == OK:
        status = read_members(&keys, index, control)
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
