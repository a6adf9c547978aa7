from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.data cimport Rows


# What a family hashes: itemsets made of `items`, whose counts are at most `max_counts` on their side.
cdef struct Basis:
    const Rows* rows
    const int32_t* items  # may repeat
    int64_t n_items
    int64_t[2] max_counts
    uint64_t seed

# Other modules only pass a Family on, so its fields are in lsh_family.pxi. Cython does not declare such a struct in C.
cdef extern from *:
    "struct fim_family;"

cdef struct Family "fim_family"

cdef void release_family(Family* family) noexcept nogil
