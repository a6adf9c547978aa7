from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport Buffer, Control, Status
from lshfim._kernels.counting cimport Matrix
from lshfim._kernels.data cimport Database, Rows


# What a family hashes: itemsets made of `items`, whose counts are at most `heaviest` on their side.
cdef struct Basis:
    const Rows* rows
    const int32_t* items  # may repeat
    int64_t n_items
    int64_t[2] heaviest
    uint64_t seed

# One itemset to hash, and where its keys go: one for each table of the round, on each side, or NULL to skip a side.
cdef struct Member:
    const int32_t* items
    int64_t size
    int64_t count
    const int32_t* rows  # its transactions, for a family that reads them whole
    uint64_t* keys[2]

cdef enum:
    FAMILY_BUFFERS = 5

# The start of each family's own struct. It is plain C so that the C API can make one without the GIL.
cdef struct Family:
    # Draws the round's positions and reads the sketch. It is NULL in a family that reads each itemset whole.
    Status (*prepare)(Family* family, Control* control) noexcept nogil
    # Writes the member's keys, and returns the transactions examined. Many threads call it at once.
    # The scratch has scratch_words, and four more for each table of the round.
    int64_t (*hash_member)(const Family* family, const Member* member, uint64_t* scratch) noexcept nogil
    const Rows* rows
    Padding padding
    uint64_t seed
    int64_t n_tables
    int64_t group  # tables are prepared in whole groups of this many
    double bits_a_group  # about how many rows of the sketch a group takes
    double cycles_a_group  # and how long one member's keys take
    int64_t first_table
    int64_t round_tables
    int64_t sketch_words
    int64_t scratch_words
    Matrix sketch
    Buffer picks
    Buffer sketch_bits
    Buffer buffers[FAMILY_BUFFERS]  # for the family's own use, and freed with it

cdef Status new_family(Family** family, size_t size, const Basis* basis, int64_t n_tables) noexcept nogil
cdef void release_family(Family* family) noexcept nogil
cdef int64_t tables_that_fit(const Family* family, int64_t wanted, int64_t n_members) noexcept nogil
cdef Status begin_round(Family* family, int64_t first_table, int64_t n_tables, Control* control) noexcept nogil
cdef int32_t* blank_picks(Family* family, int64_t n_bits) noexcept nogil
cdef Status read_sketch(Family* family, Control* control) noexcept nogil
cdef const uint64_t* sketch_of(const Family* family, const Member* member, uint64_t* scratch) noexcept nogil
cdef bint padded_bit(const Family* family, const Member* member, int64_t position, int side) noexcept nogil


cdef inline bint reads_whole(const Family* family) noexcept nogil:
    return family.prepare == NULL


cdef class Hasher:
    cdef Family* family
    cdef Basis basis
    cdef Database database
    cdef object items
    cdef int made(self, Status status) except -1
