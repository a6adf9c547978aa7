"""The three families for sets that are compared as they are. With no padding, one key serves both sides.

A set that is a list of positions is hashed as an itemset that is read whole. A set that is a bit vector is quicker
to hash word by word, so the two families that keep some positions and ignore the others also give their masks.
"""

from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    Scratch,
    allocate_zeroed,
    allocate_zeroed_scratch,
    ceil_div,
    count_bits,
    new_scratch,
    plan_array,
    release,
)


cdef enum:
    CHOSEN_VECTORS = 256  # a longer part repeats them
    HEAVIEST_LEAD = 32

# The other two families need only its start.
cdef struct RunCoverer:
    Coverer coverer
    uint16_t[CHOSEN_VECTORS] vectors  # for masks, of each part's positions in turn


cdef bint choose_vectors(RunCoverer* self) noexcept nogil:
    """Any vectors will cover, but random ones leave some masks short, and those cause most of the collisions.

    So each position takes the vector that the shortest masks keep. A mask weighs half as much for each position that
    it is ahead, and the transform gives each vector the weight that it is not kept by, less the rest.
    Returns false if memory ran out.
    """
    cdef int dimension = self.coverer.dimension
    cdef int64_t i, v, best, shortest, n_cells = 1LL << dimension
    cdef int64_t n_vectors = ceil_div(self.coverer.family.padding.n_rows, self.coverer.n_parts)
    cdef int64_t* lengths = NULL
    cdef uint64_t* cells = NULL
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &lengths, n_cells, sizeof(int64_t))
    plan_array(&scratch, &cells, n_cells, sizeof(uint64_t))
    if not allocate_zeroed_scratch(&scratch, 1):
        return False
    for i in range(min(n_vectors, <int64_t>CHOSEN_VECTORS)):
        shortest, best, cells[0] = i, 1, 0
        for v in range(1, n_cells):
            shortest = min(shortest, lengths[v])
        for v in range(1, n_cells):
            cells[v] = 1ULL << HEAVIEST_LEAD >> min(lengths[v] - shortest, <int64_t>HEAVIEST_LEAD)
        walsh_hadamard(cells, n_cells, dimension)
        for v in range(2, n_cells):
            best = v if <int64_t>cells[v] < <int64_t>cells[best] else best
        self.vectors[i] = <uint16_t>best
        for v in range(1, n_cells):
            lengths[v] += count_bits(v & best) & 1
    release(scratch.block)
    return True


cdef Family* new_unpadded_family(const Recipe* recipe, int64_t n_positions, uint64_t seed,
                                 bint for_masks) noexcept nogil:
    """NULL if memory ran out."""
    cdef RunCoverer* self = <RunCoverer*>allocate_zeroed(1, sizeof(RunCoverer))
    if self == NULL:
        return NULL
    cdef Family* family = &self.coverer.family
    family.padding.n_rows, family.seed, family.n_tables = n_positions, seed, recipe.n_tables
    if recipe.kind == BY_COVERING:
        set_up_covering(&self.coverer, recipe.radius, recipe.b, 1)
        self.coverer.has_no_zero_vector = True
        if for_masks and not choose_vectors(self):
            release(self)
            return NULL
    elif recipe.kind == BY_DEALING:
        set_up_dealing(family, recipe.b)
    else:
        set_up_ranking(family, recipe.n_minima)
    return family


cdef int64_t tables_in_group(const Family* family) noexcept nogil:
    """For hash_positions, a round starts at a multiple of this."""
    return family.group


cdef int64_t begin_unpadded_round(Family* family, int64_t first_table, int64_t n_tables) noexcept nogil:
    """Returns the words of room that hash_positions needs."""
    family.first_table, family.round_tables = first_table, n_tables
    return n_tables + 2 * cells_in_round(family)


cdef void hash_positions(const Family* family, const int32_t* positions, int64_t n, uint64_t* room) noexcept nogil:
    """Write the set's key in each table of the round to the start of `room`."""
    cdef uint64_t* cells = room + family.round_tables
    cdef MemberScratch scratch = MemberScratch(NULL, cells, cells + cells_in_round(family))
    cdef Member member
    member.count, member.rows = n, positions
    member.keys[STORED], member.keys[QUERY] = room, NULL
    family.hash_member(family, &member, &scratch)


cdef Span span_of_mask(const Family* family, int64_t table) noexcept nogil:
    """The mask keeps no other positions.

    A covering holds for any partition. Here a part is a run of positions, so that a key takes only a word or two.
    The caller should have shuffled the positions.
    """
    cdef int64_t n = family.padding.n_rows
    if family.hash_member != hash_by_covering:
        return Span(0, n)
    cdef int64_t part = table // family.group, n_parts = (<const Coverer*>family).n_parts
    return Span(part * n // n_parts, (part + 1) * n // n_parts)


cdef void write_mask(const Family* family, int64_t table, uint64_t* words) noexcept nogil:
    """Write the words that the mask's span touches."""
    cdef Span span = span_of_mask(family, table)
    cdef int64_t position, first_word = span.first // 64
    cdef uint64_t vector, is_kept
    memset(words, 0, (ceil_div(span.end, 64) - first_word) * sizeof(uint64_t))
    for position in range(span.first, span.end):
        if family.hash_member == hash_by_covering:
            vector = (<const RunCoverer*>family).vectors[(position - span.first) % CHOSEN_VECTORS]
            is_kept = count_bits(vector & (1 + table % family.group)) & 1
        else:
            is_kept = is_dealt_to(family, table, position)
        words[position // 64 - first_word] |= is_kept << position % 64
