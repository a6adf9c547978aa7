from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Sets
from lshfim._kernels.search cimport Arena


# The first sets, in the order of ties, among those offered. All have one count and one size.
cdef struct Ties:
    int64_t count
    int64_t size
    int64_t n_wanted
    const int64_t* item_counts  # or other keys below 2^31 that order the items
    int64_t last_first_key  # no set whose first item has a higher key can get in
    int64_t n_offered
    int64_t n
    int64_t* keys  # of each set, ascending
    int64_t** heap  # of the sets, with the last in the order on top

cdef bint open_ties(Ties* ties, int64_t count, int64_t size, int64_t n_wanted,
                    const int64_t* item_counts) noexcept nogil
cdef Status offer_ties(Ties* ties, const Path* path, Arena* scratch, Control* control) noexcept nogil
cdef Status append_ties(Ties* ties, Sets* sets, Control* control) noexcept nogil
cdef void close_ties(Ties* ties) noexcept nogil


cdef inline int64_t key_of(const Ties* ties, int32_t item) noexcept nogil:
    return ties.item_counts[item] << 32 | item
