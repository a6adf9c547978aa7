"""Pagh's covering family, partitioned: some table's mask hides any r mismatches.

Each position falls in one of b parts, and has t random vectors of D bits. A part has a table for each non-zero
D-bit v, whose mask keeps the positions with an odd inner product between v and one of their vectors.

A key is the sum of the random weights of the kept ones. The indicator that all t products are even is 2^-t times
the sum, over the 2^t XORs u of the vectors, of (-1)^<u, v>. So once each weight is added to the cells of its XORs,
one Walsh-Hadamard transform W gives 2^t times the key of every v, as W[0] - W[v].
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.family cimport Family, Member
from lshfim._kernels.hashing cimport draw, mix, random_word
from lshfim._kernels.memory cimport Buffer, allocate, allocate_zeroed, release, room_for
from lshfim._kernels.padding cimport lightness, padded_length, side_of
from lshfim._kernels.runtime cimport NO_MEMORY, OK, Control, Status, checkpoint
from lshfim._kernels.system cimport lowest_bit


cdef enum:
    MAX_DIMENSION = 16
    MAX_VECTORS = 4

cdef struct Position:
    uint64_t weight
    uint64_t vectors  # MAX_DIMENSION bits for each
    uint32_t first_cell  # of its part
    uint32_t lightness

LIMITS = {"dimension": MAX_DIMENSION, "vectors": MAX_VECTORS}


cdef inline void add_position(uint64_t* cells, const Position* position, int t, uint64_t cell_mask) noexcept nogil:
    """Walk the XORs in Gray-code order. The empty one adds the same to every W[v], and so is left out."""
    cdef uint64_t step, cell = position.vectors & cell_mask
    cells[position.first_cell + cell] += position.weight
    for step in range(2, 1ULL << t):
        cell ^= position.vectors >> (MAX_DIMENSION * lowest_bit(step)) & cell_mask
        cells[position.first_cell + cell] += position.weight


cdef inline void walsh_hadamard(uint64_t* cells, int64_t n_cells, int dimension) noexcept nogil:
    """Transform each run of 2^dimension cells."""
    cdef int64_t i, low
    cdef int bit
    for bit in range(dimension):
        for i in range(n_cells // 2):
            low = i + (i >> bit << bit)
            cells[low], cells[low + (1LL << bit)] = (
                cells[low] + cells[low + (1LL << bit)], cells[low] - cells[low + (1LL << bit)]
            )


cdef class Covering(Family):
    """Covering(database, items, heaviest, seed, radius, b, t)"""

    cdef int64_t n_parts, n_real
    cdef int t, dimension
    cdef int64_t* by_part  # the positions, part after part
    cdef int64_t* part_starts
    cdef Buffer real  # a Position for each row of the sketch
    cdef Buffer padded[2]  # and for the round's padding on each side

    def __cinit__(self, database, items, heaviest, seed, int64_t radius, int64_t b, int t):
        if not (radius >= 0 and b >= 1 and 1 <= t <= MAX_VECTORS and t * (radius // b) < MAX_DIMENSION):
            raise ValueError("the covering family's parameters are out of range")
        self.n_parts, self.t, self.dimension = b, t, <int>(t * (radius // b) + 1)
        self.group = (1LL << self.dimension) - 1
        self.n_tables = b * self.group
        self.bits_a_group = <double>padded_length(self.padding) / b
        self.cycles_a_group = 6.0 * self.padding.heaviest / b * (1 << t) + 4 * self.dimension * self.group

    def __dealloc__(self):
        release(self.by_part)
        release(self.part_starts)
        release(self.real.data)
        release(self.padded[0].data)
        release(self.padded[1].data)

    cdef Status partition(self, Control* control) noexcept nogil:
        cdef int64_t position, part, length = padded_length(self.padding)
        self.by_part = <int64_t*>allocate(length, sizeof(int64_t))
        self.part_starts = <int64_t*>allocate_zeroed(self.n_parts + 2, sizeof(int64_t))
        if self.by_part == NULL or self.part_starts == NULL:
            return NO_MEMORY
        for position in range(length):
            self.part_starts[draw(self.seed, position, self.n_parts) + 2] += 1
            if position & 0xfffff == 0 and checkpoint(control) != OK:
                return checkpoint(control)
        for part in range(self.n_parts):
            self.part_starts[part + 2] += self.part_starts[part + 1]
        for position in range(length):
            part = draw(self.seed, position, self.n_parts)
            self.by_part[self.part_starts[part + 1]] = position
            self.part_starts[part + 1] += 1
            if position & 0xfffff == 0 and checkpoint(control) != OK:
                break
        return checkpoint(control)

    cdef Status prepare(self, Control* control) noexcept nogil:
        cdef Status status = self.partition(control) if self.by_part == NULL else OK
        if status != OK:
            return status
        cdef int64_t first_part = self.first_table // self.group, n_parts = self.round_tables // self.group
        cdef int64_t part, at, position, n = self.part_starts[first_part + n_parts] - self.part_starts[first_part]
        cdef Position* real = <Position*>room_for(&self.real, n, sizeof(Position))
        cdef Position entry
        cdef Buffer* padded
        cdef int32_t* picks = self.blank_picks(n)
        if picks == NULL or real == NULL or room_for(&self.padded[0], n, sizeof(Position)) == NULL:
            return NO_MEMORY
        if room_for(&self.padded[1], n, sizeof(Position)) == NULL:
            return NO_MEMORY
        self.n_real = 0
        for part in range(n_parts):
            for at in range(self.part_starts[first_part + part], self.part_starts[first_part + part + 1]):
                position = self.by_part[at]
                entry.weight = random_word(~self.seed, position)
                entry.vectors, entry.first_cell = mix(entry.weight), <uint32_t>(part << self.dimension)
                if position < self.padding.n_rows:
                    picks[self.n_real], real[self.n_real] = <int32_t>position, entry
                    self.n_real += 1
                else:
                    entry.lightness = <uint32_t>lightness(self.padding, position)
                    padded = &self.padded[side_of(self.padding, position)]
                    (<Position*>padded.data)[padded.length] = entry
                    padded.length += 1
        self.sketch_words = (self.n_real + 63) // 64
        self.scratch_words = self.sketch_words + 2 * (n_parts << self.dimension)
        return self.read_sketch(control)

    cdef int64_t hash_member(self, const Member* member, uint64_t* scratch) noexcept nogil:
        cdef const uint64_t* bits = self.sketch_of(member, scratch)
        cdef int64_t i, part, group = self.group, n_parts = self.round_tables // group
        cdef int64_t n_cells = n_parts << self.dimension
        cdef uint64_t* cells = scratch + self.sketch_words  # the stored side's, then the query side's
        cdef const Position* positions = <Position*>self.real.data
        cdef uint64_t word
        cdef int side, t = self.t
        memset(cells, 0, n_cells * sizeof(uint64_t))
        for i in range(self.sketch_words):
            word = bits[i]
            while word:
                add_position(cells, positions + i * 64 + lowest_bit(word), t, group)
                word &= word - 1
        memcpy(cells + n_cells, cells, n_cells * sizeof(uint64_t))
        for side in range(2):
            positions = <Position*>self.padded[side].data
            for i in range(self.padded[side].length):
                if member.count < positions[i].lightness:
                    add_position(cells, positions + i, t, group)
            walsh_hadamard(cells, n_cells, self.dimension)
            for part in range(n_parts):
                for i in range(group):
                    member.keys[side][part * group + i] = cells[0] - cells[1 + i]
                cells += group + 1
        return self.n_real
