"""Bit sampling: a table's key is the padded vector at k random positions."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.family cimport Family, Member
from lshfim._kernels.hashing cimport draw, mix
from lshfim._kernels.memory cimport Buffer, release, room_for
from lshfim._kernels.padding cimport QUERY, STORED, lightness, padded_length, side_of
from lshfim._kernels.runtime cimport NO_MEMORY, Control, Status, ceil_div


cdef class BitSampling(Family):
    """BitSampling(database, items, heaviest, seed, k, n_tables)

    Where one side's padding may have a one, the other side has a zero. So a sampled padding one rules out every
    collision, and all that a key needs of the padding is whether there is one.
    """

    cdef int64_t k, table_words, round_reads
    cdef Buffer limits  # for each table and side: counts below this have a one in the sampled padding

    def __cinit__(self, database, items, heaviest, seed, int64_t k, int64_t n_tables):
        if k < 1 or n_tables < 1:
            raise ValueError("k and the number of tables must be positive")
        self.k, self.n_tables, self.table_words = k, n_tables, ceil_div(k, 64)
        self.bits_a_group, self.cycles_a_group = 64 * self.table_words, 12 * self.table_words

    def __dealloc__(self):
        release(self.limits.data)

    cdef Status prepare(self, Control* control) noexcept nogil:
        cdef int32_t* picks = self.blank_picks(self.round_tables * self.table_words * 64)
        cdef int64_t* limits = <int64_t*>room_for(&self.limits, 2 * self.round_tables, sizeof(int64_t))
        cdef int64_t table, i, position, at
        if picks == NULL or limits == NULL:
            return NO_MEMORY
        self.round_reads = 0
        for table in range(self.round_tables):
            limits[2 * table + STORED] = limits[2 * table + QUERY] = 0
            for i in range(self.k):
                position = draw(self.seed, (self.first_table + table) * self.k + i, padded_length(self.padding))
                if position < self.padding.n_rows:
                    picks[table * self.table_words * 64 + i] = <int32_t>position
                    self.round_reads += 1
                else:
                    at = 2 * table + side_of(self.padding, position)
                    limits[at] = max(limits[at], lightness(self.padding, position))
        return self.read_sketch(control)

    cdef int64_t hash_member(self, const Member* member, uint64_t* scratch) noexcept nogil:
        cdef const uint64_t* bits = self.sketch_of(member, scratch)
        cdef const int64_t* limits = <int64_t*>self.limits.data
        cdef int64_t table, word
        cdef uint64_t key
        for table in range(self.round_tables):
            key = 0
            for word in range(self.table_words):
                key = mix(key ^ bits[table * self.table_words + word])
            member.keys[STORED][table] = key + (member.count < limits[2 * table + STORED])
            member.keys[QUERY][table] = key - (member.count < limits[2 * table + QUERY])
        return self.round_reads
