from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t


# Each operation is described in the header.
cdef extern from "simd/simd_table.h" nogil:
    enum:
        SLACK "FIM_SLACK"
        SHORT_ROW "FIM_SHORT_ROW"
        TEXT_SLACK "FIM_TEXT_SLACK"
        BITS_SLACK "FIM_BITS_SLACK"
        LANES "FIM_LANES"
        LOW_PLANES "FIM_LOW_PLANES"
        SUBSET_ITEMS "FIM_SUBSET_ITEMS"
        SUBSET_SIZE "FIM_SUBSET_SIZE"
        TILE "FIM_TILE"

    ctypedef struct ByteFacts "fim_byte_facts":
        int64_t n_line_feeds
        bint is_ascii, has_nul, has_return

    ctypedef struct Simd "fim_simd":
        const char* name
        int64_t (*popcount)(const uint64_t* a, int64_t words) noexcept nogil
        int64_t (*and_count)(const uint64_t* a, const uint64_t* b, int64_t words) noexcept nogil
        int64_t (*and_store)(const uint64_t* a, const uint64_t* b, uint64_t* out, int64_t words) noexcept nogil
        void (*count_many)(const uint64_t* base, const uint64_t** columns, int64_t n, int64_t words,
                           const uint64_t* shifts, int64_t* counts) noexcept nogil
        void (*keep_many)(const uint64_t* base, const uint64_t** columns, int64_t n, int64_t words,
                          const uint64_t* shifts, int64_t* counts, int64_t low, int64_t high,
                          uint64_t* out) noexcept nogil
        void (*transpose)(uint64_t* blocks) noexcept nogil
        void (*frequent_bits)(const uint64_t* rows, const int32_t* picks, int64_t n, const uint64_t* starts,
                              int n_planes, uint64_t* out) noexcept nogil
        int64_t (*list_bits)(const uint64_t* bits, int64_t words, int32_t* out) noexcept nogil
        int64_t (*gather_rows)(const int32_t* stream, const uint32_t* starts, int64_t n, int32_t* out) noexcept nogil
        int64_t (*sort_row)(const int32_t* values, int64_t n, int32_t* out) noexcept nogil
        void (*insert_sorted)(const int32_t* ascending, int64_t n, int32_t item, int32_t* out,
                              int32_t* copy) noexcept nogil
        void (*write_subsets)(const int32_t* base, int64_t n_base, const int32_t* optional, int64_t n_optional,
                              int64_t count, int32_t* ids, int64_t* offsets, int64_t* counts,
                              int64_t at) noexcept nogil
        int32_t (*list_ends)(const uint8_t* text, int32_t size, uint8_t a, uint8_t b, int32_t usual, int32_t* cell_ends,
                             int32_t* row_ends) noexcept nogil
        int32_t (*pick_ends)(const uint8_t* text, int32_t size, uint8_t sep, const int32_t* picks, int32_t n_picks,
                             int32_t* out) noexcept nogil
        void (*pack_flags)(const uint8_t* flags, int64_t words, uint64_t* out) noexcept nogil
        ByteFacts (*inspect_bytes)(const uint8_t* text, int64_t size) noexcept nogil
        int64_t (*scan_tile)(const uint64_t* tile, int64_t words, const uint64_t* queries, int64_t stride, int64_t n,
                             int64_t radius, int32_t* found, uint64_t* distances) noexcept nogil
        void (*hash_tile)(const uint64_t* tile, int64_t words, const uint64_t* mask, const uint64_t* salts,
                          uint32_t* keys) noexcept nogil

cdef const Simd* active_simd() noexcept nogil
