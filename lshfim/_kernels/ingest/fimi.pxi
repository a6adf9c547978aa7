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
from lshfim._kernels.simd cimport TEXT_SLACK, active_simd

import numpy as np


cdef enum:
    FIMI_PART_BYTES = 1 << 16
    FIMI_WINDOW = 1 << 12  # the bytes that parse_plain_lines takes at a time
    FIMI_WINDOW_ENDS = 1 + FIMI_WINDOW + TEXT_SLACK  # the first stands before the window
    USUAL_NUMBERS = 16  # in 64 bytes
    COUNTED_BYTES = 240  # few enough for a counter of one byte, and a whole number of vectors

# The whole lines in text[begin:end], with room for their values and rows from `first_value` and `first_row` on.
cdef struct FimiPart:
    int64_t begin
    int64_t end
    int64_t first_value
    int64_t n_values
    int64_t first_row
    int64_t n_rows
    bint has_comments

cdef struct FimiParsing:
    const uint8_t* text
    bint keep_empty
    FimiPart* parts
    int32_t* values
    int64_t* row_ends  # within the part

# By a number's length: the mask of its bytes among the 8 that end with it, and its least value with no leading zero.
# Past a length of 8, the least value is more than 8 digits can reach.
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
    cdef FimiParsing* job = <FimiParsing*>context
    cdef FimiPart* part = job.parts + task
    cdef const uint8_t* text = job.text
    cdef int64_t at, first = part.begin + 1, n_values = 0, n_rows = 0
    cdef uint8_t n_ends, n_feeds
    while first < part.end:
        n_ends = n_feeds = 0
        for at in range(first, min(first + COUNTED_BYTES, part.end)):
            n_ends += is_digit(text[at - 1]) & (not is_digit(text[at]))
            n_feeds += text[at] == c'\n'
        n_values += n_ends
        n_rows += n_feeds
        first += COUNTED_BYTES
    if part.begin < part.end and text[part.begin] == c'\n':  # the loop starts at the second byte
        n_rows += 1
    part.n_values, part.n_rows = n_values, n_rows
    return OK


cdef inline void end_fimi_row(const FimiParsing* job, FimiPart* part, int64_t n_values) noexcept nogil:
    cdef int64_t* row_ends = job.row_ends + part.first_row
    cdef int64_t row_start = row_ends[part.n_rows - 1] if part.n_rows else 0
    if job.keep_empty or n_values > row_start:
        row_ends[part.n_rows] = n_values
        part.n_rows += 1
    part.n_values = n_values


