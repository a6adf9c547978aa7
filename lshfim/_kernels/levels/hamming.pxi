"""The hamming family, by bit sampling: a table's key is the padded vector at k random positions.

Where one side's padding may have a one, the other side has a zero. So a sampled padding one rules out every
collision, and all that a key needs of the padding is whether there is one.

On sparse data the tables would sample every position many times. The positions are then dealt instead: a deal gives
each position to one of b tables. A table's key is the sum of the random summands of the ones that it got. Each one of
a vector then costs one step for b tables.
"""

from libc.math cimport log1p
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, ceil_div, draw, mix, random_word, room_for


cdef enum:
    DEALS_A_WORD = 4  # each takes 16 random bits
    LIMITS_BUFFER = 0  # of the family's buffers

MOST_TABLES_A_DEAL = DEAL_STEPS

cdef struct Sampler:
    Family family
    int64_t k
    int64_t table_words  # of the sketch, for each table
    int64_t round_reads  # how many of the round's positions are real rows
    int64_t* limits  # for each table and side: counts below this have a one in the sampled padding


cdef Status prepare_bit_sampling(Family* family, Control* control) noexcept nogil:
    cdef Sampler* self = <Sampler*>family
    cdef int32_t* picks = blank_picks(family, family.round_tables * self.table_words * 64)
    cdef int64_t table, i, position, at
    self.limits = <int64_t*>room_for(&family.buffers[LIMITS_BUFFER], N_SIDES * family.round_tables, sizeof(int64_t))
    if picks == NULL or self.limits == NULL:
        return NO_MEMORY
    self.round_reads = 0
    for table in range(family.round_tables):
        self.limits[N_SIDES * table + STORED] = self.limits[N_SIDES * table + QUERY] = 0
        for i in range(self.k):
            position = draw(family.seed, (family.first_table + table) * self.k + i, padded_length(family.padding))
            if position < family.padding.n_rows:
                picks[table * self.table_words * 64 + i] = <int32_t>position
                self.round_reads += 1
            else:
                at = N_SIDES * table + side_of(family.padding, position)
                self.limits[at] = max(self.limits[at], count_limit(family.padding, position))
    return read_sketch(family, control)


cdef int64_t hash_by_bit_sampling(const Family* family, const Member* member,
                                  const MemberScratch* scratch) noexcept nogil:
    """A padding one moves a stored key up and a query key down, so that it equals no key of the other side."""
    cdef const Sampler* self = <const Sampler*>family
    cdef const uint64_t* bits = sketch_of(family, member, scratch.bits)
    cdef int64_t table, word
    cdef uint64_t key
    for table in range(family.round_tables):
        key = 0
        for word in range(self.table_words):
            key = mix(key ^ bits[table * self.table_words + word])
        if member.keys[STORED] != NULL:
            member.keys[STORED][table] = key + (member.count < self.limits[N_SIDES * table + STORED])
        if member.keys[QUERY] != NULL:
            member.keys[QUERY][table] = key - (member.count < self.limits[N_SIDES * table + QUERY])
    return self.round_reads


cdef inline uint64_t dealt_table(uint64_t word, int64_t deal_in_word, uint64_t b) noexcept nogil:
    return (word >> 16 * deal_in_word & 0xffff) * b >> 16


cdef bint is_dealt_to(const Family* family, int64_t table, int64_t position) noexcept nogil:
    cdef int64_t b = family.group // DEALS_A_WORD
    cdef uint64_t word = mix(random_word(family.seed, position) + table // family.group)
    return <int64_t>dealt_table(word, table % family.group // b, b) == table % b


cdef inline void deal(const Family* family, int64_t position, uint64_t* keys) noexcept nogil:
    """Add the position's summand to one table of each of the round's deals. A random word serves four deals."""
    cdef uint64_t word, summand = random_word(family.seed, position), b = family.group // DEALS_A_WORD
    cdef int64_t i, group, first = family.first_table // family.group
    for group in range(first, first + ceil_div(family.round_tables, family.group)):
        word = mix(summand + group)
        for i in range(DEALS_A_WORD):
            keys[dealt_table(word, i, b)] += summand
            keys += b


cdef int64_t deal_member(const Family* family, const Member* member, const MemberScratch* scratch) noexcept nogil:
    cdef int64_t i, n_bytes = cells_in_round(family) * sizeof(uint64_t)
    cdef uint64_t* cells = scratch.cells
    cdef uint64_t* padded = scratch.padded_cells
    cdef int side
    memset(cells, 0, n_bytes)
    for i in range(member.count):
        deal(family, member.rows[i], cells)
    for side in range(N_SIDES):
        if member.keys[side] == NULL:
            continue
        memcpy(padded, cells, n_bytes)
        for i in range(family.padding.max_counts[side] - member.count):
            deal(family, first_one(family.padding, side) + i, padded)
        memcpy(member.keys[side], padded, family.round_tables * sizeof(uint64_t))
    return 0


cdef void set_up_dealing(Family* family, int64_t b) noexcept nogil:
    family.hash_member = deal_member
    family.cells_a_group = family.group = b * DEALS_A_WORD


cpdef double log_spared_by_deal(int64_t b) noexcept nogil:
    """The logarithm of the least chance that one mismatch is not dealt to a given table of the b."""
    return log1p(-<double>ceil_div(DEAL_STEPS, b) / <double>DEAL_STEPS)


cdef int64_t hamming_tables(int64_t k, int64_t n_tables) noexcept nogil:
    return n_tables if 1 <= k <= 1 << 24 and 1 <= n_tables <= INT32_MAX else 0


cdef Status new_hamming(Family** family, const Basis* basis, int64_t k, int64_t n_tables) noexcept nogil:
    cdef Status status = new_family(family, sizeof(Sampler), basis, hamming_tables(k, n_tables))
    if status != OK:
        return status
    cdef Sampler* self = <Sampler*>family[0]
    self.k, self.table_words = k, ceil_div(k, 64)
    self.family.prepare, self.family.hash_member = prepare_bit_sampling, hash_by_bit_sampling
    self.family.bits_a_group = 64 * self.table_words
    self.family.cycles_a_group = 12 * self.table_words
    return OK


cdef class HammingHasher(Hasher):
    def __cinit__(self, database, items, max_counts, seed, int64_t k, int64_t n_tables):
        self.check_made(new_hamming(&self.family, &self.basis, k, n_tables))


cdef class DealingHasher(Hasher):
    def __cinit__(self, database, items, max_counts, seed, int64_t b, int64_t n_tables):
        n_tables = hamming_tables(b, n_tables) if b <= DEAL_STEPS else 0
        self.check_made(new_family(&self.family, sizeof(Family), &self.basis, n_tables))
        set_up_dealing(self.family, b)
        self.family.cycles_a_group = 7.0 * sum(max_counts) + 2 * self.family.group
