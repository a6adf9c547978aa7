"""Pagh's covering family, partitioned: some table's mask hides any r mismatches.

Each position falls in one of b parts, and has t random vectors of D bits. A part has a table for each non-zero
D-bit v, whose mask keeps the positions with an odd inner product between v and one of their vectors.

Each position also has a random summand, and a key is the sum of those of the kept positions that are ones. The
indicator that all t products are even is 2^-t times the sum, over the 2^t XORs u of the vectors, of (-1)^<u, v>. So
once each summand is added to the cells of its XORs, one Walsh-Hadamard transform W gives 2^t times the key of every v,
as W[0] - W[v].
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Status,
    ceil_div,
    checkpoint,
    draw,
    high_product,
    lowest_bit,
    mix,
    random_word,
    room_for,
)


cdef enum:
    MAX_DIMENSION = 16
    MAX_VECTORS = 4
    STOP_CHECK_POSITIONS = 1 << 16

# What the family's buffers hold. The first two have the round's padding positions of each side.
cdef enum:
    BY_PART_BUFFER = N_SIDES
    PART_STARTS_BUFFER
    REAL_POSITIONS_BUFFER

cdef struct DrawnPosition:
    uint64_t summand
    uint64_t vectors  # MAX_DIMENSION bits for each
    uint32_t first_cell  # of its part
    uint32_t count_limit

cdef struct Coverer:
    Family family
    int64_t n_parts
    int t
    int dimension
    int64_t* by_part  # the positions, part after part
    int64_t* part_starts
    DrawnPosition* real  # for each row of the sketch
    int64_t n_real
    bint has_no_zero_vector  # for t = 1. No mask would keep a position whose vector is zero.

LIMITS = {"dimension": MAX_DIMENSION, "vectors": MAX_VECTORS}


cdef inline void add_position(uint64_t* cells, const DrawnPosition* position, int t, uint64_t cell_mask) noexcept nogil:
    """Walk the XORs in Gray-code order. The empty one adds the same to every W[v], and so is left out."""
    cdef uint64_t step, cell = position.vectors & cell_mask
    cells[position.first_cell + cell] += position.summand
    for step in range(2, 1ULL << t):
        cell ^= position.vectors >> (MAX_DIMENSION * lowest_bit(step)) & cell_mask
        cells[position.first_cell + cell] += position.summand


cdef inline void walsh_hadamard(uint64_t* cells, int64_t n_cells, int dimension) noexcept nogil:
    """Transform each run of 2^dimension cells, two bits at a time where two are left."""
    cdef int64_t i, block, half = 1
    cdef uint64_t a, b, c, d
    cdef uint64_t* low
    if dimension % 2:
        for i in range(n_cells // 2):
            cells[2 * i], cells[2 * i + 1] = cells[2 * i] + cells[2 * i + 1], cells[2 * i] - cells[2 * i + 1]
        half = 2
    while half < 1LL << dimension:
        for block in range(n_cells // (4 * half)):
            low = cells + 4 * half * block
            for i in range(half):
                a, b = low[i] + low[i + half], low[i] - low[i + half]
                c, d = low[i + 2 * half] + low[i + 3 * half], low[i + 2 * half] - low[i + 3 * half]
                low[i], low[i + half], low[i + 2 * half], low[i + 3 * half] = a + c, b + d, a - c, b - d
        half *= 4


cdef inline DrawnPosition position_in(const Coverer* self, int64_t position, int64_t part) noexcept nogil:
    """`part` counts from the round's first."""
    cdef uint64_t summand = random_word(~self.family.seed, position), vectors = mix(summand)
    if self.has_no_zero_vector:
        vectors = 1 + high_product(vectors, self.family.group)
    return DrawnPosition(summand, vectors, <uint32_t>(part << self.dimension), 0)


cdef Status partition_positions(Coverer* self, Control* control) noexcept nogil:
    """A counting sort by part. Part p is counted in starts[p + 2], and its cursor is starts[p + 1]."""
    cdef Family* family = &self.family
    cdef int64_t position, part, length = padded_length(family.padding)
    cdef int64_t* by_part = <int64_t*>room_for(&family.buffers[BY_PART_BUFFER], length, sizeof(int64_t))
    cdef int64_t* starts = <int64_t*>room_for(&family.buffers[PART_STARTS_BUFFER], self.n_parts + 2, sizeof(int64_t))
    if by_part == NULL or starts == NULL:
        return NO_MEMORY
    memset(starts, 0, (self.n_parts + 2) * sizeof(int64_t))
    for position in range(length):
        starts[draw(family.seed, position, self.n_parts) + 2] += 1
        if position % STOP_CHECK_POSITIONS == 0 and checkpoint(control) != OK:
            return checkpoint(control)
    for part in range(self.n_parts):
        starts[part + 2] += starts[part + 1]
    for position in range(length):
        part = draw(family.seed, position, self.n_parts)
        by_part[starts[part + 1]] = position
        starts[part + 1] += 1
        if position % STOP_CHECK_POSITIONS == 0 and checkpoint(control) != OK:
            return checkpoint(control)
    self.by_part, self.part_starts = by_part, starts
    return OK


