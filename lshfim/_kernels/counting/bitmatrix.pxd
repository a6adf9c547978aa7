from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.data cimport Database, Rows


# Bit r of column c, at bits[c * stride + r // 64], is set if row r holds the item whose column_of[item] is c.
# Items whose column_of is negative, down to -SPARE_COLUMNS, are left out.
cdef struct Matrix:
    uint64_t* bits
    int64_t stride
    int64_t n_columns
    const int32_t* column_of

cdef enum:
    SPARE_COLUMNS = 16

cdef Status fill_matrix(const Matrix* matrix, const Rows* rows, const int32_t* picks, int64_t n_rows,
                        Control* control) noexcept nogil


cdef inline int64_t spread_stride(int64_t words) noexcept nogil:
    """The stride for columns of this many words.

    For long ones it is an odd number of cache lines, or the same word of every column would fall in one cache set.
    """
    return words if words < 64 else (words + 7) // 16 * 16 + 8


cdef inline const uint64_t* column_of_item(const Matrix* matrix, int32_t item) noexcept nogil:
    return matrix.bits + matrix.column_of[item] * matrix.stride


cdef inline int32_t left_out(int64_t item) noexcept nogil:
    """The column of an item that is left out. There are several, since updates to one word wait for each other."""
    return <int32_t>(-1 - item % SPARE_COLUMNS)


cdef inline void leave_all_out(int32_t* column_of, int64_t n_items) noexcept nogil:
    cdef int64_t item
    for item in range(n_items):
        column_of[item] = left_out(item)


cdef class BitMatrix:
    cdef Matrix matrix
    cdef Database database
    cdef readonly object column_of


cdef inline void flip_marks(uint64_t* marks, const int32_t* rows, int64_t n) noexcept nogil:
    cdef int32_t row
    for row in rows[:n]:
        marks[row >> 6] ^= 1ULL << (row & 63)
