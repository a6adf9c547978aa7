"""From sparse rows to a bit matrix, which has one bit vector, or column, for each item.

A tile is the part of the matrix that holds some neighbouring rows.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    LINE_WORDS,
    NO_MEMORY,
    OK,
    Control,
    Run,
    Scratch,
    Status,
    allocate,
    allocate_scratch,
    ceil_div,
    for_worker,
    int32s,
    new_scratch,
    plan_array,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Database, Rows

import numpy as np


cdef enum:
    FILLED_TASK_ROWS = 4096
    STAGE_WORDS = 8192
    PICKS_AHEAD = 8
    WIDE_COLUMNS = 2048  # a task's part of so many columns outgrows the cache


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


cdef inline int64_t picked_row(const Rows* rows, const int32_t* picks, int64_t at, int64_t end) noexcept nogil:
    """The database's row for row `at` of the matrix, or -1. It starts to fetch the rows that come next."""
    if picks == NULL:
        return at
    if at + 2 * PICKS_AHEAD < end:
        prefetch(rows.indptr + max(picks[at + 2 * PICKS_AHEAD], 0))
        prefetch(rows.indices + rows.indptr[max(picks[at + PICKS_AHEAD], 0)])
    return picks[at]


cdef void fill_directly(const Matrix* matrix, const Rows* rows, const int32_t* picks, int64_t first_row,
                        int64_t end_row) noexcept nogil:
    cdef const int64_t* indptr = rows.indptr
    cdef int64_t i, row, at, column, stride = matrix.stride, n_rows = end_row - first_row
    for column in range(matrix.n_columns):
        memset(matrix.bits + column * stride, 0, ceil_div(n_rows, 64) * sizeof(uint64_t))
    for i in range(n_rows):
        row = picked_row(rows, picks, first_row + i, end_row)
        if row < 0:
            continue
        for at in range(indptr[row], indptr[row + 1]):
            column = matrix.column_of[rows.indices[at]]
            if column >= 0:
                matrix.bits[column * stride + (i >> 6)] |= 1ULL << (i & 63)


cdef void fill_through_stage(const Matrix* matrix, const Rows* rows, const int32_t* picks, int64_t first_row,
                             int64_t end_row) noexcept nogil:
    """Columns lie far apart, and so are slow to touch. One cache line of each is built in a small array, the stage."""
    cdef uint64_t[STAGE_WORDS] stage  # word after word, each with the spare columns and then the real ones
    cdef const int64_t* indptr = rows.indptr
    cdef int64_t line, first, word, i, row, column, n_columns = matrix.n_columns, stride = matrix.stride
    cdef int64_t n_rows = end_row - first_row, words = ceil_div(n_rows, 64), width = SPARE_COLUMNS + n_columns
    for line in range(ceil_div(words, LINE_WORDS)):
        first = line * LINE_WORDS
        memset(stage, 0, width * LINE_WORDS * sizeof(uint64_t))
        for i in range(first * 64, min((first + LINE_WORDS) * 64, n_rows)):
            row = picked_row(rows, picks, first_row + i, end_row)
            if row < 0:
                continue
            stage_row(&stage[(i >> 6) % LINE_WORDS * width + SPARE_COLUMNS], matrix.column_of,
                      rows.indices + indptr[row], indptr[row + 1] - indptr[row], 1ULL << (i & 63))
        for column in range(n_columns):
            for word in range(min(<int64_t>LINE_WORDS, words - first)):
                matrix.bits[column * stride + first + word] = stage[word * width + SPARE_COLUMNS + column]


cdef void fill_tile(const Matrix* matrix, const Rows* rows, const int32_t* picks, int64_t first_row,
                    int64_t end_row) noexcept nogil:
    """Write rows [first_row, end_row) as bits 0, 1, ... of each column.

    With `picks`, row i is the database's row picks[i], or an empty one where that is -1.
    """
    if (SPARE_COLUMNS + matrix.n_columns) * LINE_WORDS <= STAGE_WORDS:
        fill_through_stage(matrix, rows, picks, first_row, end_row)
    else:
        fill_directly(matrix, rows, picks, first_row, end_row)