cdef Status prepare_covering(Family* family, Control* control) noexcept nogil:
    cdef Coverer* self = <Coverer*>family
    cdef Status status
    cdef int side
    if self.by_part == NULL:
        status = partition_positions(self, control)
        if status != OK:
            return status
    cdef const int64_t* starts = self.part_starts + family.first_table // family.group
    cdef int64_t part, at, position, n_parts = family.round_tables // family.group, n = starts[n_parts] - starts[0]
    cdef DrawnPosition entry
    cdef Buffer* padded
    cdef int32_t* picks = blank_picks(family, n)
    self.real = <DrawnPosition*>room_for(&family.buffers[REAL_POSITIONS_BUFFER], n, sizeof(DrawnPosition))
    self.n_real = 0
    if picks == NULL or self.real == NULL:
        return NO_MEMORY
    for side in range(N_SIDES):
        if room_for(&family.buffers[side], n, sizeof(DrawnPosition)) == NULL:
            return NO_MEMORY
    for part in range(n_parts):
        for at in range(starts[part], starts[part + 1]):
            position = self.by_part[at]
            entry = position_in(self, position, part)
            entry.count_limit = <uint32_t>count_limit(family.padding, position)
            if position < family.padding.n_rows:
                picks[self.n_real] = <int32_t>position
                self.real[self.n_real] = entry
                self.n_real += 1
            else:
                padded = &family.buffers[side_of(family.padding, position)]
                (<DrawnPosition*>padded.data)[padded.length] = entry
                padded.length += 1
    family.sketch_words = ceil_div(self.n_real, 64)
    return read_sketch(family, control)


cdef void keys_from_cells(const Coverer* self, uint64_t* cells, uint64_t* keys) noexcept nogil:
    cdef int64_t i, part, group = self.family.group, n_parts = self.family.round_tables // group
    walsh_hadamard(cells, n_parts << self.dimension, self.dimension)
    for part in range(n_parts):
        for i in range(group):
            keys[part * group + i] = cells[0] - cells[1 + i]
        cells += group + 1


cdef inline void add_if_in_round(const Coverer* self, int64_t position, uint64_t* cells) noexcept nogil:
    cdef const Family* family = &self.family
    cdef int64_t part = draw(family.seed, position, self.n_parts) - family.first_table // family.group
    cdef DrawnPosition entry
    if 0 <= part * family.group < family.round_tables:
        entry = position_in(self, position, part)
        add_position(cells, &entry, self.t, family.group)


cdef void add_rows(const Coverer* self, const Member* member, uint64_t* cells, uint64_t* room_for_bits) noexcept nogil:
    cdef const uint64_t* bits
    cdef uint64_t word
    cdef int64_t i
    if reads_whole(&self.family):
        for i in range(member.count):
            add_if_in_round(self, member.rows[i], cells)
        return
    bits = sketch_of(&self.family, member, room_for_bits)
    for i in range(self.family.sketch_words):
        word = bits[i]
        while word:
            add_position(cells, self.real + i * 64 + lowest_bit(word), self.t, self.family.group)
            word &= word - 1


cdef void add_padding(const Coverer* self, int64_t count, int side, uint64_t* cells) noexcept nogil:
    cdef const DrawnPosition* padded = <DrawnPosition*>self.family.buffers[side].data
    cdef int64_t i
    if reads_whole(&self.family):
        for i in range(self.family.padding.max_counts[side] - count):
            add_if_in_round(self, first_one(self.family.padding, side) + i, cells)
        return
    for i in range(self.family.buffers[side].length):
        if count < padded[i].count_limit:
            add_position(cells, padded + i, self.t, self.family.group)


cdef int64_t hash_by_covering(const Family* family, const Member* member, const MemberScratch* scratch) noexcept nogil:
    cdef const Coverer* self = <const Coverer*>family
    cdef int64_t n_bytes = cells_in_round(family) * sizeof(uint64_t)
    cdef uint64_t* cells
    cdef int side
    memset(scratch.cells, 0, n_bytes)
    add_rows(self, member, scratch.cells, scratch.bits)
    for side in range(N_SIDES):
        if member.keys[side] == NULL:
            continue
        cells = scratch.cells
        if side == STORED and member.keys[QUERY] != NULL:  # the query side still needs these cells as they are
            cells = <uint64_t*>memcpy(scratch.padded_cells, cells, n_bytes)
        add_padding(self, member.count, side, cells)
        keys_from_cells(self, cells, member.keys[side])
    return self.n_real


cdef int64_t covering_tables(int64_t radius, int64_t b, int t) noexcept nogil:
    if not (radius >= 0 and 1 <= b <= 1LL << 32 and 1 <= t <= MAX_VECTORS and radius // b <= (MAX_DIMENSION - 1) // t):
        return 0
    return b * ((2LL << t * (radius // b)) - 1)


cdef void set_up_covering(Coverer* self, int64_t radius, int64_t b, int t) noexcept nogil:
    self.n_parts, self.t = b, t
    self.dimension = <int>(t * (radius // b) + 1)
    self.family.hash_member = hash_by_covering
    self.family.cells_a_group = 1LL << self.dimension
    self.family.group = self.family.cells_a_group - 1  # the tables of one part


cdef Status new_covering(Family** family, const Basis* basis, int64_t radius, int64_t b, int t) noexcept nogil:
    cdef Status status = new_family(family, sizeof(Coverer), basis, covering_tables(radius, b, t))
    if status != OK:
        return status
    cdef Coverer* self = <Coverer*>family[0]
    set_up_covering(self, radius, b, t)
    self.family.prepare = prepare_covering
    self.family.bits_a_group = <double>padded_length(self.family.padding) / b
    self.family.cycles_a_group = (
        3.0 * (basis.max_counts[0] + basis.max_counts[1]) / b * (1 << t) + 4 * self.dimension * self.family.group
    )
    return OK


cdef class CoveringHasher(Hasher):
    def __cinit__(self, database, items, max_counts, seed, int64_t radius, int64_t b, int t):
        self.check_made(new_covering(&self.family, &self.basis, radius, b, t))


cdef class WholeCoveringHasher(CoveringHasher):
    """The same keys, from each itemset's list of rows."""

    def __cinit__(self, *arguments):
        self.family.prepare = NULL
