"""Counting itemsets and bits."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim.capi cimport LSHFIM_BAD_ARGUMENT, lshfim_db, lshfim_status
from lshfim._kernels.base cimport OK, Control, control_init
from lshfim._kernels.counting cimport count_sets
from lshfim._kernels.data cimport Sets
from lshfim._kernels.simd cimport active_simd


cdef lshfim_status count(const lshfim_db* db, int64_t n, const int64_t* offsets, const int32_t* ids, int64_t n_ids,
                         int32_t n_threads, int64_t* counts) noexcept nogil:
    cdef Control control
    cdef Sets sets = Sets(n, <int64_t*>offsets, <int32_t*>ids, NULL)
    if db == NULL or n_threads < 0 or (counts == NULL and n):
        return LSHFIM_BAD_ARGUMENT
    cdef lshfim_status status = check_sets(n, offsets, ids, n_ids, rows_of(db).n_items)
    if status != OK:
        return status
    control_init(&control, n_threads)
    return count_sets(rows_of(db), NULL, &sets, counts, &control)


cdef int64_t popcount(const uint64_t* a, int64_t n_words) noexcept nogil:
    if n_words < 0 or (n_words and a == NULL):
        return -1
    return active_simd().popcount(a, n_words)


cdef int64_t and_popcount(const uint64_t* a, const uint64_t* b, int64_t n_words) noexcept nogil:
    if n_words < 0 or (n_words and (a == NULL or b == NULL)):
        return -1
    return active_simd().and_count(a, b, n_words)
