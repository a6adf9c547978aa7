"""The table of functions that import_lshfim loads, and the texts that it gives."""

from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from lshfim.capi cimport (
    LSHFIM_API_VERSION,
    lshfim_batch_callback,
    lshfim_db,
    lshfim_hash_options,
    lshfim_mine_options,
    lshfim_pair_callback,
    lshfim_similar_options,
    lshfim_status,
)
from lshfim._kernels.simd cimport active_simd


cdef extern from "lshfim.h":
    const char* LSHFIM_API_CAPSULE
    ctypedef struct lshfim_api:
        uint32_t version
        const char* (*status_message)(lshfim_status) noexcept nogil
        const char* (*simd_name)() noexcept nogil
        lshfim_status (*db_from_csr)(int64_t, int64_t, const int64_t*, const int32_t*, int64_t,
                                     lshfim_db**) noexcept nogil
        lshfim_status (*db_from_bits)(int64_t, int64_t, const uint64_t*, int64_t, lshfim_db**) noexcept nogil
        lshfim_status (*db_borrow)(PyObject*, lshfim_db**) noexcept
        void (*db_free)(lshfim_db*) noexcept nogil
        int64_t (*db_n_rows)(const lshfim_db*) noexcept nogil
        int64_t (*db_n_items)(const lshfim_db*) noexcept nogil
        lshfim_status (*count)(const lshfim_db*, int64_t, const int64_t*, const int32_t*, int64_t, int32_t,
                               int64_t*) noexcept nogil
        int64_t (*popcount)(const uint64_t*, int64_t) noexcept nogil
        int64_t (*and_popcount)(const uint64_t*, const uint64_t*, int64_t) noexcept nogil
        lshfim_status (*hash_tables)(const lshfim_hash_options*, int64_t*) noexcept nogil
        lshfim_status (*hash)(const lshfim_db*, const lshfim_hash_options*, int64_t, const int64_t*, const int32_t*,
                              int64_t, uint64_t*, uint64_t*) noexcept nogil
        lshfim_status (*mine)(const lshfim_db*, const lshfim_mine_options*, lshfim_batch_callback, void*) noexcept nogil
        lshfim_status (*mine_similar)(const lshfim_db*, const lshfim_similar_options*, lshfim_pair_callback,
                                      void*) noexcept nogil

# The kernels' statuses have the header's first six values.
cdef const char* MESSAGES[10]
MESSAGES[:] = [
    "success",
    "out of memory",
    "a callback stopped the run",
    "a pointer is NULL, a size is out of range, or the object is no Transactions",
    "there are more results than max_itemsets or max_pairs; raise the threshold or the limit, or set max_len",
    "the job is past a limit of the library; raise the threshold or set max_len",
    "the offsets must rise from 0 to the number of ids",
    "an item id is negative, or not below the number of items",
    "an option is out of range, or contradicts another",
    "the struct's size field is not its sizeof, or it sets an option that this lshfim does not have",
]


cdef const char* status_message(lshfim_status status) noexcept nogil:
    return MESSAGES[status] if 0 <= status < 10 else <const char*>"unknown status"


cdef const char* simd_name() noexcept nogil:
    return active_simd().name


cdef lshfim_api table
table.version, table.status_message, table.simd_name = LSHFIM_API_VERSION, status_message, simd_name
table.db_from_csr, table.db_from_bits, table.db_borrow, table.db_free = db_from_csr, db_from_bits, db_borrow, db_free
table.db_n_rows, table.db_n_items, table.count, table.mine = db_n_rows, db_n_items, count, mine
table.popcount, table.and_popcount, table.hash_tables, table.hash = popcount, and_popcount, hash_tables, hash_itemsets
table.mine_similar = mine_similar
C_API = PyCapsule_New(&table, LSHFIM_API_CAPSULE, NULL)
