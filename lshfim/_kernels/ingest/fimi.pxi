"""Parsing FIMI text: one transaction a line, as whole numbers between spaces or tabs."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcpy, memmove

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate_zeroed,
    ceil_div,
    int32s,
    int64s,
    new_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.simd cimport active_simd

import numpy as np


cdef enum:
    PART_BYTES = 1 << 16
    FIMI_WINDOW = 1 << 12

# Whole lines, with room for their values and rows from `first_value` and `first_row` on.
cdef struct Part:
    int64_t begin
    int64_t end
    int64_t first_value
    int64_t n_values
    int64_t first_row
    int64_t n_rows
    bint has_comments

cdef struct Parsing:
    const uint8_t* text
    bint keep_empty
    Part* parts
    int32_t* values
    int64_t* row_ends  # within the part

# By a number's length: the mask of its bytes, and its least value with no leading zero. Past 8, no value will do.
cdef uint64_t[16] LAST_BYTES = [2**64 - 2 ** (64 - 8 * min(size, 8)) for size in range(16)]
cdef uint64_t[16] LEAST_VALUE = [0, 0] + [10 ** size for size in range(1, 15)]


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c'0') < 10


cdef inline uint64_t eight_bytes(const uint8_t* p) noexcept nogil:
    """Little-endian on any CPU. Compilers make it one load."""
    return (
        <uint64_t>p[0] | <uint64_t>p[1] << 8 | <uint64_t>p[2] << 16 | <uint64_t>p[3] << 24
        | <uint64_t>p[4] << 32 | <uint64_t>p[5] << 40 | <uint64_t>p[6] << 48 | <uint64_t>p[7] << 56
    )


cdef Status measure_part(void* context, int64_t task, int worker) noexcept nogil:
    """Count the runs of digits and the lines. Counters of one byte let the compiler use the widest vectors."""
    cdef Parsing* job = <Parsing*>context
    cdef Part* part = job.parts + task
    cdef const uint8_t* text = job.text
    cdef int64_t at, first = part.begin + 1, n_values = 0, n_rows = 0
    cdef uint8_t n_ends, n_feeds
    while first < part.end:
        n_ends = n_feeds = 0
        for at in range(first, min(first + 240, part.end)):
            n_ends += is_digit(text[at - 1]) & (not is_digit(text[at]))
            n_feeds += text[at] == c'\n'
        n_values, n_rows, first = n_values + n_ends, n_rows + n_feeds, first + 240
    part.n_values, part.n_rows = n_values, n_rows + (part.begin < part.end and text[part.begin] == c'\n')
    return OK


cdef inline void end_row(const Parsing* job, Part* part, int64_t n_values) noexcept nogil:
    cdef int64_t* row_ends = job.row_ends + part.first_row
    if job.keep_empty or n_values > (row_ends[part.n_rows - 1] if part.n_rows else 0):
        row_ends[part.n_rows] = n_values
        part.n_rows += 1
    part.n_values = n_values


cdef int64_t parse_plain_lines(const Parsing* job, Part* part, int64_t begin) noexcept nogil:
    """Read a window of lines, if all they hold is numbers of up to 8 digits. Returns where it stopped.

    Finding all the separators first frees each number from waiting for the length of the one before.
    """
    cdef int32_t[FIMI_WINDOW + 65] ends, line_ends, values, n_before
    cdef const uint8_t* text = job.text + begin
    cdef int32_t n_lines = active_simd().list_ends(
        text, <int32_t>min(part.end - begin, <int64_t>FIMI_WINDOW), c' ', c'\t', 16, &ends[1], line_ends
    )
    cdef int32_t i, n = 0, n_cells = line_ends[n_lines - 1] if n_lines else 0
    cdef uint64_t digits, length, faults = 0, first_value = part.n_values
    ends[0] = -1
    for i in range(n_cells):
        length = ends[i + 1] - ends[i] - 1
        digits = (eight_bytes(text + ends[i + 1] - 8) ^ 0x3030303030303030ULL) & LAST_BYTES[length & 15]
        faults |= ((digits + 0x7676767676767676ULL) | digits) & 0x8080808080808080ULL  # the bytes above 9
        # Join neighbouring digits, then pairs, then fours, with one multiplication each.
        digits = digits * (1 + (10 << 8)) >> 8 & 0x00ff00ff00ff00ffULL
        digits = digits * (1 + (100 << 16)) >> 16 & 0x0000ffff0000ffffULL
        digits = digits * (1 + (10000ULL << 32)) >> 32
        faults |= length >> 4 | (digits < LEAST_VALUE[length & 15])
        values[n] = <int32_t>digits
        n += length != 0
        n_before[i + 1] = n
    if faults:
        return begin
    memcpy(job.values + part.first_value + first_value, values, n * sizeof(int32_t))
    for i in range(n_lines):
        end_row(job, part, first_value + n_before[line_ends[i]])
    return begin + ends[n_cells] + 1


cdef int64_t parse_any_line(const Parsing* job, Part* part, int64_t at) noexcept nogil:
    """Returns where the next line starts, or -1."""
    cdef const uint8_t* text = job.text
    cdef int64_t start, value, n_values = part.n_values
    while text[at] != c'\n':
        start, value = at, 0
        while is_digit(text[at]) and value <= INT32_MAX:
            value, at = value * 10 + text[at] - c'0', at + 1
        if value > INT32_MAX or (text[start] == c'0' and at - start > 1):  # "007" is text
            return -1
        if at > start:
            job.values[part.first_value + n_values] = <int32_t>value
            n_values += 1
        elif text[at] == c' ' or text[at] == c'\t':
            at += 1
        elif n_values == part.n_values and (text[at] == c'#' or text[at] == c'%' or text[at] == c'@'):
            part.has_comments = True
            return <const uint8_t*>memchr(text + at, c'\n', part.end - at) + 1 - text
        else:
            return -1
    end_row(job, part, n_values)
    return at + 1


cdef Status parse_part(void* context, int64_t task, int worker) noexcept nogil:
    cdef Parsing* job = <Parsing*>context
    cdef Part part = job.parts[task]
    cdef int64_t start, at = part.begin
    part.n_values = part.n_rows = 0
    while at < part.end:
        start, at = at, parse_plain_lines(job, &part, at) if at >= 8 else at
        if at > start:
            continue
        while start <= at < min(start + (FIMI_WINDOW if start else 8), part.end):
            at = parse_any_line(job, &part, at)
        if at < 0:
            return BAD_INPUT
    job.parts[task] = part
    return OK


cdef tuple join_parts(const Parsing* job, int64_t n_parts):
    """Close the gaps that comments and blank lines leave. Returns the rows, the values, and whether any commented."""
    cdef int64_t i, row, n_rows = 0, n_values = 0
    cdef const Part* part
    cdef bint has_comments = False
    for i in range(n_parts):
        part = job.parts + i
        if n_values < part.first_value:
            memmove(job.values + n_values, job.values + part.first_value, part.n_values * sizeof(int32_t))
        for row in range(part.n_rows):
            job.row_ends[n_rows + row] = n_values + job.row_ends[part.first_row + row]
        n_rows, n_values = n_rows + part.n_rows, n_values + part.n_values
        has_comments |= part.has_comments
    return n_rows, n_values, has_comments


def parse_fimi(text, bint keep_empty, Run run not None):
    """(indptr, values, whether there are comments) for lines that each end in a line feed.

    None unless all are plain integers below 2**31.
    """
    cdef HeldBytes held = hold_lines(text)
    cdef int64_t i, cut, size = held.size, n_parts = ceil_div(size, PART_BYTES)
    cdef Parsing job = Parsing(held.data, keep_empty, <Part*>allocate_zeroed(n_parts + 1, sizeof(Part)), NULL, NULL)
    cdef Control* control = run.begin()
    cdef Status status
    if job.parts == NULL:
        run.check(NO_MEMORY)
    try:
        with nogil:
            for i in range(n_parts):
                cut = min((i + 1) * PART_BYTES, size) - 1
                job.parts[i].end = job.parts[i].begin
                if cut >= job.parts[i].begin:
                    job.parts[i].end = <const uint8_t*>memchr(job.text + cut, c'\n', size - cut) + 1 - job.text
                job.parts[i + 1].begin = job.parts[i].end
            status = run_tasks(control, measure_part, &job, n_parts, workers_for(control, 0.7 * size))
            for i in range(n_parts):
                job.parts[i + 1].first_value = job.parts[i].first_value + job.parts[i].n_values
                job.parts[i + 1].first_row = job.parts[i].first_row + job.parts[i].n_rows
        run.check(status)
        indptr = np.empty(job.parts[n_parts].first_row + 1, np.int64)
        values = new_array(job.parts[n_parts].first_value, np.int32)
        indptr[0], job.row_ends, job.values = 0, int64s(indptr, 1) + 1, int32s(values, 0)
        with nogil:
            status = run_tasks(control, parse_part, &job, n_parts, workers_for(control, 5.0 * size))
        if status == BAD_INPUT:
            return None
        run.check(status)
        n_rows, n_values, has_comments = join_parts(&job, n_parts)
        return indptr[:n_rows + 1], values[:n_values], has_comments
    finally:
        release(job.parts)


def has_only_numbers(text):
    """Whether the bytes are all digits, minus signs, spaces, tabs and line feeds."""
    cdef HeldBytes held = hold_bytes(text)
    cdef uint8_t byte, is_known, all_known = True
    for byte in held.data[:held.size]:
        is_known = <uint8_t>(byte - c'0') < 10
        is_known += <uint8_t>(byte - c'\t') < 2
        is_known += byte == c'-'
        is_known += byte == c' '
        all_known &= is_known
    return bool(all_known)
