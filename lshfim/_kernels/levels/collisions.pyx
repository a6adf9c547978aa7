"""Which candidate pairs collide often enough under an LSH family.

Tables are used in rounds of growing size. A pair that has collided enough leaves, and an itemset is hashed only
while one of its pairs is left, so a class whose pairs all collide stops early with the same outcome.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memset

from lshfim._kernels.base.memory cimport Buffer, int32s, int64s, release, room_for, uint8s
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, Control, Run, Status, Task, ceil_div, run_tasks, workers_for
from lshfim._kernels.base.system cimport atomic_add, atomic_store, highest_bit
from lshfim._kernels.data.database cimport ids_below
from lshfim._kernels.levels.lsh_family cimport Family, Hasher, Member, begin_round, tables_that_fit
from lshfim._kernels.levels.padding cimport QUERY, STORED

import numpy as np


cdef enum:
    TASK_CYCLES = 1 << 18
    SMALL_CLASS = 24  # with fewer members, comparing the pairs beats building buckets

cdef struct Pair:
    int32_t query  # a member
    int32_t stored  # a later member of the same class
    int32_t number  # in the batch
    int32_t missing  # collisions

# A member's place in one table's buckets. Only later members are linked, since only they pair with it.
cdef struct Link:
    int32_t first  # stored member in the bucket of its query key, or -1
    int32_t n_found  # the length of that list
    int32_t next  # stored member in the bucket of its stored key
    int32_t n_linked  # the length of the list that it heads


@cython.final
cdef class Matching:
    cdef Family* family
    cdef const int32_t* level
    cdef const int64_t* counts
    cdef int64_t size, n_pairs, n_members, n_large, longest_class, n_tables, members_a_task, stride, reads
    cdef Pair* pairs  # in order of query
    cdef int32_t* members  # rows of the level, ascending
    cdef uint8_t* passed
    cdef Buffer pair_buffer, member_buffer, renumbered, first_pairs, in_buckets, large, keys, links, scratch

    def __dealloc__(self):
        release(self.pair_buffer.data)
        release(self.member_buffer.data)
        release(self.renumbered.data)
        release(self.first_pairs.data)
        release(self.in_buckets.data)
        release(self.large.data)
        release(self.keys.data)
        release(self.links.data)
        release(self.scratch.data)

    cdef inline uint64_t* keys_of(self, int64_t member, int side) noexcept nogil:
        return <uint64_t*>self.keys.data + (side * self.n_members + member) * self.n_tables

    cdef inline uint64_t* scratch_of(self, int worker) noexcept nogil:
        return <uint64_t*>self.scratch.data + worker * self.stride

    cdef Status start(self, const int32_t* lefts, const int32_t* rights, int32_t needed) noexcept nogil:
        cdef int64_t i
        for i in range(self.n_pairs):
            self.n_members = max(self.n_members, rights[i] - lefts[0] + 1)
        self.pairs = <Pair*>room_for(&self.pair_buffer, self.n_pairs, sizeof(Pair))
        self.members = <int32_t*>room_for(&self.member_buffer, self.n_members, sizeof(int32_t))
        if (
            self.pairs == NULL or self.members == NULL
            or room_for(&self.renumbered, self.n_members, sizeof(int32_t)) == NULL
            or room_for(&self.first_pairs, self.n_members + 1, sizeof(int32_t)) == NULL
            or room_for(&self.in_buckets, self.n_members, 1) == NULL
            or room_for(&self.large, self.n_members, sizeof(int32_t)) == NULL
        ):
            return NO_MEMORY
        for i in range(self.n_members):
            self.members[i] = <int32_t>(lefts[0] + i)
        for i in range(self.n_pairs):
            self.pairs[i] = Pair(lefts[i] - lefts[0], rights[i] - lefts[0], <int32_t>i, needed)
        return OK

    cdef void drop_settled(self, int64_t tables_left) noexcept nogil:
        """Drop the pairs that have passed or no longer can, and the members with no pair left."""
        cdef int32_t* renumbered = <int32_t*>self.renumbered.data
        cdef int32_t* first_pairs = <int32_t*>self.first_pairs.data
        cdef Pair* pairs = self.pairs
        cdef int64_t i, kept = 0
        memset(renumbered, 0, self.n_members * sizeof(int32_t))
        for i in range(self.n_pairs):
            if pairs[i].missing <= 0:
                self.passed[pairs[i].number] = True
            elif pairs[i].missing <= tables_left:
                pairs[kept] = pairs[i]
                renumbered[pairs[i].query] = renumbered[pairs[i].stored] = True
                kept += 1
        self.n_pairs, kept = kept, 0
        for i in range(self.n_members):
            if renumbered[i]:
                self.members[kept], renumbered[i] = self.members[i], <int32_t>kept
                kept += 1
        self.n_members, kept = kept, 0
        for i in range(self.n_pairs):
            pairs[i].query, pairs[i].stored = renumbered[pairs[i].query], renumbered[pairs[i].stored]
            while kept <= pairs[i].query:
                first_pairs[kept] = <int32_t>i
                kept += 1
        for i in range(kept, self.n_members + 1):
            first_pairs[i] = <int32_t>self.n_pairs

    cdef void find_large_classes(self) noexcept nogil:
        """List, as (first, end), the classes with enough pairs for buckets to pay."""
        cdef const int32_t* first_pairs = <int32_t*>self.first_pairs.data
        cdef int32_t* large = <int32_t*>self.large.data
        cdef int64_t first = 0, end
        cdef bint is_large
        self.n_large = self.longest_class = 0
        while first < self.n_members:
            end = first + 1
            while end < self.n_members and memcmp(
                self.level + self.members[first] * self.size, self.level + self.members[end] * self.size,
                (self.size - 1) * sizeof(int32_t),
            ) == 0:
                end += 1
            is_large = 2 * (first_pairs[end] - first_pairs[first]) >= SMALL_CLASS * (end - first)
            memset(<uint8_t*>self.in_buckets.data + first, is_large, end - first)
            if is_large:
                large[2 * self.n_large], large[2 * self.n_large + 1] = <int32_t>first, <int32_t>end
                self.n_large += 1
                self.longest_class = max(self.longest_class, end - first)
            first = end

    cdef Status hash_members(self, int64_t task, int worker) noexcept nogil:
        cdef Member member
        cdef int64_t i, reads = 0
        for i in range(task * self.members_a_task, min((task + 1) * self.members_a_task, self.n_members)):
            member.items, member.size = self.level + self.members[i] * self.size, self.size
            member.count = self.counts[self.members[i]]
            member.keys[STORED], member.keys[QUERY] = self.keys_of(i, STORED), self.keys_of(i, QUERY)
            reads += self.family.hash_member(self.family, &member, self.scratch_of(worker))
        atomic_add(&self.reads, reads)
        return OK

    cdef inline int32_t* bucket(self, int32_t* slots, int bits, int64_t table, uint64_t key) noexcept nogil:
        cdef uint64_t at = key * 0x9e3779b97f4a7c15ULL >> (64 - bits)
        while slots[at] >= 0 and self.keys_of(slots[at], STORED)[table] != key:
            at = (at + 1) & ((1ULL << bits) - 1)
        return slots + at

    cdef Status link_buckets(self, int64_t task, int worker) noexcept nogil:
        cdef int64_t member, table = task % self.n_tables
        cdef const int32_t* bounds = <int32_t*>self.large.data + 2 * (task // self.n_tables)
        cdef int32_t* slots = <int32_t*>self.scratch_of(worker)
        cdef Link* links = <Link*>self.links.data + table * self.n_members
        cdef int32_t* slot
        cdef int32_t first
        cdef int bits = highest_bit(bounds[1] - bounds[0]) + 2
        memset(slots, 0xff, sizeof(int32_t) << bits)
        for member in range(bounds[1] - 1, bounds[0] - 1, -1):
            first = self.bucket(slots, bits, table, self.keys_of(member, QUERY)[table])[0]
            slot = self.bucket(slots, bits, table, self.keys_of(member, STORED)[table])
            links[member] = Link(
                first, links[first].n_linked if first >= 0 else 0,
                slot[0], links[slot[0]].n_linked + 1 if slot[0] >= 0 else 1,
            )
            slot[0] = <int32_t>member
        return OK

    cdef Status match_queries(self, int64_t task, int worker) noexcept nogil:
        """Walk a query's buckets, unless they hold more than comparing its remaining pairs would touch."""
        cdef const int32_t* first_pairs = <int32_t*>self.first_pairs.data
        cdef const Link* links = <Link*>self.links.data
        cdef int32_t* hits = <int32_t*>self.scratch_of(worker)
        cdef const uint64_t* wanted
        cdef const uint64_t* stored
        cdef int64_t query, table, i, found, n_hits, n_tables = self.n_tables, n_members = self.n_members
        cdef int32_t other
        for query in range(task * self.members_a_task, min((task + 1) * self.members_a_task, n_members)):
            found = 0
            for table in range(n_tables if (<uint8_t*>self.in_buckets.data)[query] else 0):
                found += links[table * n_members + query].n_found
            if (<uint8_t*>self.in_buckets.data)[query] and 4 * found < (
                (first_pairs[query + 1] - first_pairs[query]) * n_tables
            ):
                for i in range(first_pairs[query], first_pairs[query + 1]):
                    hits[self.pairs[i].stored - query] = 0
                for table in range(n_tables):
                    other = links[table * n_members + query].first
                    while other >= 0:
                        (<uint32_t*>hits)[other - query] += 1  # those of no pair hold anything, and may wrap
                        other = links[table * n_members + other].next
                for i in range(first_pairs[query], first_pairs[query + 1]):
                    self.pairs[i].missing -= hits[self.pairs[i].stored - query]
                continue
            wanted = self.keys_of(query, QUERY)
            for i in range(first_pairs[query], first_pairs[query + 1]):
                stored, n_hits = self.keys_of(self.pairs[i].stored, STORED), 0
                for table in range(n_tables):
                    n_hits += stored[table] == wanted[table]
                self.pairs[i].missing -= <int32_t>n_hits
        return OK

    cdef Status run_on_members(self, Task task, double cycles, Control* control) noexcept nogil:
        self.members_a_task = <int64_t>max(1.0, self.n_members * min(1.0, TASK_CYCLES / cycles))
        return run_tasks(
            control, task, <void*>self, ceil_div(self.n_members, self.members_a_task), workers_for(control, cycles)
        )

    cdef Status run_round(self, int64_t first_table, Control* control) noexcept nogil:
        cdef int64_t n_keys = self.n_members * self.n_tables
        cdef Status status = begin_round(self.family, first_table, self.n_tables, control)
        if status != OK:
            return status
        self.find_large_classes()
        self.stride = max(self.family.scratch_words, 2 * self.longest_class) + 16
        if (
            room_for(&self.keys, 2 * n_keys, sizeof(uint64_t)) == NULL
            or room_for(&self.links, n_keys if self.n_large else 0, sizeof(Link)) == NULL
            or room_for(&self.scratch, control.n_threads * self.stride, sizeof(uint64_t)) == NULL
        ):
            return NO_MEMORY
        status = self.run_on_members(hash_task, self.family.cycles_a_group * n_keys / self.family.group, control)
        if status == OK and self.n_large:
            status = run_tasks(control, link_task, <void*>self, self.n_large * self.n_tables,
                               workers_for(control, 50.0 * n_keys))
        if status == OK:
            status = self.run_on_members(match_task, self.n_pairs * (10 + 0.5 * self.n_tables), control)
        return status

    cdef Status run(self, int64_t needed, Control* control) noexcept nogil:
        cdef int64_t wanted, done = 0, total = self.family.n_tables
        cdef Status status = OK
        atomic_store(&control.total, total)
        self.drop_settled(total)
        while self.n_pairs and status == OK:
            # No pair can pass in fewer tables than it needs collisions. After that, each round doubles the total.
            wanted = max(done, needed, <int64_t>4)
            self.n_tables = min(tables_that_fit(self.family, wanted, self.n_members), total - done)
            status = self.run_round(done, control)
            done += self.n_tables
            atomic_store(&control.done, done)
            self.drop_settled(total - done)
        return status


