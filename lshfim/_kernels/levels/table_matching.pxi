"""Matching the keys of the queries against those of the stored members, one hash table at a time.

The stored members that have one key form a bucket, and a query finds the bucket of its own key. Only the buckets that
some query finds are kept.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    Buffer,
    Scratch,
    Status,
    allocate_scratch,
    for_worker,
    highest_bit,
    new_scratch,
    plan_array,
    prefetch,
    reserve,
)


cdef enum:
    TASK_TABLES = 8  # their keys share a cache line
    SIEVE_BITS = 5  # a sieve has up to 2^5 cells for each query
    MEMBERS_AHEAD = 16
    END = -1

# What a cell of the sieve says of the keys that fall in it. The loops add these up, so the values matter.
cdef enum:
    HAS_QUERY = 1
    HAS_BOTH = 2

# A bucket that a query found, as an ascending list of stored members that ends with END.
cdef struct Find:
    int32_t query
    uint32_t start  # in the `lists` of its TaskFinds

# What one task has found. Task i of each round adds to the same one.
cdef struct TaskFinds:
    Buffer finds
    Buffer lists

cdef struct KeyedMember:
    uint64_t key
    int32_t member
    int32_t next  # if stored, the next in its bucket; if a query, its bucket's slot

cdef struct BucketSlot:
    int32_t first  # the first stored KeyedMember of the bucket, or END
    uint32_t end  # of the bucket's list, once that is written

# What one thread works in.
cdef struct TableScratch:
    uint64_t* keys[N_SIDES]  # of a task's tables, table after table, and spread over all bits
    uint8_t* sieve
    int32_t* kept  # the members of one side that pass the sieve
    KeyedMember* entries[N_SIDES]  # those of each side, with their keys
    BucketSlot* slots
    int32_t* tail_lengths  # for each stored entry, the length of its bucket from that entry on
    int32_t* n_found  # for each query entry, the length of what it found

# The members before n_queries are queries, and those from first_stored on are stored. Either the two ranges follow
# each other, or both are all the members.
cdef struct Matching:
    Keys keys
    int64_t n_queries
    int64_t first_stored
    int sieve_bits
    TaskFinds* task_finds
    Scratch scratch
    TableScratch arrays  # worker 0's


cdef inline int slot_bits(int64_t n_stored) noexcept nogil:
    """There are 2^slot_bits slots, which is two to four for each stored entry."""
    return highest_bit(n_stored | 1) + 2


cdef bint allocate_table_scratch(Matching* job, int n_workers) noexcept nogil:
    cdef int64_t n = job.keys.n_members
    cdef int side
    job.scratch = new_scratch()
    for side in range(N_SIDES):
        plan_array(&job.scratch, &job.arrays.keys[side], TASK_TABLES * n, sizeof(uint64_t))
        plan_array(&job.scratch, &job.arrays.entries[side], n, sizeof(KeyedMember))
    plan_array(&job.scratch, &job.arrays.sieve, 1LL << job.sieve_bits, sizeof(uint8_t))
    plan_array(&job.scratch, &job.arrays.kept, n, sizeof(int32_t))
    plan_array(&job.scratch, &job.arrays.slots, 1LL << slot_bits(n), sizeof(BucketSlot))
    plan_array(&job.scratch, &job.arrays.tail_lengths, n, sizeof(int32_t))
    plan_array(&job.scratch, &job.arrays.n_found, job.n_queries, sizeof(int32_t))
    return allocate_scratch(&job.scratch, n_workers)


cdef TableScratch table_scratch_of(const Matching* job, int worker) noexcept nogil:
    cdef TableScratch own
    cdef int side
    for side in range(N_SIDES):
        own.keys[side] = <uint64_t*>for_worker(&job.scratch, job.arrays.keys[side], worker)
        own.entries[side] = <KeyedMember*>for_worker(&job.scratch, job.arrays.entries[side], worker)
    own.sieve = <uint8_t*>for_worker(&job.scratch, job.arrays.sieve, worker)
    own.kept = <int32_t*>for_worker(&job.scratch, job.arrays.kept, worker)
    own.slots = <BucketSlot*>for_worker(&job.scratch, job.arrays.slots, worker)
    own.tail_lengths = <int32_t*>for_worker(&job.scratch, job.arrays.tail_lengths, worker)
    own.n_found = <int32_t*>for_worker(&job.scratch, job.arrays.n_found, worker)
    return own


cdef void gather_keys(const Matching* job, int side, int64_t first_table, int64_t n_tables,
                      uint64_t* keys) noexcept nogil:
    cdef int64_t i, table, n = job.keys.n_members
    cdef int64_t first = job.first_stored if side == STORED else 0
    cdef int64_t end = n if side == STORED else job.n_queries
    cdef const uint64_t* own
    for i in range(first, end):
        own = job.keys.members[i].keys[side] + first_table
        prefetch(job.keys.members[min(i + MEMBERS_AHEAD, end - 1)].keys[side] + first_table + n_tables - 1)
        for table in range(n_tables):
            keys[table * n + i] = own[table] * GOLDEN


cdef void sift(const Matching* job, const TableScratch* own, int64_t table, int64_t* n_kept) noexcept nogil:
    """Fill `entries` with the members whose key has the same top bits as a key of the other side.

    Most keys match none, so few are left for the buckets. The loops have no branch to mispredict.
    """
    cdef const uint64_t* stored = own.keys[STORED] + table * job.keys.n_members
    cdef const uint64_t* queries = own.keys[QUERY] + table * job.keys.n_members
    cdef uint8_t* sieve = <uint8_t*>memset(own.sieve, 0, 1ULL << job.sieve_bits)
    cdef int32_t* kept = own.kept
    cdef int64_t i, n = 0, n_queries = job.n_queries, n_members = job.keys.n_members
    cdef int shift = 64 - job.sieve_bits
    if job.first_stored:
        for i in range(n_queries):
            sieve[queries[i] >> shift] = HAS_QUERY
        for i in range(n_queries, n_members):
            kept[n] = <int32_t>i
            n += sieve[stored[i] >> shift]
    else:
        for i in range(n_members):  # a member is matched only with the queries before it
            kept[n] = <int32_t>i
            n += sieve[stored[i] >> shift]
            sieve[queries[i] >> shift] = HAS_QUERY
    for i in range(n):
        own.entries[STORED][i] = KeyedMember(stored[kept[i]], kept[i], END)
        sieve[stored[kept[i]] >> shift] = HAS_BOTH
    n_kept[STORED] = n
    n = 0
    for i in range(n_queries):
        kept[n] = <int32_t>i
        n += sieve[queries[i] >> shift] // HAS_BOTH
    for i in range(n):
        own.entries[QUERY][i] = KeyedMember(queries[kept[i]], kept[i], END)
    n_kept[QUERY] = n


cdef inline BucketSlot* slot_of_key(const TableScratch* own, int shift, uint64_t key) noexcept nogil:
    cdef uint64_t at = key >> shift
    while own.slots[at].first != END and own.entries[STORED][own.slots[at].first].key != key:
        at = (at + 1) & (~0ULL >> shift)
    return own.slots + at


cdef inline int32_t bucket_length(const TableScratch* own, const BucketSlot* slot) noexcept nogil:
    return 0 if slot.first == END else own.tail_lengths[slot.first]


cdef void find_buckets(const TableScratch* own, int64_t n_stored, int64_t n_queries) noexcept nogil:
    """Link the stored entries into buckets, and note each query's slot and how many it finds there.

    Both go from the last member down. A query then sees only the members after it, so no pair is found twice.
    """
    cdef KeyedMember* stored = own.entries[STORED]
    cdef KeyedMember* queries = own.entries[QUERY]
    cdef BucketSlot* slot
    cdef int64_t i, at = n_stored - 1
    cdef int shift = 64 - slot_bits(n_stored)
    memset(own.slots, 0xff, sizeof(BucketSlot) << slot_bits(n_stored))  # every `first` is then END
    for i in range(n_queries - 1, -1, -1):
        while at >= 0 and stored[at].member > queries[i].member:
            slot = slot_of_key(own, shift, stored[at].key)
            own.tail_lengths[at] = 1 + bucket_length(own, slot)
            stored[at].next = slot.first
            slot.first = <int32_t>at
            at -= 1
        slot = slot_of_key(own, shift, queries[i].key)
        queries[i].next = <int32_t>(slot - own.slots)
        own.n_found[i] = bucket_length(own, slot)


cdef inline void write_bucket(const KeyedMember* stored, BucketSlot* slot, Buffer* lists) noexcept nogil:
    """Move a bucket's members to the lists. Every query that found the bucket gets a tail of this one list."""
    cdef int32_t* members = <int32_t*>lists.data
    while slot.first != END:
        members[lists.length] = stored[slot.first].member
        lists.length += 1
        slot.first = stored[slot.first].next
    slot.end = <uint32_t>lists.length
    members[lists.length] = END
    lists.length += 1


