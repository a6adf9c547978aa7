"""Numbering the texts of a column that pandas, polars or pyarrow lends through Arrow's C stream interface."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t
from libc.string cimport strcmp

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    TOO_LARGE,
    ArrowArray,
    ArrowArrayStream,
    ArrowSchema,
    Control,
    Run,
    Status,
    ceil_div,
    checkpoint,
    int32s,
)

import numpy as np


cdef enum:
    QUEUED_TEXTS = 256
    VIEW_BYTES = 16  # a view is four int32: the size, and then the text itself or else a prefix, a buffer and an offset
    INLINE_BYTES = 12

cdef enum TextFormat:
    NO_TEXT
    SHORT_OFFSETS
    LONG_OFFSETS
    VIEWS

# A table of texts cannot hold the empty one, so this stands for it. No valid UTF-8 has a surrogate.
EMPTY_TEXT = "\ud800empty"
cdef bytes EMPTY_BYTES = EMPTY_TEXT.encode(errors="surrogatepass")
cdef TextLookup EMPTY_LOOKUP = TextLookup(EMPTY_BYTES, NULL, <int32_t>len(EMPTY_BYTES), False)


cdef inline int64_t offset_at(const ArrowArray* chunk, TextFormat format, int64_t at) noexcept nogil:
    return (<const int64_t*>chunk.buffers[1])[at] if format == LONG_OFFSETS else (<const int32_t*>chunk.buffers[1])[at]


cdef inline TextLookup text_in_chunk(const ArrowArray* chunk, TextFormat format, int64_t at) noexcept nogil:
    """Its size is negative if the text is too long. `at` counts from the start of the buffers."""
    cdef int64_t start, size, room, end = chunk.offset + chunk.length
    cdef const uint8_t* text
    cdef const int32_t* view
    if format != VIEWS:
        start = offset_at(chunk, format, at)
        text, size = <const uint8_t*>chunk.buffers[2] + start, offset_at(chunk, format, at + 1) - start
        room = offset_at(chunk, format, end) - start
        return TextLookup(text, NULL, <int32_t>size if size <= INT32_MAX else -1, room >= FRONT_BYTES)
    view = <const int32_t*>chunk.buffers[1] + 4 * at
    if view[0] <= INLINE_BYTES:
        return TextLookup(<const uint8_t*>(view + 1), NULL, view[0], VIEW_BYTES * (end - at) - 4 >= FRONT_BYTES)
    room = (<const int64_t*>chunk.buffers[chunk.n_buffers - 1])[view[2]] - view[3]
    return TextLookup(<const uint8_t*>chunk.buffers[2 + view[2]] + view[3], NULL, view[0], room >= FRONT_BYTES)


cdef Status number_chunk(const ArrowArray* chunk, TextFormat format, TextTable* table, int32_t* codes,
                         Control* control) noexcept nogil:
    cdef const uint8_t* is_valid = <const uint8_t*>chunk.buffers[0] if chunk.null_count else NULL
    cdef TextLookup[QUEUED_TEXTS] lookups
    cdef int64_t piece, row, at, n
    for piece in range(ceil_div(chunk.length, QUEUED_TEXTS)):
        n = 0
        for row in range(piece * QUEUED_TEXTS, min((piece + 1) * QUEUED_TEXTS, chunk.length)):
            at = chunk.offset + row
            if is_valid != NULL and not is_valid[at >> 3] >> (at & 7) & 1:
                codes[row] = -1
                continue
            lookups[n] = text_in_chunk(chunk, format, at)
            if lookups[n].size < 0:
                return TOO_LARGE
            if lookups[n].size == 0:
                lookups[n] = EMPTY_LOOKUP
            lookups[n].code = codes + row
            n += 1
        if not look_up(table, lookups, n):
            return NO_MEMORY
        if piece % QUEUED_TEXTS == 0 and checkpoint(control) != OK:
            break
    return checkpoint(control)


cdef TextFormat format_of(ArrowArrayStream* stream) noexcept:
    cdef ArrowSchema schema
    cdef TextFormat format = NO_TEXT
    if stream.get_schema(stream, &schema):
        return NO_TEXT
    if strcmp(schema.format, "u") == 0:
        format = SHORT_OFFSETS
    elif strcmp(schema.format, "U") == 0:
        format = LONG_OFFSETS
    elif strcmp(schema.format, "vu") == 0:
        format = VIEWS
    schema.release(&schema)
    return format


def number_arrow_texts(capsule, int64_t n_rows, Texts texts not None, Run run not None):
    """The int32 code in `texts` of each of a stream's cells, with -1 for a null. None if they are no texts."""
    cdef ArrowArrayStream* stream = <ArrowArrayStream*>PyCapsule_GetPointer(capsule, "arrow_array_stream")
    cdef TextFormat format = format_of(stream)
    if format == NO_TEXT:
        return None
    codes = np.empty(n_rows, np.int32)
    cdef int32_t* out = int32s(codes, n_rows)
    cdef Control* control = run.begin()
    cdef Status status = OK
    cdef ArrowArray chunk
    cdef int64_t n_done = 0
    while n_done < n_rows:
        if stream.get_next(stream, &chunk) or chunk.release == NULL:
            run.check(BAD_INPUT)
        n_done += chunk.length
        with nogil:
            if n_done <= n_rows:
                status = number_chunk(&chunk, format, &texts.table, out + n_done - chunk.length, control)
        chunk.release(&chunk)
        run.check(status if n_done <= n_rows else BAD_INPUT)
    return codes