cdef int64_t parse_plain_lines(const FimiParsing* job, FimiPart* part, int64_t begin) noexcept nogil:
    """Read a window of lines, if all they hold is numbers of up to 8 digits. Returns where it stopped.

    All the separators are found first, so no number waits for the length of the one before, and the loop over the
    numbers has no branch. Each is read as the 8 bytes that end with it, so `begin` must be at least 8.
    """
    cdef int32_t[FIMI_WINDOW_ENDS] ends, line_ends, values, n_before
    cdef const uint8_t* text = job.text + begin
    cdef int32_t n_lines = active_simd().list_ends(
        text, <int32_t>min(part.end - begin, <int64_t>FIMI_WINDOW), c' ', c'\t', USUAL_NUMBERS, &ends[1], line_ends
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
        end_fimi_row(job, part, first_value + n_before[line_ends[i]])
    return begin + ends[n_cells] + 1


cdef int64_t parse_any_line(const FimiParsing* job, FimiPart* part, int64_t at) noexcept nogil:
    """Read one line byte by byte. Returns where the next line starts, or -1 if this is not FIMI text."""
    cdef const uint8_t* text = job.text
    cdef int64_t start, value, n_values = part.n_values
    while text[at] != c'\n':
        start, value = at, 0
        while is_digit(text[at]) and value <= INT32_MAX:
            value = value * 10 + text[at] - c'0'
            at += 1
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
    end_fimi_row(job, part, n_values)
    return at + 1


cdef Status parse_part(void* context, int64_t task, int worker) noexcept nogil:
    cdef FimiParsing* job = <FimiParsing*>context
    cdef FimiPart part = job.parts[task]
    cdef int64_t start, slow_end, at = part.begin
    part.n_values = part.n_rows = 0
    while at < part.end:
        start = at
        if start < 8:  # too near the text's start for the fast way
            slow_end = 8
        else:
            at = parse_plain_lines(job, &part, start)
            if at > start:
                continue
            slow_end = start + FIMI_WINDOW
        while at < min(slow_end, part.end):
            at = parse_any_line(job, &part, at)
            if at < 0:
                return BAD_INPUT
    job.parts[task] = part
    return OK


cdef tuple join_parts(const FimiParsing* job, int64_t n_parts):
    """Close the gaps that comments and blank lines leave. Returns (n_rows, n_values, has_comments)."""
    cdef int64_t i, row, n_rows = 0, n_values = 0
    cdef const FimiPart* part
    cdef bint has_comments = False
    for i in range(n_parts):
        part = job.parts + i
        if n_values < part.first_value:
            memmove(job.values + n_values, job.values + part.first_value, part.n_values * sizeof(int32_t))
        for row in range(part.n_rows):
            job.row_ends[n_rows + row] = n_values + job.row_ends[part.first_row + row]
        n_rows += part.n_rows
        n_values += part.n_values
        has_comments |= part.has_comments
    return n_rows, n_values, has_comments


cdef void cut_into_parts(FimiParsing* job, int64_t size, int64_t n_parts) noexcept nogil:
    """Each part ends with the line that reaches its share of the text. After a very long line, some are empty."""
    cdef int64_t i, cut, end = 0
    for i in range(n_parts):
        job.parts[i].begin = end
        cut = min((i + 1) * FIMI_PART_BYTES, size) - 1
        if cut >= end:
            end = <const uint8_t*>memchr(job.text + cut, c'\n', size - cut) + 1 - job.text
        job.parts[i].end = end


def parse_fimi(text, bint keep_empty, Run run not None):
    """(indptr, values, whether there are comments) for lines that each end in a line feed.

    None unless all are plain integers below 2**31.
    """
    cdef HeldBytes held = hold_lines(text)
    cdef int64_t i, size = held.size, n_parts = ceil_div(size, FIMI_PART_BYTES)
    cdef FimiParsing job = FimiParsing(held.data, keep_empty, NULL, NULL, NULL)
    job.parts = <FimiPart*>allocate_zeroed(n_parts + 1, sizeof(FimiPart))  # one more holds the totals
    cdef Control* control = run.begin()
    cdef Status status
    if job.parts == NULL:
        run.check(NO_MEMORY)
    try:
        with nogil:
            cut_into_parts(&job, size, n_parts)
            status = run_tasks(control, measure_part, &job, n_parts, workers_for(control, 0.7 * size))
            for i in range(n_parts):
                job.parts[i + 1].first_value = job.parts[i].first_value + job.parts[i].n_values
                job.parts[i + 1].first_row = job.parts[i].first_row + job.parts[i].n_rows
        run.check(status)
        indptr = np.empty(job.parts[n_parts].first_row + 1, np.int64)
        values = new_array(job.parts[n_parts].first_value, np.int32)
        indptr[0] = 0
        job.row_ends, job.values = int64s(indptr, 1) + 1, int32s(values, 0)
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
    """Whether the bytes are all digits, minus signs, spaces, tabs and line feeds.

    The loop has no branch, so that the compiler can use vectors.
    """
    cdef HeldBytes held = hold_bytes(text)
    cdef uint8_t byte, is_known, all_known = True
    for byte in held.data[:held.size]:
        is_known = <uint8_t>(byte - c'0') < 10
        is_known += <uint8_t>(byte - c'\t') < 2
        is_known += byte == c'-'
        is_known += byte == c' '
        all_known &= is_known
    return bool(all_known)
