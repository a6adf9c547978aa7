"""The minhash family: a table's key is where the padded vector has its first one, in a random order of positions.

Positions are drawn with replacement. Their order of first appearance is a uniform permutation, and only its front
is ever needed: a vector with A ones among n' positions has its first one after about n' / A draws. A position's rank
is the number of the draw that gave it.

On sparse data the fronts would be longer than the data. Then each one of a vector gets a random rank in each table.
Two positions may share a rank, which can only add a collision. A table's key may then be made of several minima, all
of which must agree.
"""

from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Status,
    ceil_div,
    draw,
    lowest_bit,
    mix,
    random_word,
    reserve,
    room_for,
)


cdef enum:
    FRONTS = 6  # the sketch holds this many times the expected draws, so e^-6 of the minima lie beyond it

# What the family's buffers hold. The first two have the PaddingSteps of each side.
cdef enum:
    FIRST_STEPS_BUFFER = N_SIDES
    REAL_ROWS_BUFFER

# A drawn padding position whose count_limit is higher than that of all drawn before it. Each table and side has a
# short list of them. A vector's first padding one is at the first step whose limit is above the vector's count. The
# last step lies just beyond the front, and suits every count.
cdef struct PaddingStep:
    int64_t rank
    int64_t count_limit

cdef struct Permuter:
    Family family
    int64_t front  # draws in the sketch, for each table
    int64_t stride  # the same, in whole words
    int64_t* first_steps  # for each table and side
    int32_t* real_rows  # for each rank of each table: the real rows up to and including it


cdef inline int64_t position_at(const Family* family, int64_t table, int64_t rank) noexcept nogil:
    return draw(random_word(family.seed, family.first_table + table), rank, padded_length(family.padding))


cdef bint add_step(Buffer* steps, int64_t rank, int64_t limit) noexcept nogil:
    if not reserve(steps, 1, sizeof(PaddingStep)):
        return False
    (<PaddingStep*>steps.data)[steps.length] = PaddingStep(rank, limit)
    steps.length += 1
    return True


cdef Status prepare_minhash(Family* family, Control* control) noexcept nogil:
    cdef Permuter* self = <Permuter*>family
    cdef int32_t* picks = blank_picks(family, family.round_tables * self.stride)
    cdef int64_t[N_SIDES] highest_limits
    cdef int64_t table, rank, position
    cdef int32_t n_real
    cdef int side
    self.first_steps = <int64_t*>room_for(
        &family.buffers[FIRST_STEPS_BUFFER], N_SIDES * family.round_tables, sizeof(int64_t)
    )
    self.real_rows = <int32_t*>room_for(
        &family.buffers[REAL_ROWS_BUFFER], family.round_tables * self.stride, sizeof(int32_t)
    )
    if picks == NULL or self.real_rows == NULL or self.first_steps == NULL:
        return NO_MEMORY
    family.buffers[STORED].length = family.buffers[QUERY].length = 0
    for table in range(family.round_tables):
        n_real = 0
        for side in range(N_SIDES):
            self.first_steps[N_SIDES * table + side] = family.buffers[side].length
            highest_limits[side] = 0
        for rank in range(self.front):
            position = position_at(family, table, rank)
            side = side_of(family.padding, position)
            if position < family.padding.n_rows:
                picks[table * self.stride + rank] = <int32_t>position
                n_real += 1
            elif count_limit(family.padding, position) > highest_limits[side]:
                highest_limits[side] = count_limit(family.padding, position)
                if not add_step(&family.buffers[side], rank, highest_limits[side]):
                    return NO_MEMORY
            self.real_rows[table * self.stride + rank] = n_real
        for side in range(N_SIDES):
            if not add_step(&family.buffers[side], self.front, INT64_MAX):
                return NO_MEMORY
    return read_sketch(family, control)


