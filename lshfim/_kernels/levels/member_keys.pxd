from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport Buffer, Control, Status
from lshfim._kernels.counting cimport Index
from lshfim._kernels.data cimport Sets


# The keys of some itemsets, for one round of tables at a time. It starts as all zeros but for `family`.
cdef struct Keys:
    Family* family
    Member* members  # the caller may drop some between rounds
    int64_t n_members
    int64_t reads
    Buffer member_buffer, rows, keys, scratch

cdef bint add_member(Keys* keys, const int32_t* items, int64_t size, int64_t count, bint is_stored,
                     bint is_query) noexcept nogil
cdef Status read_members(Keys* keys, const Index* index, Control* control) noexcept nogil
cdef Status hash_round(Keys* keys, int64_t first_table, int64_t n_tables, Control* control) noexcept nogil
cdef void release_keys(Keys* keys) noexcept nogil
cdef Status hash_sets(Family* family, const Index* index, const Sets* sets, uint64_t* stored, uint64_t* query,
                      Control* control) noexcept nogil
