"""What the three LSH families share.

A family has many hash tables, and gives each member, which is an itemset, one key in each table. The tables are used
some at a time, in rounds. For each round the family reads just the transactions that those tables look at into a
small bit matrix, the sketch. An itemset's bits there are the AND of its items' bits.

Tables that would look at more than all the transactions need no sketch. Each itemset is then read once, whole, and
its keys are made from the list of its rows.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    ceil_div,
    release,
    room_for,
)
from lshfim._kernels.counting cimport Matrix, column_of_item, fill_matrix, leave_all_out, spread_stride
from lshfim._kernels.data cimport Database, Rows, ids_below

import numpy as np


cdef enum:
    FAMILY_BUFFERS = 5
    ROUND_KEYS = 1 << 19  # the most keys in a round, on each side and over all members
    ROUND_SKETCH_BITS = 1 << 26  # over all items
    ROUND_ROWS = 1 << 20

# One itemset to hash, and where its keys go: one for each table of the round, on each side, or NULL to skip a side.
cdef struct Member:
    const int32_t* items
    int64_t size
    int64_t count
    const int32_t* rows  # its transactions, for a family that reads them whole
    uint64_t* keys[N_SIDES]

# What one thread works in while it hashes a member. The keys are made from the cells.
cdef struct MemberScratch:
    uint64_t* bits  # sketch_words
    uint64_t* cells  # cells_in_round of them, for the member's real rows
    uint64_t* padded_cells  # as many, for a copy that one side's padding is added to

# The start of each family's own struct. It is plain C so that the C API can make one without the GIL.
cdef struct Family "fim_family":
    # Draws the round's positions and reads the sketch. It is NULL in a family that reads each itemset whole.
    Status (*prepare)(Family* family, Control* control) noexcept nogil
    # Writes the member's keys, and returns the transactions examined. Many threads call it at once.
    int64_t (*hash_member)(const Family* family, const Member* member, const MemberScratch* scratch) noexcept nogil
    const Rows* rows
    Padding padding
    uint64_t seed
    int64_t n_tables
    int64_t group  # tables are prepared in whole groups of this many
    int64_t cells_a_group  # how many cells of the MemberScratch a group needs
    double bits_a_group  # about how many rows of the sketch a group takes
    double cycles_a_group  # about how long one member's keys take for a group
    int64_t first_table  # of the round
    int64_t round_tables
    int64_t sketch_words  # in each column
    Matrix sketch
    Buffer picks  # the database's row for each row of the sketch, or -1
    Buffer sketch_bits
    Buffer buffers[FAMILY_BUFFERS]  # for the family's own use, and freed with it


cdef inline bint reads_whole(const Family* family) noexcept nogil:
    return family.prepare == NULL


cdef inline int64_t cells_in_round(const Family* family) noexcept nogil:
    return ceil_div(family.round_tables, family.group) * family.cells_a_group


cdef Status new_family(Family** family, size_t size, const Basis* basis, int64_t n_tables) noexcept nogil:
    """Zeroed memory of `size` bytes that starts with a Family. Call release_family whatever the status."""
    cdef int64_t i
    cdef int side
    if n_tables < 1:
        return BAD_INPUT
    for side in range(N_SIDES):
        if not 1 <= basis.max_counts[side] <= basis.rows.n_rows:
            return BAD_INPUT
    cdef Family* made = <Family*>allocate_zeroed(1, size)
    family[0] = made
    if made == NULL:
        return NO_MEMORY
    made.rows, made.padding.n_rows = basis.rows, basis.rows.n_rows
    for side in range(N_SIDES):
        made.padding.max_counts[side] = basis.max_counts[side]
    made.seed, made.n_tables, made.group = basis.seed, n_tables, 1
    cdef int32_t* column_of = <int32_t*>allocate(basis.rows.n_items, sizeof(int32_t))
    if column_of == NULL:
        return NO_MEMORY
    made.sketch.column_of = column_of
    leave_all_out(column_of, basis.rows.n_items)
    for i in range(basis.n_items):
        if column_of[basis.items[i]] < 0:
            column_of[basis.items[i]] = <int32_t>made.sketch.n_columns
            made.sketch.n_columns += 1
    return OK


cdef void release_family(Family* family) noexcept nogil:
    cdef int i
    if family == NULL:
        return
    for i in range(FAMILY_BUFFERS):
        release(family.buffers[i].data)
    release(family.picks.data)
    release(family.sketch_bits.data)
    release(family.sketch.column_of)
    release(family)


cdef int64_t tables_that_fit(const Family* family, int64_t wanted, int64_t n_members) noexcept nogil:
    """About `wanted` tables for a round, in whole groups, and fewer if their keys or their sketch would be large."""
    cdef int64_t rows = min(<int64_t>ROUND_ROWS, ROUND_SKETCH_BITS // (family.sketch.n_columns + 1))
    cdef int64_t n_groups = min(ceil_div(wanted, family.group), ROUND_KEYS // (n_members * family.group))
    if not reads_whole(family):
        n_groups = min(n_groups, <int64_t>(rows / family.bits_a_group))
    return family.group * max(n_groups, 1)


cdef Status begin_round(Family* family, int64_t first_table, int64_t n_tables, Control* control) noexcept nogil:
    family.first_table, family.round_tables = first_table, n_tables
    if reads_whole(family):
        return OK
    return family.prepare(family, control)


cdef int32_t* blank_picks(Family* family, int64_t n_bits) noexcept nogil:
    """Size the sketch for `n_bits` rows. Returns its picks, which are all -1, or NULL if memory ran out."""
    family.sketch_words = ceil_div(n_bits, 64)
    if room_for(&family.picks, family.sketch_words * 64, sizeof(int32_t)) == NULL:
        return NULL
    return <int32_t*>memset(family.picks.data, 0xff, family.sketch_words * 64 * sizeof(int32_t))


cdef Status read_sketch(Family* family, Control* control) noexcept nogil:
    cdef Matrix* sketch = &family.sketch
    sketch.stride = spread_stride(family.sketch_words)
    sketch.bits = <uint64_t*>room_for(&family.sketch_bits, sketch.n_columns * sketch.stride, sizeof(uint64_t))
    if sketch.bits == NULL:
        return NO_MEMORY
    return fill_matrix(sketch, family.rows, <int32_t*>family.picks.data, family.sketch_words * 64, control)


cdef const uint64_t* sketch_of(const Family* family, const Member* member, uint64_t* room) noexcept nogil:
    """The member's bits: a column of the sketch, or the AND of several, which is written to `room`."""
    cdef const uint64_t* bits = column_of_item(&family.sketch, member.items[0])
    cdef const uint64_t* column
    cdef int64_t i, word, words = family.sketch_words
    for i in range(1, member.size):
        column = column_of_item(&family.sketch, member.items[i])
        for word in range(words):
            room[word] = bits[word] & column[word]
        bits = room
    return bits