cdef int64_t hash_by_minhash(const Family* family, const Member* member, const MemberScratch* scratch) noexcept nogil:
    cdef const Permuter* self = <const Permuter*>family
    cdef const uint64_t* bits = sketch_of(family, member, scratch.bits)
    cdef const PaddingStep* step
    cdef int64_t table, word, first_real, rank, furthest, position, reads = 0, words = self.stride // 64
    cdef int side
    for table in range(family.round_tables):
        word = furthest = 0
        while word < words and bits[table * words + word] == 0:
            word += 1
        first_real = word * 64 + lowest_bit(bits[table * words + word]) if word < words else self.front
        for side in range(N_SIDES):
            if member.keys[side] == NULL:
                continue
            step = <PaddingStep*>family.buffers[side].data + self.first_steps[N_SIDES * table + side]
            while member.count >= step.count_limit:
                step += 1
            rank = min(first_real, step.rank)
            while rank >= self.front:  # the sketch has no one, so the database is read from here on
                position = position_at(family, table, rank)
                reads += position < family.padding.n_rows
                if padded_bit(family, member, position, side):
                    break
                rank += 1
            member.keys[side][table] = rank
            furthest = max(furthest, min(rank, self.front - 1))
        reads += self.real_rows[table * self.stride + furthest]
    return reads


cdef inline void lower_minima(const Family* family, int64_t position, uint32_t* minima) noexcept nogil:
    """Lower each least rank to this position's, if that is lower. A random word serves two minima."""
    cdef uint64_t word, own = random_word(family.seed, position) + family.first_table // 2 * family.cells_a_group
    cdef int64_t i
    for i in range(cells_in_round(family)):
        word = mix(own + i)
        minima[2 * i] = min(minima[2 * i], <uint32_t>word)
        minima[2 * i + 1] = min(minima[2 * i + 1], <uint32_t>(word >> 32))


cdef int64_t rank_member(const Family* family, const Member* member, const MemberScratch* scratch) noexcept nogil:
    """A cell holds two minima, and a group is two tables."""
    cdef int64_t i, table, n_minima = family.cells_a_group, n_bytes = cells_in_round(family) * sizeof(uint64_t)
    cdef uint64_t key
    cdef uint32_t* minima = <uint32_t*>memset(scratch.cells, 0xff, n_bytes)
    cdef uint32_t* padded = <uint32_t*>scratch.padded_cells
    cdef int side
    for i in range(member.count):
        lower_minima(family, member.rows[i], minima)
    for side in range(N_SIDES):
        if member.keys[side] == NULL:
            continue
        memcpy(padded, minima, n_bytes)
        for i in range(family.padding.max_counts[side] - member.count):
            lower_minima(family, first_one(family.padding, side) + i, padded)
        for table in range(family.round_tables):
            key = 0
            for i in range(n_minima):
                key = key * GOLDEN + padded[table * n_minima + i]
            member.keys[side][table] = key
    return 0


cdef void set_up_ranking(Family* family, int64_t n_minima) noexcept nogil:
    family.hash_member = rank_member
    family.group, family.cells_a_group = 2, n_minima


cdef int64_t minhash_tables(int64_t n_permutations) noexcept nogil:
    return n_permutations if 1 <= n_permutations <= INT32_MAX else 0


cdef Status new_minhash(Family** family, const Basis* basis, int64_t n_permutations) noexcept nogil:
    cdef Status status = new_family(family, sizeof(Permuter), basis, minhash_tables(n_permutations))
    if status != OK:
        return status
    cdef Permuter* self = <Permuter*>family[0]
    self.front = FRONTS * padded_length(self.family.padding) // min(basis.max_counts[STORED], basis.max_counts[QUERY])
    self.stride = 64 * ceil_div(self.front, 64)
    self.family.prepare, self.family.hash_member = prepare_minhash, hash_by_minhash
    self.family.bits_a_group = self.stride
    self.family.cycles_a_group = 60 + self.stride / 64.0
    return OK


cdef class MinhashHasher(Hasher):
    def __cinit__(self, database, items, max_counts, seed, int64_t n_permutations):
        self.check_made(new_minhash(&self.family, &self.basis, n_permutations))


cdef class RankingHasher(Hasher):
    def __cinit__(self, database, items, max_counts, seed, int64_t n_permutations):
        self.check_made(new_family(&self.family, sizeof(Family), &self.basis, minhash_tables(n_permutations)))
        set_up_ranking(self.family, 1)
        self.family.cycles_a_group = 3.0 * sum(max_counts)
