from libc.stdint cimport int32_t, int64_t


cdef enum:
    MAX_ROWS = 2147483647
    MAX_ITEMS = 2147483646

# Transactions as compressed sparse rows: row r is indices[indptr[r]:indptr[r + 1]], and each element is an entry.
# A row holds ids below n_items, each at most once, in any order.
cdef struct Rows:
    int64_t n_rows
    int64_t n_items
    int64_t* indptr
    int32_t* indices
    int64_t* item_counts

cdef bint rises_from_zero(const int64_t* offsets, int64_t n, int64_t end) noexcept nogil
cdef bint all_below(const int32_t* ids, int64_t n, int64_t limit) noexcept nogil
cdef const int32_t* ids_below(object array, int64_t limit) except NULL
cdef int64_t first_row_of_part(const Rows* rows, int64_t part, int64_t n_parts) noexcept nogil
cdef void release_rows(Rows* rows) noexcept nogil


cdef class Database:
    cdef Rows rows
    cdef readonly object indptr, indices, item_counts


cdef inline int64_t ranks_in_row(const Rows* rows, int64_t row, const int32_t* rank_of, int32_t* ranks) noexcept nogil:
    """Write the ranks of the row's items, without the negative ones, and return their number.

    The loop has no branch to mispredict, so it may write one more.
    """
    cdef int32_t rank, item
    cdef int64_t n = 0
    for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
        ranks[n] = rank = rank_of[item]
        n += rank >= 0
    return n
