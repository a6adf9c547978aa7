# lshfim's C API for Cython. lshfim.h has each function's contract. Call import_lshfim() once, at module level.

from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "lshfim.h":
    ctypedef int32_t lshfim_status
    ctypedef struct lshfim_db

    int import_lshfim() except -1
    lshfim_status lshfim_db_borrow(object transactions, lshfim_db** db)

cdef extern from "lshfim.h" nogil:
    enum:
        LSHFIM_API_VERSION

    enum:
        LSHFIM_OK
        LSHFIM_NO_MEMORY
        LSHFIM_STOPPED
        LSHFIM_BAD_ARGUMENT
        LSHFIM_TOO_MANY
        LSHFIM_TOO_LARGE
        LSHFIM_BAD_OFFSETS
        LSHFIM_BAD_ITEM
        LSHFIM_BAD_OPTION
        LSHFIM_BAD_STRUCT_SIZE

    enum:
        LSHFIM_FREQUENT
        LSHFIM_CLOSED
        LSHFIM_MAXIMAL
        LSHFIM_GENERATORS

    enum:
        LSHFIM_BY_COUNT
        LSHFIM_BY_ALL_CONFIDENCE

    enum:
        LSHFIM_BIT_SAMPLING
        LSHFIM_MINWISE
        LSHFIM_COVERING

    enum:
        LSHFIM_OF_ITEMS
        LSHFIM_OF_TRANSACTIONS

    enum:
        LSHFIM_JACCARD
        LSHFIM_COSINE
        LSHFIM_ALL_CONFIDENCE

    enum:
        LSHFIM_JOIN_AUTO
        LSHFIM_JOIN_DIRECT
        LSHFIM_JOIN_COVERING
        LSHFIM_JOIN_HAMMING
        LSHFIM_JOIN_MINHASH

    ctypedef struct lshfim_mine_options:
        size_t size
        double min_support
        int64_t min_count
        int64_t top_k
        int64_t min_len
        int64_t max_len
        int64_t max_itemsets
        int64_t batch_size
        const int32_t* include_ "include"  # `include` is a keyword of Cython
        int64_t n_include
        const int32_t* exclude
        int64_t n_exclude
        int32_t target
        int32_t n_threads
        int (*should_stop)(void* context) noexcept nogil
        double min_all_confidence
        int64_t by

    ctypedef struct lshfim_batch:
        size_t size
        int64_t n_itemsets
        const int64_t* offsets
        const int32_t* item_ids
        const int64_t* counts

    ctypedef int (*lshfim_batch_callback)(const lshfim_batch* batch, void* context) noexcept nogil

    ctypedef struct lshfim_hash_options:
        size_t size
        uint64_t seed
        int64_t max_count
        int64_t n_tables
        int64_t k
        int64_t radius
        int64_t b
        int32_t t
        int32_t family

    ctypedef struct lshfim_similar_options:
        size_t size
        double min_similarity
        int64_t min_count
        double delta
        uint64_t seed
        int64_t max_pairs
        int64_t batch_size
        int32_t of
        int32_t measure
        int32_t method
        int32_t n_threads
        int (*should_stop)(void* context) noexcept nogil

    ctypedef struct lshfim_pair_batch:
        size_t size
        int64_t n_pairs
        const int32_t* first
        const int32_t* second
        const int64_t* counts
        const double* similarities

    ctypedef int (*lshfim_pair_callback)(const lshfim_pair_batch* batch, void* context) noexcept nogil

    const char* lshfim_status_message(lshfim_status status)
    const char* lshfim_simd_name()
    lshfim_status lshfim_db_from_csr(int64_t n_rows, int64_t n_items, const int64_t* indptr, const int32_t* indices,
                                     int64_t n_indices, lshfim_db** db)
    lshfim_status lshfim_db_from_bits(int64_t n_rows, int64_t n_items, const uint64_t* bits, int64_t stride,
                                      lshfim_db** db)
    void lshfim_db_free(lshfim_db* db)
    int64_t lshfim_db_n_rows(const lshfim_db* db)
    int64_t lshfim_db_n_items(const lshfim_db* db)
    lshfim_status lshfim_count(const lshfim_db* db, int64_t n_itemsets, const int64_t* offsets, const int32_t* item_ids,
                               int64_t n_item_ids, int32_t n_threads, int64_t* counts)
    int64_t lshfim_popcount(const uint64_t* a, int64_t n_words)
    int64_t lshfim_and_popcount(const uint64_t* a, const uint64_t* b, int64_t n_words)
    lshfim_status lshfim_hash_tables(const lshfim_hash_options* options, int64_t* n_tables)
    lshfim_status lshfim_hash(const lshfim_db* db, const lshfim_hash_options* options, int64_t n_itemsets,
                              const int64_t* offsets, const int32_t* item_ids, int64_t n_item_ids,
                              uint64_t* stored_keys, uint64_t* query_keys)
    lshfim_status lshfim_mine(const lshfim_db* db, const lshfim_mine_options* options, lshfim_batch_callback callback,
                              void* context)
    lshfim_status lshfim_mine_similar(const lshfim_db* db, const lshfim_similar_options* options,
                                      lshfim_pair_callback callback, void* context)
