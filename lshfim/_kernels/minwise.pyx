"""Minwise hashing: a table's key is where the padded vector has its first one, in a random order of the positions.

Positions are drawn with replacement. Their order of first appearance is a uniform permutation, and only its front
is ever needed: a vector of weight A has its first one after about n' / A draws.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t

from lshfim._kernels.family cimport Family, Member
from lshfim._kernels.hashing cimport draw, random_word
from lshfim._kernels.memory cimport Buffer, release, reserve, room_for
from lshfim._kernels.padding cimport QUERY, STORED, lightness, padded_length, side_of
from lshfim._kernels.runtime cimport NO_MEMORY, Control, Status, ceil_div
from lshfim._kernels.system cimport lowest_bit


cdef enum:
    FRONTS = 6  # the sketch holds this many times the expected draws, so e^-6 of the minima lie beyond it

# A padding position that is a one for some vector that had none at the earlier ones. Each table and side has a
# short list of them, which ends with one beyond the front that suits every vector.
cdef struct Record:
    int64_t rank
    int64_t lightness


cdef class Minwise(Family):
    """Minwise(database, items, heaviest, seed, n_permutations)"""

    cdef int64_t front
    cdef Buffer records[2]
    cdef Buffer first_records  # for each table and side
    cdef Buffer real_rows  # for each rank of each table: the real rows up to and including it

    def __cinit__(self, database, items, heaviest, seed, int64_t n_permutations):
        if n_permutations < 1:
            raise ValueError("the number of permutations must be positive")
        self.n_tables = n_permutations
        self.front = 64 * ceil_div(FRONTS * padded_length(self.padding) // self.padding.heaviest, 64)
        self.bits_a_group, self.cycles_a_group = self.front, 60 + self.front / 64.0

    def __dealloc__(self):
        release(self.records[STORED].data)
        release(self.records[QUERY].data)
        release(self.first_records.data)
        release(self.real_rows.data)

    cdef inline int64_t position_at(self, int64_t table, int64_t rank) noexcept nogil:
        return draw(random_word(self.seed, self.first_table + table), rank, padded_length(self.padding))

    cdef bint add_record(self, int side, int64_t rank, int64_t lightness) noexcept nogil:
        if not reserve(&self.records[side], 1, sizeof(Record)):
            return False
        (<Record*>self.records[side].data)[self.records[side].length] = Record(rank, lightness)
        self.records[side].length += 1
        return True

    cdef Status prepare(self, Control* control) noexcept nogil:
        cdef int32_t* picks = self.blank_picks(self.round_tables * self.front)
        cdef int32_t* real_rows = <int32_t*>room_for(&self.real_rows, self.round_tables * self.front, sizeof(int32_t))
        cdef int64_t* first_records = <int64_t*>room_for(&self.first_records, 2 * self.round_tables, sizeof(int64_t))
        cdef int64_t[2] lightest
        cdef int64_t table, rank, position
        cdef int32_t n_real
        cdef int side
        if picks == NULL or real_rows == NULL or first_records == NULL:
            return NO_MEMORY
        self.records[STORED].length = self.records[QUERY].length = 0
        for table in range(self.round_tables):
            n_real = 0
            for side in range(2):
                first_records[2 * table + side], lightest[side] = self.records[side].length, 0
            for rank in range(self.front):
                position = self.position_at(table, rank)
                side = side_of(self.padding, position)
                if position < self.padding.n_rows:
                    picks[table * self.front + rank] = <int32_t>position
                    n_real += 1
                elif lightness(self.padding, position) > lightest[side]:
                    lightest[side] = lightness(self.padding, position)
                    if not self.add_record(side, rank, lightest[side]):
                        return NO_MEMORY
                real_rows[table * self.front + rank] = n_real
            if not (self.add_record(STORED, self.front, INT64_MAX) and self.add_record(QUERY, self.front, INT64_MAX)):
                return NO_MEMORY
        return self.read_sketch(control)

    cdef int64_t hash_member(self, const Member* member, uint64_t* scratch) noexcept nogil:
        cdef const uint64_t* bits = self.sketch_of(member, scratch)
        cdef const Record* record
        cdef int64_t[2] beyond  # real rows examined past the front
        cdef int64_t table, word, first_real, rank, furthest, position, reads = 0, words = self.front // 64
        cdef int side
        for table in range(self.round_tables):
            word = furthest = 0
            while word < words and bits[table * words + word] == 0:
                word += 1
            first_real = word * 64 + lowest_bit(bits[table * words + word]) if word < words else self.front
            for side in range(2):
                record = <Record*>self.records[side].data + (<int64_t*>self.first_records.data)[2 * table + side]
                while member.count >= record.lightness:
                    record += 1
                rank, beyond[side] = min(first_real, record.rank), 0
                while rank >= self.front:
                    position = self.position_at(table, rank)
                    beyond[side] += position < self.padding.n_rows
                    if self.padded_bit(member, position, side):
                        break
                    rank += 1
                member.keys[side][table] = rank
                furthest = max(furthest, min(rank, self.front - 1))
            reads += (<int32_t*>self.real_rows.data)[table * self.front + furthest] + beyond[STORED] + beyond[QUERY]
        return reads
