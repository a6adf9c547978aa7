from libc.stdint cimport int32_t

from lshfim._kernels.counting cimport Index
from lshfim._kernels.search cimport Worker


cdef enum:
    REMEMBERED_ITEMS = 6
    REMEMBERED_SETS = 1 << 13

cdef struct Remembered:
    int32_t size
    int32_t count
    int32_t[REMEMBERED_ITEMS] item_ids

# One thread's means to count parts. Rules share parts, so the latest counts are kept.
cdef struct PartCounter:
    const Index* index
    Remembered* remembered  # made when first needed; the owner releases it

cdef double find_better_part(PartCounter* counter, Worker* worker, Measure measure, const Rule* rule,
                             const int32_t* antecedent) noexcept nogil
