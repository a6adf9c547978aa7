from libc.stdint cimport int32_t, int64_t, uint8_t


cdef enum:
    DEFAULT_MAX_SETS = 20_000_000  # of a result: about a gigabyte in columns

# Itemsets in columns: set i is item_ids[offsets[i]:offsets[i + 1]].
cdef struct Sets:
    int64_t n
    int64_t* offsets
    int32_t* item_ids
    int64_t* counts

cdef Sets view_sets(object offsets, object item_ids, int64_t n_items) except *
cdef void sort_ids(int32_t* ids, int64_t n) noexcept nogil
cdef bint allocate_sets(Sets* sets, int64_t n, int64_t n_entries) noexcept nogil
cdef void release_sets(Sets* sets) noexcept nogil
cdef void drop_ruled_out(Sets* sets, const uint8_t* ruled_out) noexcept nogil
cdef tuple adopt_sets(Sets* sets)
