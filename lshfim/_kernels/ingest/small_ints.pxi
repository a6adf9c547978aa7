"""The fast path from Python lists of small ints to rows, on threads."""

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    BAD_INPUT,
    OK,
    Control,
    Run,
    Status,
    atomic_load,
    atomic_replace,
    ceil_div,
    control_init,
    int32s,
    int64s,
    new_array,
    prefetch,
    run_tasks,
    workers_for,
    yield_gil_and_check_signals,
)

import numpy as np


cdef enum:
    INT_TASK_ROWS = 2048
    ROWS_AHEAD = 8
    BYTES_AHEAD = 2048  # ints mostly lie in the order in which they were made, which is that of the rows
    SHARED_INTS = 256
    INT_BYTES = 32
    ROUND_ENTRIES = 1 << 24  # Ctrl-C is looked for between rounds

cdef struct IntReading:
    PyObject** rows
    int64_t first_row
    int64_t end_row
    int64_t* indptr
    int32_t* values
    int64_t largest


cdef Status measure_rows(void* context, int64_t task, int worker) noexcept nogil:
    cdef IntReading* job = <IntReading*>context
    cdef int64_t row, first = task * INT_TASK_ROWS, end = min(first + INT_TASK_ROWS, job.end_row)
    for row in range(first, end):
        if row + 2 * ROWS_AHEAD < end:
            prefetch(job.rows[row + 2 * ROWS_AHEAD])
        if not is_plain_row(job.rows[row]):
            return BAD_INPUT
        job.indptr[row + 1] = row_length(job.rows[row])
    return OK


cdef size_t find_shared_ints() except? 1:
    """CPython has one object for each small int. Returns the address of 0 if they lie side by side, or else 0."""
    cdef list ints = [*range(SHARED_INTS)], again = [int(str(value)) for value in ints]
    cdef size_t first = <size_t><PyObject*>ints[0]
    cdef int i
    for i in range(SHARED_INTS):
        if ints[i] is not again[i] or <size_t><PyObject*>ints[i] != first + i * INT_BYTES:
            return 0
    return first


cdef size_t first_shared_int = find_shared_ints()


cdef inline int64_t convert_shared_ints(PyObject** items, int64_t n, int32_t* out) noexcept nogil:
    """Tell the ints by their addresses alone. Returns a bound on them, which is SHARED_INTS or more if that fails."""
    cdef size_t offset, offsets = 0, first = first_shared_int
    cdef int64_t i
    for i in range(n):
        offset = <size_t>items[i] - first
        offsets |= offset
        out[i] = <int32_t>(offset // INT_BYTES)
    return offsets // INT_BYTES


cdef inline int64_t convert_ints(PyObject** items, int64_t n, int32_t* out) noexcept nogil:
    """Returns the largest, or a negative number if an item is no small int."""
    cdef uint64_t value, largest = 0
    cdef int64_t i
    for i in range(n):
        prefetch(<const void*>(<size_t>items[i] + BYTES_AHEAD))
        value = small_int(items[i])
        largest = max(largest, value)
        out[i] = <int32_t>value
    return largest


cdef Status copy_ints(void* context, int64_t task, int worker) noexcept nogil:
    cdef IntReading* job = <IntReading*>context
    cdef int64_t row, length, value
    cdef bint are_shared = first_shared_int != 0
    cdef uint64_t largest = 0  # a negative value is then the largest of all
    cdef int64_t first = job.first_row + task * INT_TASK_ROWS, end = min(first + INT_TASK_ROWS, job.end_row)
    cdef PyObject** items
    cdef int32_t* out
    for row in range(first, end):
        if row + 2 * ROWS_AHEAD < end:
            prefetch(job.rows[row + 2 * ROWS_AHEAD])
            if is_plain_row(job.rows[row + ROWS_AHEAD]):
                prefetch(row_items(job.rows[row + ROWS_AHEAD]))
        length = job.indptr[row + 1] - job.indptr[row]
        if not is_plain_row(job.rows[row]) or row_length(job.rows[row]) != length:
            return BAD_INPUT
        items, out = row_items(job.rows[row]), job.values + job.indptr[row]
        if are_shared:
            value = convert_shared_ints(items, length, out)
            are_shared = value < SHARED_INTS
        if not are_shared:
            value = convert_ints(items, length, out)
        largest = max(largest, <uint64_t>value)
    value = atomic_load(&job.largest)
    while value < <int64_t>largest and not atomic_replace(&job.largest, value, largest):
        value = atomic_load(&job.largest)
    return OK if <int64_t>largest >= 0 else BAD_INPUT


cdef inline bint may_start_with_an_int(PyObject* rows) noexcept:
    if row_length(rows) == 0:
        return True
    cdef PyObject* first = row_items(rows)[0]
    return is_plain_row(first) and (row_length(first) == 0 or small_int(row_items(first)[0]) >= 0)


def read_small_ints(baskets, Run run not None):
    """(indptr, values, a bound on them) for lists or tuples of ints in [0, 2**30), in a list or tuple; otherwise None.

    This thread keeps the GIL, so nothing can change the lists while the workers read them.
    """
    cdef PyObject* outer = <PyObject*>baskets
    if not is_plain_row(outer) or not may_start_with_an_int(outer):
        return None
    cdef Control control  # with no poll, which would run Python code
    cdef IntReading job
    cdef int64_t row, n_tasks, n = row_length(outer)
    cdef int n_workers
    control_init(&control, run.control.n_threads)
    control.crew = run.control.crew
    indptr = new_array(n + 1, np.int64)
    job.indptr, job.end_row = int64s(indptr, 0), n
    if row_length(outer) != n:  # making an array runs Python code, which may have changed the list
        return None
    job.rows = row_items(outer)
    if run_tasks(&control, measure_rows, &job, ceil_div(n, INT_TASK_ROWS), workers_for(&control, 50.0 * n)) != OK:
        return None
    job.indptr[0] = 0
    for row in range(n):
        job.indptr[row + 1] += job.indptr[row]

    values = new_array(job.indptr[n], np.int32)
    job.values, job.first_row, job.largest = int32s(values, 0), 0, 0
    while job.first_row < n:
        yield_gil_and_check_signals()
        if row_length(outer) != n:
            return None
        job.rows, job.end_row = row_items(outer), job.first_row
        while job.end_row < n and job.indptr[job.end_row] - job.indptr[job.first_row] < ROUND_ENTRIES:
            job.end_row = min(job.end_row + INT_TASK_ROWS, n)
        n_tasks = ceil_div(job.end_row - job.first_row, INT_TASK_ROWS)
        n_workers = workers_for(&control, 8.0 * (job.indptr[job.end_row] - job.indptr[job.first_row]))
        if run_tasks(&control, copy_ints, &job, n_tasks, n_workers) != OK:
            return None
        job.first_row = job.end_row
    return indptr, values, job.largest
