"""From one bit vector an item to sparse rows, by a counting sort.

Both of its passes take the 64 rows of one word at a time, so that their writes stay close together.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, allocate, allocate_zeroed, ceil_div, lowest_bit
from lshfim._kernels.data cimport Rows


cdef inline uint64_t word_of_rows(const uint64_t* column, int64_t word, int64_t n_rows) noexcept nogil:
    return column[word] if n_rows - word * 64 >= 64 else column[word] & ((1ULL << (n_rows & 63)) - 1)


cdef void count_row_sizes(const uint64_t* bits, int64_t stride, const Rows* rows, int64_t* sizes) noexcept nogil:
    cdef int64_t item, word
    cdef uint64_t left
    for word in range(ceil_div(rows.n_rows, 64)):
        for item in range(rows.n_items):
            left = word_of_rows(bits + item * stride, word, rows.n_rows)
            while left:
                sizes[word * 64 + lowest_bit(left)] += 1
                left &= left - 1


cdef void place_items(const uint64_t* bits, int64_t stride, Rows* rows, int64_t* cursors) noexcept nogil:
    """Each row's cursor moves from the row's start to its end."""
    cdef int64_t item, word, row
    cdef uint64_t left
    for word in range(ceil_div(rows.n_rows, 64)):
        for item in range(rows.n_items):
            left = word_of_rows(bits + item * stride, word, rows.n_rows)
            while left:
                row = word * 64 + lowest_bit(left)
                left &= left - 1
                rows.indices[cursors[row]] = <int32_t>item
                cursors[row] += 1
                rows.item_counts[item] += 1


cdef Status rows_of_bits(const uint64_t* bits, int64_t stride, Rows* rows) noexcept nogil:
    """Allocate and fill the arrays of `rows`, whose n_rows and n_items are set. Item i has bits[i * stride:]."""
    cdef int64_t row
    rows.indptr = <int64_t*>allocate_zeroed(rows.n_rows + 2, sizeof(int64_t))
    rows.item_counts = <int64_t*>allocate_zeroed(rows.n_items, sizeof(int64_t))
    if rows.indptr == NULL or rows.item_counts == NULL:
        return NO_MEMORY
    # Row r is counted in indptr[r + 2], so after the sums indptr[r + 1] is where it starts.
    count_row_sizes(bits, stride, rows, rows.indptr + 2)
    for row in range(rows.n_rows):
        rows.indptr[row + 2] += rows.indptr[row + 1]
    rows.indices = <int32_t*>allocate(rows.indptr[rows.n_rows + 1], sizeof(int32_t))
    if rows.indices == NULL:
        return NO_MEMORY
    place_items(bits, stride, rows, rows.indptr + 1)
    return OK
