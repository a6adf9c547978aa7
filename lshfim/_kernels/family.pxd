from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.bitmatrix cimport Matrix
from lshfim._kernels.database cimport Database
from lshfim._kernels.memory cimport Buffer
from lshfim._kernels.padding cimport Padding
from lshfim._kernels.runtime cimport Control, Status


# One itemset to hash, and where its keys go: one for each table of the round, on each side.
cdef struct Member:
    const int32_t* items
    int64_t size
    int64_t count
    uint64_t* keys[2]


cdef class Family:
    cdef Database database
    cdef object column_of
    cdef Padding padding
    cdef uint64_t seed
    cdef readonly int64_t n_tables
    cdef int64_t group  # tables are prepared in whole groups of this many
    cdef double bits_a_group  # about how many rows of the sketch a group takes
    cdef double cycles_a_group  # and how long one member's keys take
    cdef int64_t first_table, round_tables
    cdef int64_t sketch_words, scratch_words
    cdef Matrix sketch
    cdef Buffer picks, sketch_bits

    cdef Status prepare(self, Control* control) noexcept nogil
    cdef int64_t hash_member(self, const Member* member, uint64_t* scratch) noexcept nogil

    cdef Status begin_round(self, int64_t first_table, int64_t n_tables, Control* control) noexcept nogil
    cdef int32_t* blank_picks(self, int64_t n_bits) noexcept nogil
    cdef Status read_sketch(self, Control* control) noexcept nogil
    cdef const uint64_t* sketch_of(self, const Member* member, uint64_t* scratch) noexcept nogil
    cdef bint padded_bit(self, const Member* member, int64_t position, int side) noexcept nogil
