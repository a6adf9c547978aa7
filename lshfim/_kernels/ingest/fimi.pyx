"""Parsing FIMI text: one transaction a line, as whole numbers between spaces or tabs."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memmove

from lshfim._kernels.base.memory cimport Buffer, adopt, allocate, allocate_zeroed, int64s, reallocate, release, reserve
from lshfim._kernels.base.runtime cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    ceil_div,
    run_tasks,
    workers_for,
)
from lshfim._kernels.base.system cimport lowest_bit

import numpy as np


cdef enum:
    PART_BYTES = 1 << 18

# Whole lines. A number and its separator take two bytes, so the part's values fit from values[begin // 2] on.
cdef struct Part:
    int64_t begin
    int64_t end
    int64_t n_values
    Buffer row_ends

cdef struct Parsing:
    const uint8_t* text
    int64_t size
    bint keep_empty
    bint has_comments
    Part* parts
    int32_t* values


cdef inline uint64_t eight_bytes(const uint8_t* p) noexcept nogil:
    """Little-endian on any CPU. Compilers make it one load."""
    return (
        <uint64_t>p[0] | <uint64_t>p[1] << 8 | <uint64_t>p[2] << 16 | <uint64_t>p[3] << 24
        | <uint64_t>p[4] << 32 | <uint64_t>p[5] << 40 | <uint64_t>p[6] << 48 | <uint64_t>p[7] << 56
    )


cdef inline const uint8_t* read_number(const uint8_t* at, const uint8_t* limit, int64_t* value) noexcept nogil:
    """Read the digits at `at`, of which there is at least one, and return where they end."""
    cdef uint64_t digits, others = 0
    cdef int length
    if limit - at >= 8:
        digits = eight_bytes(at) ^ 0x3030303030303030ULL
        others = ((digits + 0x7676767676767676ULL) | digits) & 0x8080808080808080ULL  # the bytes above 9
    if others:
        # Join neighbouring digits, then pairs, then fours, with one multiplication each.
        length = lowest_bit(others) >> 3
        digits = (digits << (64 - 8 * length)) * (1 + (10 << 8)) >> 8 & 0x00ff00ff00ff00ffULL
        digits = digits * (1 + (100 << 16)) >> 16 & 0x0000ffff0000ffffULL
        value[0] = digits * (1 + (10000ULL << 32)) >> 32
        return at + length
    value[0] = 0
    while c'0' <= at[0] <= c'9' and value[0] <= INT32_MAX:
        value[0] = value[0] * 10 + at[0] - c'0'
        at += 1
    return at


cdef Status parse_part(void* context, int64_t task, int worker) noexcept nogil:
    cdef Parsing* job = <Parsing*>context
    cdef Part* part = job.parts + task
    cdef const uint8_t* at = job.text + part.begin
    cdef const uint8_t* end = job.text + part.end
    cdef const uint8_t* limit = job.text + job.size
    cdef const uint8_t* after
    cdef int32_t* out = job.values + part.begin // 2
    cdef Buffer* row_ends = &part.row_ends
    cdef int64_t value, n_values = 0, row_start = 0
    while at < end:
        if c'0' <= at[0] <= c'9':
            after = read_number(at, limit, &value)
            if value > INT32_MAX or (at[0] == c'0' and after - at > 1):  # "007" is text
                return BAD_INPUT
            out[n_values] = <int32_t>value
            n_values += 1
            at = after
            if at[0] == c' ':
                at += 1
        elif at[0] == c'\n':
            if n_values > row_start or job.keep_empty:
                if not reserve(row_ends, 1, sizeof(int64_t)):
                    return NO_MEMORY
                (<int64_t*>row_ends.data)[row_ends.length] = row_start = n_values
                row_ends.length += 1
            at += 1
        elif at[0] == c' ' or at[0] == c'\t':
            at += 1
        elif job.has_comments and n_values == row_start and (at[0] == c'#' or at[0] == c'%' or at[0] == c'@'):
            at = <const uint8_t*>memchr(at, c'\n', end - at) + 1
        else:
            return BAD_INPUT
    part.n_values = n_values
    return OK


cdef tuple join_parts(Parsing* job, int64_t n_parts):
    cdef int64_t i, row, n_rows = 0, n_values = 0
    cdef Part* part
    for i in range(n_parts):
        n_rows += job.parts[i].row_ends.length
    indptr = np.zeros(n_rows + 1, np.int64)
    cdef int64_t* ends = int64s(indptr, 0) + 1
    for i in range(n_parts):
        part = job.parts + i
        memmove(job.values + n_values, job.values + part.begin // 2, part.n_values * sizeof(int32_t))
        for row in range(part.row_ends.length):
            ends[row] = n_values + (<int64_t*>part.row_ends.data)[row]
        ends += part.row_ends.length
        n_values += part.n_values
    cdef void* values = reallocate(job.values, n_values, sizeof(int32_t))
    if values == NULL:
        raise MemoryError
    job.values = NULL
    return indptr, adopt(values, n_values, np.int32)


def parse(const uint8_t[::1] text not None, bint keep_empty, bint has_comments, Run run not None):
    """(indptr, values) for lines that each end in a line feed, or None unless all are plain integers below 2**31."""
    if text.shape[0] == 0 or text[text.shape[0] - 1] != c'\n':
        raise ValueError("the text must end with a line feed")
    cdef int64_t i, cut, size = text.shape[0], n_parts = ceil_div(size, PART_BYTES)
    cdef Parsing job = Parsing(&text[0], size, keep_empty, has_comments, NULL, NULL)
    cdef Control* control = run.begin()
    cdef Status status = NO_MEMORY
    job.parts = <Part*>allocate_zeroed(n_parts + 1, sizeof(Part))
    job.values = <int32_t*>allocate(size // 2 + 1, sizeof(int32_t))
    try:
        if job.parts != NULL and job.values != NULL:
            with nogil:
                for i in range(n_parts):
                    cut = min((i + 1) * PART_BYTES, size) - 1
                    job.parts[i].end = job.parts[i].begin
                    if cut >= job.parts[i].begin:
                        job.parts[i].end = <const uint8_t*>memchr(job.text + cut, c'\n', size - cut) + 1 - job.text
                    job.parts[i + 1].begin = job.parts[i].end
                status = run_tasks(control, parse_part, &job, n_parts, workers_for(control, 5.0 * size))
        if status == BAD_INPUT:
            return None
        run.check(status)
        return join_parts(&job, n_parts)
    finally:
        for i in range(n_parts if job.parts != NULL else 0):
            release(job.parts[i].row_ends.data)
        release(job.parts)
        release(job.values)