cdef Status match_table(const Matching* job, const TableScratch* own, int64_t table, TaskFinds* out) noexcept nogil:
    cdef const KeyedMember* queries = own.entries[QUERY]
    cdef int64_t[N_SIDES] n_kept
    cdef BucketSlot* slot
    cdef int64_t i
    sift(job, own, table, n_kept)
    find_buckets(own, n_kept[STORED], n_kept[QUERY])
    if not reserve(&out.finds, n_kept[QUERY], sizeof(Find)):
        return NO_MEMORY
    if not reserve(&out.lists, 2 * n_kept[STORED], sizeof(int32_t)):  # at worst, an END follows each member
        return NO_MEMORY
    for i in range(n_kept[QUERY]):
        if own.n_found[i] == 0:
            continue
        slot = own.slots + queries[i].next
        if slot.first != END:
            write_bucket(own.entries[STORED], slot, &out.lists)
        (<Find*>out.finds.data)[out.finds.length] = Find(queries[i].member, slot.end - own.n_found[i])
        out.finds.length += 1
    return OK


cdef Status match_tables(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Matching* job = <Matching*>context
    cdef TableScratch own = table_scratch_of(job, worker)
    cdef int64_t table, n_tables = min(job.keys.family.round_tables - task * TASK_TABLES, <int64_t>TASK_TABLES)
    cdef Status status
    cdef int side
    for side in range(N_SIDES):
        gather_keys(job, side, task * TASK_TABLES, n_tables, own.keys[side])
    for table in range(n_tables):
        status = match_table(job, &own, table, job.task_finds + task)
        if status != OK:
            return status
    return OK
