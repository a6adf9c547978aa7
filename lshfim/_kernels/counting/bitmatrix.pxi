"""From sparse rows to one bit vector an item."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    ceil_div,
    int32s,
    lowest_bit,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows

import numpy as np


cdef enum:
    TASK_ROWS = 4096
    LINE_WORDS = 8
    STAGE_WORDS = 8192
    ROWS_AHEAD = 8


cdef inline void stage_row(uint64_t* words, const int32_t* column_of, const int32_t* items, int64_t n_items,
                           uint64_t bit) noexcept nogil:
    """Items that are left out land on the spare words before the first column, which saves a branch."""
    cdef int64_t a, b, c, d, at = 0
    while at + 4 <= n_items:
        a, b, c, d = column_of[items[at]], column_of[items[at + 1]], column_of[items[at + 2]], column_of[items[at + 3]]
        words[a] |= bit
        words[b] |= bit
        words[c] |= bit
        words[d] |= bit
        at += 4
    for at in range(at, n_items):
        words[column_of[items[at]]] |= bit


cdef void fill_tile(const Matrix* matrix, const Rows* rows, const int32_t* picks, int64_t first_row,
                    int64_t end_row) noexcept nogil:
    """Write rows [first_row, end_row) as bits 0, 1, ... of each column.

    With `picks`, row i is the database's row picks[i], or an empty one where that is -1.
    """
    cdef uint64_t[STAGE_WORDS] stage
    cdef const int64_t* indptr = rows.indptr
    cdef int64_t line, first, word, i, row, at, column, n_columns = matrix.n_columns, stride = matrix.stride
    cdef int64_t n_rows = end_row - first_row, words = ceil_div(n_rows, 64)
    # Far-apart columns are slow to touch. Where a cache line of each fits the stage, they are built there.
    cdef int64_t width = SPARE_COLUMNS + n_columns
    cdef bint staged = width * LINE_WORDS <= STAGE_WORDS
    for column in range(0 if staged else n_columns):
        memset(matrix.bits + column * stride, 0, words * sizeof(uint64_t))
    for line in range(ceil_div(words, LINE_WORDS)):
        first = line * LINE_WORDS
        memset(stage, 0, staged * width * LINE_WORDS * sizeof(uint64_t))
        for i in range(first * 64, min((first + LINE_WORDS) * 64, n_rows)):
            row = first_row + i
            if picks != NULL:
                if i + 2 * ROWS_AHEAD < n_rows:
                    prefetch(indptr + max(picks[row + 2 * ROWS_AHEAD], 0))
                    prefetch(rows.indices + indptr[max(picks[row + ROWS_AHEAD], 0)])
                row = picks[row]
                if row < 0:
                    continue
            if staged:
                stage_row(&stage[(i >> 6) % LINE_WORDS * width + SPARE_COLUMNS], matrix.column_of,
                          rows.indices + indptr[row], indptr[row + 1] - indptr[row], 1ULL << (i & 63))
                continue
            for at in range(indptr[row], indptr[row + 1]):
                column = matrix.column_of[rows.indices[at]]
                if column >= 0:
                    matrix.bits[column * stride + (i >> 6)] |= 1ULL << (i & 63)
        for column in range(n_columns if staged else 0):
            for word in range(min(<int64_t>LINE_WORDS, words - first)):
                matrix.bits[column * stride + first + word] = stage[word * width + SPARE_COLUMNS + column]


cdef struct Filling:
    const Matrix* matrix
    const Rows* rows
    const int32_t* picks
    int64_t n_rows


cdef Status fill_task(void* context, int64_t task, int worker) noexcept nogil:
    cdef Filling* job = <Filling*>context
    cdef Matrix tile = job.matrix[0]
    tile.bits += task * (TASK_ROWS // 64)
    fill_tile(&tile, job.rows, job.picks, task * TASK_ROWS, min((task + 1) * TASK_ROWS, job.n_rows))
    return OK


cdef Status fill_matrix(const Matrix* matrix, const Rows* rows, const int32_t* picks, int64_t n_rows,
                        Control* control) noexcept nogil:
    cdef Filling job = Filling(matrix, rows, picks, n_rows)
    cdef double cycles = n_rows * (4.0 * rows.indptr[rows.n_rows] / (rows.n_rows + 1) + matrix.n_columns / 32.0 + 30)
    return run_tasks(control, fill_task, &job, ceil_div(n_rows, TASK_ROWS), workers_for(control, cycles))


cdef inline uint64_t word_of_rows(const uint64_t* column, int64_t word, int64_t n_rows) noexcept nogil:
    return column[word] if n_rows - word * 64 >= 64 else column[word] & ((1ULL << (n_rows & 63)) - 1)


cdef Status rows_of_bits(const uint64_t* bits, int64_t stride, Rows* rows) noexcept nogil:
    """The other way: allocate and fill the arrays of `rows`, whose two sizes are set, from one column an item."""
    cdef int64_t item, word, row, words = ceil_div(rows.n_rows, 64)
    cdef uint64_t left
    cdef int placing
    rows.indptr = <int64_t*>allocate_zeroed(rows.n_rows + 2, sizeof(int64_t))
    rows.item_counts = <int64_t*>allocate_zeroed(rows.n_items, sizeof(int64_t))
    if rows.indptr == NULL or rows.item_counts == NULL:
        return NO_MEMORY
    for placing in range(2):  # a counting sort by row, a word of rows at a time so that its writes stay close
        for word in range(words):
            for item in range(rows.n_items):
                left = word_of_rows(bits + item * stride, word, rows.n_rows)
                while left:
                    row = word * 64 + lowest_bit(left)
                    left &= left - 1
                    if placing:
                        rows.indices[rows.indptr[row + 1]] = <int32_t>item
                        rows.item_counts[item] += 1
                    rows.indptr[row + 2 - placing] += 1
        if not placing:
            for row in range(rows.n_rows):
                rows.indptr[row + 2] += rows.indptr[row + 1]
            rows.indices = <int32_t*>allocate(rows.indptr[rows.n_rows + 1], sizeof(int32_t))
            if rows.indices == NULL:
                return NO_MEMORY
    return OK


cdef class BitMatrix:
    """The bit vectors of some distinct items, over all the rows of a database."""

    cdef Matrix matrix
    cdef readonly Database database
    cdef readonly object column_of

    def __cinit__(self, Database database not None, items, Run run not None):
        self.database, self.column_of = database, number_columns(items, database.rows.n_items)
        self.matrix = Matrix(NULL, spread_stride(ceil_div(database.rows.n_rows, 64)), len(items),
                             int32s(self.column_of, 0))
        self.matrix.bits = <uint64_t*>allocate(self.matrix.n_columns * self.matrix.stride, sizeof(uint64_t))
        cdef Control* control = run.begin()
        cdef Status status = NO_MEMORY
        if self.matrix.bits != NULL:
            with nogil:
                status = fill_matrix(&self.matrix, &database.rows, NULL, database.rows.n_rows, control)
        run.check(status)

    def __dealloc__(self):
        release(self.matrix.bits)


def number_columns(items, n_items):
    """The column_of that gives these items the columns 0, 1, ..."""
    column_of = np.empty(n_items, np.int32)
    leave_all_out(int32s(column_of, 0), n_items)
    column_of[items] = np.arange(len(items), dtype=np.int32)
    return column_of