cdef Status hash_task(void* matching, int64_t task, int worker) noexcept nogil:
    return (<Matching>matching).hash_members(task, worker)


cdef Status link_task(void* matching, int64_t task, int worker) noexcept nogil:
    return (<Matching>matching).link_buckets(task, worker)


cdef Status match_task(void* matching, int64_t task, int worker) noexcept nogil:
    return (<Matching>matching).match_queries(task, worker)


def collide(Hasher hasher not None, level, counts, left, right, int32_t needed, Run run not None):
    """For a batch from the Joiner: whether each pair collides in at least `needed` tables, and the reads it took.

    The counts are those of the level's own itemsets, which the padding needs. No candidate is ever counted.
    """
    cdef Matching matching = Matching()
    cdef const int32_t* lefts = ids_below(left, len(level))
    cdef const int32_t* rights = ids_below(right, len(level))
    passed = np.zeros(len(left), np.uint8)
    matching.family, matching.size, matching.n_pairs = hasher.family, level.shape[1], min(len(left), len(right))
    matching.level, matching.counts, matching.passed = int32s(level, 0), int64s(counts, len(level)), uint8s(passed, 0)
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = matching.start(lefts, rights, needed)
        if status == OK:
            status = matching.run(needed, control)
    run.check(status)
    return passed.view(bool), matching.reads
