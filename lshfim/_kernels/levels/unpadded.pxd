from libc.stdint cimport int32_t, int64_t, uint64_t


cdef enum FamilyKind:
    NO_FAMILY
    BY_COVERING
    BY_DEALING
    BY_MINIMA

# A family's parameters.
cdef struct Recipe:
    FamilyKind kind
    int64_t n_tables
    int64_t b  # the parts of a covering, or the tables of a deal
    int64_t radius  # of a covering
    int64_t n_minima  # in one key

# The positions from `first` up to `end`.
cdef struct Span:
    int64_t first
    int64_t end

cdef Family* new_unpadded_family(const Recipe* recipe, int64_t n_positions, uint64_t seed,
                                 bint for_masks) noexcept nogil
cdef int64_t tables_in_group(const Family* family) noexcept nogil
cdef int64_t begin_unpadded_round(Family* family, int64_t first_table, int64_t n_tables) noexcept nogil
cdef void hash_positions(const Family* family, const int32_t* positions, int64_t n, uint64_t* room) noexcept nogil
cdef Span span_of_mask(const Family* family, int64_t table) noexcept nogil
cdef void write_mask(const Family* family, int64_t table, uint64_t* words) noexcept nogil
