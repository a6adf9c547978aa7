"""The sparse rows of a matrix of flags, in either order of memory. The flags are packed into bits, and those listed.

A line is whichever of a row and a column is contiguous. Transposing 64 lines gives the bits of the other kind. The
rows' bits are kept, and the columns' are counted. All that follows reads the bits, so the matrix may be changing.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_LARGE,
    Control,
    Run,
    Scratch,
    Status,
    allocate,
    allocate_zeroed_scratch,
    ceil_div,
    count_bits,
    for_worker,
    int32s,
    int64s,
    lowest_bit,
    new_array,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport MAX_ITEMS, MAX_ROWS
from lshfim._kernels.simd cimport BITS_SLACK, LANES, Simd, active_simd

import numpy as np


cdef enum:
    PATCH_WORDS = 64  # of each line, in one task
    PATCH_LINES = 512  # at least. If they are columns, their bits fill a cache line of each row.
    LISTED_WORDS = 1 << 14  # in one task, unless a row has more

cdef struct Flags:
    const uint8_t* cells
    int64_t n_lines, line_cells, stride
    bint has_lines_for_rows
    int64_t lines_a_patch, patches_a_line

    const Simd* simd
    Scratch scratch
    int32_t* column_counts  # of each worker; NULL if they are not wanted
    uint64_t* bits
    int64_t n_rows, row_words, rows_a_task
    int64_t* indptr
    int32_t* indices


cdef inline void pack_line(const Flags* job, int64_t line, int64_t first, int64_t n, uint64_t* out) noexcept nogil:
    """Pack n cells from `first` on. The last word may read into the next line, if that follows at once."""
    cdef const uint8_t* cells = job.cells + line * job.stride + first
    cdef uint8_t[64] last
    if n % 64 == 0 or (job.stride == job.line_cells and (job.n_lines - 1 - line) * job.stride >= 64):
        job.simd.pack_flags(cells, ceil_div(n, 64), out)
    else:
        job.simd.pack_flags(cells, n // 64, out)
        memset(last, 0, 64)
        memcpy(last, cells + n // 64 * 64, n % 64)
        job.simd.pack_flags(last, 1, out + n // 64)
    out[(n - 1) // 64] &= ~0ULL >> (-n & 63)


cdef inline void load_tile(const uint64_t* lines, int64_t stride, int64_t n_lines, int64_t n_words,
                           uint64_t* tile) noexcept nogil:
    cdef int64_t line, lane
    if n_lines < 64 or n_words < LANES:
        memset(tile, 0, 64 * LANES * sizeof(uint64_t))
    for lane in range(min(n_words, <int64_t>LANES)):
        for line in range(n_lines):
            tile[line * LANES + lane] = lines[line * stride + lane]


cdef void pack_rows(const Flags* job, int64_t first_row, int64_t n_rows, int64_t first, int64_t n,
                    int32_t* counts) noexcept nogil:
    cdef uint64_t* bits = job.bits + first_row * job.row_words + first // 64
    cdef uint64_t[64 * LANES] tile
    cdef int64_t row, quad, i
    for row in range(n_rows):
        pack_line(job, first_row + row, first, n, bits + row * job.row_words)
    for quad in range(0 if counts == NULL else ceil_div(n, 64 * LANES)):
        load_tile(bits + quad * LANES, job.row_words, n_rows, ceil_div(n, 64) - quad * LANES, tile)
        job.simd.transpose(tile)
        for i in range(min(n - 64 * LANES * quad, 64 * LANES)):
            counts[first + 64 * LANES * quad + i] += count_bits(tile[(i & 63) * LANES + (i >> 6)])


cdef void pack_columns(const Flags* job, int64_t first_column, int64_t n_columns, int64_t first, int64_t n,
                       int32_t* counts) noexcept nogil:
    cdef uint64_t[64 * PATCH_WORDS] lines
    cdef uint64_t[64 * LANES] tile
    cdef uint64_t* bits = job.bits + first * job.row_words + first_column // 64
    cdef int64_t column, quad, i, words = ceil_div(n, 64), row_words = job.row_words
    for column in range(n_columns):
        pack_line(job, first_column + column, first, n, &lines[column * words])
        if counts != NULL:
            counts[first_column + column] += <int32_t>job.simd.popcount(&lines[column * words], words)
    for quad in range(ceil_div(words, LANES)):
        load_tile(&lines[quad * LANES], words, n_columns, words - quad * LANES, tile)
        job.simd.transpose(tile)
        for i in range(min(n - 64 * LANES * quad, 64 * LANES)):
            bits[(64 * LANES * quad + i) * row_words] = tile[(i & 63) * LANES + (i >> 6)]


cdef Status pack_patch(void* context, int64_t patch, int worker) noexcept nogil:
    cdef const Flags* job = <Flags*>context
    cdef int64_t line = patch // job.patches_a_line * job.lines_a_patch
    cdef int64_t first = patch % job.patches_a_line * 64 * PATCH_WORDS
    cdef int64_t end = min(line + job.lines_a_patch, job.n_lines), n = min(job.line_cells - first, 64 * PATCH_WORDS)
    cdef int32_t* counts = NULL
    if job.column_counts != NULL:
        counts = <int32_t*>for_worker(&job.scratch, job.column_counts, worker)
    while line < end:
        if job.has_lines_for_rows:
            pack_rows(job, line, min(end - line, 64), first, n, counts)
        else:
            pack_columns(job, line, min(end - line, 64), first, n, counts)
        line += 64
    return OK


cdef Status count_flagged_rows(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Flags* job = <Flags*>context
    cdef int64_t row
    for row in range(task * job.rows_a_task, min((task + 1) * job.rows_a_task, job.n_rows)):
        job.indptr[row + 1] = job.simd.popcount(job.bits + row * job.row_words, job.row_words)
    return OK


cdef Status list_flagged_rows(void* context, int64_t task, int worker) noexcept nogil:
    """list_bits writes past its end, where the next task's entries are. So the task's last bits are listed singly."""
    cdef const Flags* job = <Flags*>context
    cdef int64_t row, word, n_after, n_quick, at, end_row = min((task + 1) * job.rows_a_task, job.n_rows)
    cdef const uint64_t* bits
    cdef uint64_t left
    for row in range(task * job.rows_a_task, end_row):
        bits, n_quick = job.bits + row * job.row_words, job.row_words
        n_after = job.indptr[end_row] - job.indptr[row + 1]
        while n_after < BITS_SLACK and n_quick:
            n_quick -= 1
            n_after += count_bits(bits[n_quick])
        at = job.indptr[row] + job.simd.list_bits(bits, n_quick, job.indices + job.indptr[row])
        for word in range(n_quick, job.row_words):
            left = bits[word]
            while left:
                job.indices[at] = <int32_t>(64 * word + lowest_bit(left))
                left &= left - 1
                at += 1
    return OK


cdef Status pack_matrix(Flags* job, int64_t n_columns, int64_t* counts, Control* control) noexcept nogil:
    """Fill the bits, indptr, and `counts` unless that is NULL."""
    cdef int n_workers = workers_for(control, 0.3 * job.n_rows * n_columns + 20.0 * job.n_lines)
    cdef int64_t i, worker
    if counts != NULL:  # the workers' counts together should not outgrow the matrix
        n_workers = <int>min(<int64_t>n_workers, 1 + job.n_rows // 16)
        plan_array(&job.scratch, &job.column_counts, n_columns, sizeof(int32_t))
    job.bits = <uint64_t*>allocate(job.n_rows * job.row_words, sizeof(uint64_t))
    if job.bits == NULL or (counts != NULL and not allocate_zeroed_scratch(&job.scratch, n_workers)):
        return NO_MEMORY
    job.lines_a_patch = PATCH_LINES * ceil_div(PATCH_LINES, job.line_cells)
    job.patches_a_line = ceil_div(job.line_cells, 64 * PATCH_WORDS)
    cdef int64_t n_patches = ceil_div(job.n_lines, job.lines_a_patch) * job.patches_a_line
    cdef Status status = run_tasks(control, pack_patch, job, n_patches, n_workers)
    if status == OK:
        status = run_tasks(control, count_flagged_rows, job, ceil_div(job.n_rows, job.rows_a_task),
                           workers_for(control, job.n_rows * (10.0 + job.row_words)))
    for i in range(job.n_rows):
        job.indptr[i + 1] += job.indptr[i]
    for worker in range(0 if counts == NULL else n_workers):
        for i in range(n_columns):
            counts[i] += (<int32_t*>for_worker(&job.scratch, job.column_counts, worker))[i]
    return status


def flagged_rows(matrix, Run run not None, bint counts_columns=False):
    """(indptr, indices, the columns' counts or None) of a 2-D array of bytes, of which any but 0 is a flag."""
    cdef int64_t n_rows = matrix.shape[0], n_columns = matrix.shape[1]
    indptr, counts = np.zeros(n_rows + 1, np.int64), np.zeros(n_columns, np.int64) if counts_columns else None
    if n_rows > MAX_ROWS or n_columns > MAX_ITEMS or matrix.itemsize != 1:
        run.check(TOO_LARGE)
    if matrix.size == 0:
        return indptr, np.empty(0, np.int32), counts
    if 1 not in matrix.strides:
        matrix = np.array(matrix, order="K")
    cdef Flags job
    memset(&job, 0, sizeof(Flags))
    job.has_lines_for_rows = matrix.strides[1] == 1 and (matrix.strides[0] != 1 or n_columns > n_rows)
    lines = matrix if job.has_lines_for_rows else matrix.T
    job.n_lines, job.line_cells = lines.shape
    job.stride, job.simd, job.scratch, job.indptr = lines.strides[0], active_simd(), new_scratch(), int64s(indptr, 1)
    job.n_rows, job.row_words = n_rows, ceil_div(n_columns, 64)
    job.rows_a_task = ceil_div(LISTED_WORDS, job.row_words)
    cdef int64_t* column_counts = int64s(counts, n_columns) if counts_columns else NULL
    cdef Control* control = run.begin()
    cdef Status status
    cdef Py_buffer view
    PyObject_GetBuffer(lines, &view, PyBUF_STRIDES)
    job.cells = <const uint8_t*>view.buf
    try:
        with nogil:
            status = pack_matrix(&job, n_columns, column_counts, control)
        run.check(status)
        indices = new_array(job.indptr[n_rows], np.int32)
        job.indices = int32s(indices, 0)
        with nogil:
            status = run_tasks(control, list_flagged_rows, &job, ceil_div(n_rows, job.rows_a_task),
                               workers_for(control, n_rows * (10.0 + 4 * job.row_words) + 2.0 * job.indptr[n_rows]))
        run.check(status)
    finally:
        PyBuffer_Release(&view)
        release(job.scratch.block)
        release(job.bits)
    return indptr, indices, counts