cdef bint padded_bit(const Family* family, const Member* member, int64_t position, int side) noexcept nogil:
    """One bit of the padded vector, straight from the database."""
    cdef int64_t i, at, held = 0
    if position >= family.padding.n_rows:
        return side_of(family.padding, position) == side and member.count < count_limit(family.padding, position)
    for i in range(member.size):
        for at in range(family.rows.indptr[position], family.rows.indptr[position + 1]):
            held += family.rows.indices[at] == member.items[i]
        if held <= i:
            return False
    return True


cdef class Hasher:
    """A Family for Python. Each family has a subclass, which takes its own parameters after these.

    `max_counts` has the largest count of the stored side and that of the query side.
    """

    cdef Family* family
    cdef Basis basis
    cdef Database database
    cdef object items

    def __cinit__(self, Database database not None, items, max_counts, uint64_t seed, *parameters):
        self.database, self.items = database, np.array(items, np.int32)
        self.basis.rows, self.basis.items = &database.rows, ids_below(self.items, database.rows.n_items)
        self.basis.n_items, self.basis.max_counts, self.basis.seed = len(items), max_counts, seed

    def __dealloc__(self):
        release_family(self.family)

    cdef int check_made(self, Status status) except -1:
        if status == BAD_INPUT:
            raise ValueError("the family's parameters are out of range")
        return Run(1).check(status)

    @property
    def reads_whole(self):
        return reads_whole(self.family)

    def padded(self, items, int64_t count, int side):
        """The padded vector that the hashes see of an itemset with this count."""
        cdef Member member
        member.items, member.size, member.count = ids_below(items, self.database.rows.n_items), len(items), count
        return np.array([padded_bit(self.family, &member, i, side) for i in range(padded_length(self.family.padding))])