cdef struct Filling:
    const Matrix* matrix
    const Rows* rows
    const int32_t* picks
    int64_t n_rows
    Scratch scratch
    uint8_t* planes  # for fill_word: eight runs of a byte for each item


cdef Status fill_task(void* context, int64_t task, int worker) noexcept nogil:
    cdef Filling* job = <Filling*>context
    cdef Matrix tile = job.matrix[0]
    tile.bits += task * (FILLED_TASK_ROWS // 64)
    cdef int64_t first_row = task * FILLED_TASK_ROWS
    fill_tile(&tile, job.rows, job.picks, first_row, min(first_row + FILLED_TASK_ROWS, job.n_rows))
    return OK


cdef Status fill_word(void* context, int64_t word, int worker) noexcept nogil:
    """Write one word of every column. Eight rows at a time set their bits in a byte for each item, in the cache."""
    cdef const Filling* job = <Filling*>context
    cdef const Rows* rows = job.rows
    cdef const Matrix* matrix = job.matrix
    cdef uint8_t* planes = <uint8_t*>memset(for_worker(&job.scratch, job.planes, worker), 0, 8 * rows.n_items)
    cdef uint8_t* plane
    cdef uint8_t bit
    cdef uint64_t bits
    cdef int64_t i, row, item, n_items = rows.n_items
    for i in range(min(job.n_rows - 64 * word, 64)):
        row = picked_row(rows, job.picks, 64 * word + i, job.n_rows)
        if row < 0:
            continue
        plane, bit = planes + i // 8 * n_items, 1 << i % 8
        for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
            plane[item] |= bit
    for item in range(n_items):
        if matrix.column_of[item] < 0:
            continue
        bits = 0
        for i in range(8):
            bits |= <uint64_t>planes[i * n_items + item] << 8 * i
        matrix.bits[matrix.column_of[item] * matrix.stride + word] = bits
    return OK


cdef Status fill_matrix(const Matrix* matrix, const Rows* rows, const int32_t* picks, int64_t n_rows,
                        Control* control) noexcept nogil:
    cdef Filling job = Filling(matrix, rows, picks, n_rows, new_scratch(), NULL)
    cdef double row_length = <double>rows.indptr[rows.n_rows] / (rows.n_rows + 1)
    cdef int n_workers = workers_for(control, n_rows * (4 * row_length + matrix.n_columns / 32.0 + 30))
    if matrix.n_columns < WIDE_COLUMNS or 32 * row_length < rows.n_items:
        return run_tasks(control, fill_task, &job, ceil_div(n_rows, FILLED_TASK_ROWS), n_workers)
    n_workers = <int>min(<int64_t>n_workers, n_rows // 64 + 1)
    plan_array(&job.scratch, &job.planes, 8 * rows.n_items, 1)
    if not allocate_scratch(&job.scratch, n_workers):
        return NO_MEMORY
    cdef Status status = run_tasks(control, fill_word, &job, ceil_div(n_rows, 64), n_workers)
    release(job.scratch.block)
    return status


cdef class BitMatrix:
    """The bit vectors of some distinct items, over all the rows of a database."""

    def __cinit__(self, Database database not None, items, Run run not None):
        self.database, self.column_of = database, number_columns(items, database.rows.n_items)
        self.matrix = Matrix(NULL, spread_stride(ceil_div(database.rows.n_rows, 64)), len(items),
                             int32s(self.column_of, 0))
        self.matrix.bits = <uint64_t*>allocate(self.matrix.n_columns * self.matrix.stride, sizeof(uint64_t))
        if self.matrix.bits == NULL:
            run.check(NO_MEMORY)
        cdef Control* control = run.begin()
        cdef Status status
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
