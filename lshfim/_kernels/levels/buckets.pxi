"""Finding the pairs of one class that collide often enough, without listing the others.

Each table's stored keys are put into buckets, and each query's key finds one. Only the buckets that some query found
are kept. A query's partners then come from a walk over its buckets.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    ceil_div,
    checkpoint,
    hand_over,
    highest_bit,
    int32s,
    int64s,
    prefetch,
    release,
    reserve,
    run_tasks,
    workers_for,
)
from lshfim._kernels.counting cimport Index, RowIndex
from lshfim._kernels.data cimport ids_below

import numpy as np


cdef enum:
    TASK_TABLES = 8  # whose keys share a cache line
    SIEVE_BITS = 5  # a sieve has up to 2^5 cells for each query
    END = -1

# A bucket that a query found, as an ascending list of stored members that ends with END.
cdef struct Find:
    int32_t query
    uint32_t start  # in the lists of its part

# What one task of each round has found.
cdef struct Part:
    Buffer finds
    Buffer lists

cdef struct Entry:
    uint64_t key
    int32_t member
    int32_t next  # for a stored entry, the next in its bucket; for a query, its bucket's slot

cdef struct Slot:
    int32_t first  # stored entry, or END
    uint32_t end  # of its list, once that is written

# One thread's memory for a table.
cdef struct TableMemory:
    uint64_t* keys[2]  # of a task's tables, table after table, and spread over all bits
    Entry* entries[2]  # those that pass the sieve
    int32_t* lengths  # of the rest of a stored entry's bucket, and then of what each query found
    uint8_t* sieve
    Slot* slots

cdef struct Matching:
    Keys keys
    int64_t n_queries  # the first members
    int64_t first_stored  # the rest, or all
    TableMemory* scratch
    Part* parts
    int sieve_bits


cdef void gather_keys(const Matching* job, int side, int64_t first_table, int64_t n_tables,
                      uint64_t* keys) noexcept nogil:
    cdef int64_t i, table, n = job.keys.n_members
    cdef int64_t first = job.first_stored if side == STORED else 0, end = n if side == STORED else job.n_queries
    cdef const uint64_t* own
    for i in range(first, end):
        own = job.keys.members[i].keys[side] + first_table
        prefetch(job.keys.members[min(i + 16, end - 1)].keys[side] + first_table + n_tables - 1)
        for table in range(n_tables):
            keys[table * n + i] = own[table] * 0x9e3779b97f4a7c15ULL


cdef void sift(const Matching* job, const TableMemory* own, int64_t table, int64_t* n_kept) noexcept nogil:
    """Most keys match none. A sieve, which has no branch to mispredict, leaves few for the buckets."""
    cdef const uint64_t* stored = own.keys[STORED] + table * job.keys.n_members
    cdef const uint64_t* queries = own.keys[QUERY] + table * job.keys.n_members
    cdef uint8_t* sieve = <uint8_t*>memset(own.sieve, 0, 1ULL << job.sieve_bits)
    cdef int32_t* kept = own.lengths
    cdef int64_t i, n = 0, n_queries = job.n_queries, n_members = job.keys.n_members
    cdef int shift = 64 - job.sieve_bits
    if job.first_stored:
        for i in range(n_queries):
            sieve[queries[i] >> shift] = 1
        for i in range(n_queries, n_members):
            kept[n] = <int32_t>i
            n += sieve[stored[i] >> shift]
    else:
        for i in range(n_members):  # a member is matched only with the queries before it
            kept[n] = <int32_t>i
            n += sieve[stored[i] >> shift]
            sieve[queries[i] >> shift] = 1
    for i in range(n):
        own.entries[STORED][i] = Entry(stored[kept[i]], kept[i], END)
        sieve[stored[kept[i]] >> shift] = 2
    n_kept[STORED], n = n, 0
    for i in range(n_queries):
        kept[n] = <int32_t>i
        n += sieve[queries[i] >> shift] >> 1
    for i in range(n):
        own.entries[QUERY][i] = Entry(queries[kept[i]], kept[i], END)
    n_kept[QUERY] = n


cdef inline Slot* slot_of(const TableMemory* own, int shift, uint64_t key) noexcept nogil:
    cdef uint64_t at = key >> shift
    while own.slots[at].first != END and own.entries[STORED][own.slots[at].first].key != key:
        at = (at + 1) & (~0ULL >> shift)
    return own.slots + at


cdef Status match_table(const Matching* job, const TableMemory* own, int64_t table, Part* part) noexcept nogil:
    cdef Entry* stored = own.entries[STORED]
    cdef Entry* queries = own.entries[QUERY]
    cdef int64_t[2] n_kept
    sift(job, own, table, n_kept)
    cdef int64_t i, at, n_stored = n_kept[STORED], n_queries = n_kept[QUERY]
    cdef Slot* slot

    # Going down, each query sees only the members after it, so a pair within one band is found once.
    cdef int shift = 62 - highest_bit(n_stored | 1)
    memset(own.slots, 0xff, sizeof(Slot) << (64 - shift))
    cdef int32_t* n_found = own.lengths + n_stored
    at = n_stored - 1
    for i in range(n_queries - 1, -1, -1):
        while at >= 0 and stored[at].member > queries[i].member:
            slot = slot_of(own, shift, stored[at].key)
            own.lengths[at] = 1 + (own.lengths[slot.first] if slot.first != END else 0)
            stored[at].next, slot.first, at = slot.first, <int32_t>at, at - 1
        slot = slot_of(own, shift, queries[i].key)
        queries[i].next, n_found[i] = <int32_t>(slot - own.slots), own.lengths[slot.first] if slot.first != END else 0

    if not (reserve(&part.finds, n_queries, sizeof(Find)) and reserve(&part.lists, 2 * n_stored, sizeof(int32_t))):
        return NO_MEMORY
    cdef int32_t* lists = <int32_t*>part.lists.data
    for i in range(n_queries):
        if n_found[i]:
            slot = own.slots + queries[i].next
            if slot.first != END:
                while slot.first != END:
                    lists[part.lists.length], slot.first = stored[slot.first].member, stored[slot.first].next
                    part.lists.length += 1
                lists[part.lists.length], slot.end = END, <uint32_t>part.lists.length
                part.lists.length += 1
            (<Find*>part.finds.data)[part.finds.length] = Find(queries[i].member, slot.end - n_found[i])
            part.finds.length += 1
    return OK


cdef Status match_tables(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Matching* job = <Matching*>context
    cdef int64_t table, n_tables = min(job.keys.family.round_tables - task * TASK_TABLES, <int64_t>TASK_TABLES)
    cdef Status status = OK
    cdef int side
    for side in range(2):
        gather_keys(job, side, task * TASK_TABLES, n_tables, job.scratch[worker].keys[side])
    for table in range(n_tables):
        if status == OK:
            status = match_table(job, job.scratch + worker, table, job.parts + task)
    return status


cdef bint open_scratch(TableMemory* own, int64_t n_members, int sieve_bits) noexcept nogil:
    """One block, at own.entries[0], holds it all."""
    cdef int64_t n_slots = 4 * n_members + 4
    own.entries[0] = <Entry*>allocate(
        2 * n_members * (sizeof(Entry) + TASK_TABLES * sizeof(uint64_t) + sizeof(int32_t)) + n_slots * sizeof(Slot)
        + (1LL << sieve_bits), 1,
    )
    if own.entries[0] == NULL:
        return False
    own.entries[1] = own.entries[0] + n_members
    own.keys[0] = <uint64_t*>(own.entries[1] + n_members)
    own.keys[1] = own.keys[0] + TASK_TABLES * n_members
    own.slots = <Slot*>(own.keys[1] + TASK_TABLES * n_members)
    own.lengths = <int32_t*>(own.slots + n_slots)
    own.sieve = <uint8_t*>(own.lengths + 2 * n_members)
    return True


@cython.final
cdef class Buckets:
    """The pairs of `queries` and `stored`, which are rows of the level; or with no `stored`, the pairs of `queries`.

    The counts are those of the level's own itemsets, which the padding needs. No candidate is ever counted.
    The index is needed only if the family reads itemsets whole. If the buckets that are kept come to more than
    `most_held` entries, which must be below 2^31, it gives no pair and has overflowed.
    """

    cdef Matching job
    cdef int64_t n_parts, next_query
    cdef int32_t needed
    cdef object rows  # of the level, for each member
    cdef int64_t* first_find  # of each query
    cdef const int32_t** finds
    cdef uint32_t* hits  # of each member, above a floor that rises with each query, so that they are seldom cleared
    cdef uint32_t floor
    cdef Run run
    cdef readonly int64_t reads
    cdef readonly bint has_overflowed

    def __cinit__(self, Hasher hasher not None, RowIndex index, level, counts, queries, stored, int32_t needed,
                  int64_t most_held, Run run not None):
        self.rows = np.concatenate([queries] if stored is None else [queries, stored])
        self.run, self.needed = run, max(needed, 1)
        cdef const int32_t* rows = ids_below(self.rows, len(level))
        cdef const int32_t* sets = int32s(level, 0)
        cdef const int64_t* own_counts = int64s(counts, len(level))
        cdef const Index* lists = NULL if index is None else &index.index
        cdef int64_t i, n = len(self.rows), size = level.shape[1]
        cdef Control* control = run.begin()
        cdef Status status = OK
        self.job.keys.family, self.job.n_queries = hasher.family, len(queries)
        self.job.first_stored = 0 if stored is None else len(queries)
        with nogil:
            for i in range(n):
                if not add_member(&self.job.keys, sets + rows[i] * size, size, own_counts[rows[i]],
                                  i >= self.job.first_stored, i < self.job.n_queries):
                    status = NO_MEMORY
            if status == OK:
                status = read_members(&self.job.keys, lists, control)
            if status == OK and n:
                status = self.fill(most_held, control)
            self.reads = self.job.keys.reads
            release_keys(&self.job.keys)
            if self.has_overflowed:
                self.next_query = self.job.n_queries
            elif status == OK:
                status = self.sort_finds(n)
        run.check(status)

    def __dealloc__(self):
        cdef int64_t i
        for i in range(self.n_parts):
            release(self.job.parts[i].finds.data)
            release(self.job.parts[i].lists.data)
        release(self.job.parts)
        release(self.first_find)
        release(self.finds)
        release(self.hits)

    cdef Status fill(self, int64_t most_held, Control* control) noexcept nogil:
        cdef Matching* job = &self.job
        cdef int64_t part, n_held, n_tables, done = 0, total = job.keys.family.n_tables, n = job.keys.n_members
        cdef int64_t most = min(tables_that_fit(job.keys.family, total, n), total)
        cdef int i, n_workers = workers_for(control, 20.0 * n * most)
        job.sieve_bits = highest_bit(job.n_queries | 1) + SIEVE_BITS
        job.parts = <Part*>allocate_zeroed(ceil_div(most, TASK_TABLES), sizeof(Part))
        job.scratch = <TableMemory*>allocate_zeroed(n_workers, sizeof(TableMemory))
        cdef Status status = OK if job.parts != NULL and job.scratch != NULL else NO_MEMORY
        self.n_parts = ceil_div(most, TASK_TABLES) if status == OK else 0
        for i in range(n_workers if status == OK else 0):
            status = status if open_scratch(job.scratch + i, n, job.sieve_bits) else NO_MEMORY
        while done < total and status == OK and not self.has_overflowed:
            n_tables = min(most, total - done)
            status = hash_round(&job.keys, done, n_tables, control)
            if status == OK:
                status = run_tasks(control, match_tables, job, ceil_div(n_tables, TASK_TABLES), n_workers)
            done, n_held = done + n_tables, 0
            for part in range(self.n_parts):
                n_held += job.parts[part].finds.length + job.parts[part].lists.length
            self.has_overflowed = n_held > most_held
        for i in range(n_workers if job.scratch != NULL else 0):
            release(job.scratch[i].entries[0])
        release(job.scratch)
        return status

    cdef Status sort_finds(self, int64_t n_members) noexcept nogil:
        """A counting sort by query."""
        cdef Part* part
        cdef Find* find
        cdef int64_t i, j, n_queries = self.job.n_queries
        self.first_find = <int64_t*>allocate_zeroed(n_queries + 2, sizeof(int64_t))
        self.hits = <uint32_t*>allocate_zeroed(n_members, sizeof(uint32_t))
        if self.first_find == NULL or self.hits == NULL:
            return NO_MEMORY
        for i in range(self.n_parts):
            for j in range(self.job.parts[i].finds.length):
                self.first_find[(<Find*>self.job.parts[i].finds.data)[j].query + 2] += 1
        for i in range(n_queries):
            self.first_find[i + 2] += self.first_find[i + 1]
        self.finds = <const int32_t**>allocate(self.first_find[n_queries + 1], sizeof(int32_t*))
        for i in range(self.n_parts if self.finds != NULL else 0):
            part = self.job.parts + i
            for j in range(part.finds.length):
                find = <Find*>part.finds.data + j
                self.finds[self.first_find[find.query + 1]] = <int32_t*>part.lists.data + find.start
                self.first_find[find.query + 1] += 1
            release(part.finds.data)
            part.finds = Buffer(NULL, 0, 0)
        return NO_MEMORY if self.finds == NULL else OK

    cdef int64_t list_partners(self, int64_t query, int64_t n_members, int32_t* partners) noexcept nogil:
        cdef int64_t i, n = 0, n_finds = self.first_find[query + 1] - self.first_find[query]
        cdef const int32_t* member
        if self.floor + n_finds + self.needed >= 1LL << 32:
            self.floor = 0
            memset(self.hits, 0, n_members * sizeof(uint32_t))
        cdef uint32_t* hits = self.hits
        cdef uint32_t now, floor = self.floor, enough = floor + self.needed
        for i in range(self.first_find[query], self.first_find[query + 1]):
            member = self.finds[i]
            prefetch(self.finds[min(i + 8, self.first_find[query + 1] - 1)])
            while member[0] != END:
                hits[member[0]] = now = max(hits[member[0]], floor) + 1
                partners[n] = member[0]
                n += now == enough
                member += 1
        self.floor += <uint32_t>n_finds
        return n

    @property
    def is_done(self):
        return self.next_query == self.job.n_queries

    def next_batch(self, int64_t wanted):
        """About `wanted` more pairs, as (query, stored) rows of the level. A query's pairs are together."""
        cdef Buffer lefts = Buffer(NULL, 0, 0), rights = Buffer(NULL, 0, 0)
        cdef int64_t i, n, n_members = len(self.rows)
        cdef const int32_t* rows = int32s(self.rows, n_members)
        cdef int32_t* partners
        cdef Control* control = self.run.begin()
        cdef Status status = OK
        with nogil:
            while self.next_query < self.job.n_queries and lefts.length < wanted and status == OK:
                if not (reserve(&lefts, n_members, sizeof(int32_t)) and reserve(&rights, n_members, sizeof(int32_t))):
                    status = NO_MEMORY
                    break
                partners = <int32_t*>rights.data + rights.length
                n = self.list_partners(self.next_query, n_members, partners)
                for i in range(n):
                    (<int32_t*>lefts.data)[lefts.length + i], partners[i] = rows[self.next_query], rows[partners[i]]
                lefts.length = rights.length = lefts.length + n
                self.next_query += 1
                status = checkpoint(control)
        try:
            self.run.check(status)
            return hand_over(&lefts, np.int32), hand_over(&rights, np.int32)
        finally:
            release(lefts.data)
            release(rights.data)
