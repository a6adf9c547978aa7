"""Columns of results as lines of text. Each line is the same sequence of fields.

A loop over each set's items would end in a mispredicted branch. So the labels of a block of rows are first written
back to back in one loop, and each line then takes its stretch of them in one copy.
"""

cimport cython
from libc.math cimport isfinite
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    Buffer,
    Status,
    doubles,
    int32s,
    int64s,
    release,
    reserve,
    room_for,
    uint64s,
)
from lshfim._kernels.data cimport Sets, all_below, rises_from_zero

import numpy as np


cdef enum Kind:
    TEXT
    COUNTS
    FLOATS
    ITEMS

cdef enum:
    BLIND_BYTES = 64  # text is copied in fixed steps, so this many more bytes follow every source and target
    MAX_PARTS = 64
    BLOCK_ROWS = MAX_FLOATS
    SHORT_LABEL = 16

cdef struct PackedLabel:
    char text[7]
    uint8_t size

# One part of every line.
cdef struct Part:
    Kind kind
    int64_t usual_size
    const char* after  # the same bytes on every line, which are all that TEXT has
    int64_t after_size
    const char* text  # FLOATS: what stands for inf and nan, or NULL. ITEMS: all the labels.
    int64_t size  # of that text; for ITEMS, of the longest label
    const int64_t* counts
    const double* floats
    Sets sets
    int64_t n_ids
    int64_t n_labels
    const PackedLabel* packed_labels  # NULL unless all fit
    const int64_t* label_starts  # each label ends in a separator of one byte

# One thread's memory. All zeros is an empty one.
cdef struct LineScratch:
    Buffer labels
    Buffer label_ends
    Buffer floats
    char apart[64]

# One column's block: the text of row i is texts[picks[i]].
cdef struct SpelledFloats:
    FloatText texts[<int>BLOCK_ROWS]
    uint8_t picks[<int>BLOCK_ROWS]


cdef inline char* copy_blindly(char* out, const char* text, int64_t size, int64_t step) noexcept nogil:
    cdef int64_t at = step
    memcpy(out, text, step)
    while at < size:
        memcpy(out + at, text + at, step)
        at += step
    return out + size


cdef bint is_sound(const Part* part, int64_t first_row, int64_t end_row) noexcept nogil:
    """Sets may come from a pickle. They are checked here, on threads, as they pass through the cache."""
    cdef const int64_t* offsets = part.sets.offsets
    cdef int64_t row, first = offsets[first_row], end = offsets[end_row]
    cdef bint falls = first < 0 or end > part.n_ids
    for row in range(first_row, end_row):
        falls |= offsets[row] > offsets[row + 1]
    return not falls and all_below(part.sets.item_ids + first, end - first, part.n_labels)


cdef bint list_labels(const Part* part, int64_t first_row, int64_t end_row, LineScratch* scratch) noexcept nogil:
    """Add the labels of these rows to the scratch, and where each ends."""
    cdef const int32_t* ids = part.sets.item_ids + part.sets.offsets[first_row]
    cdef const int64_t* starts = part.label_starts
    cdef const char* text = part.text
    cdef const PackedLabel* packed = part.packed_labels
    cdef const PackedLabel* label
    cdef int64_t i, start, size, n = part.sets.offsets[end_row] - part.sets.offsets[first_row]
    cdef int64_t at = scratch.labels.length, most = n * part.size
    if part.size > 16 * SHORT_LABEL:
        most = 0
        for i in range(n):
            most += starts[ids[i] + 1] - starts[ids[i]]
    if not (reserve(&scratch.labels, most + BLIND_BYTES, 1) and reserve(&scratch.label_ends, n + 1, sizeof(int64_t))):
        return False
    cdef char* out = <char*>scratch.labels.data
    cdef int64_t* ends = <int64_t*>scratch.label_ends.data + scratch.label_ends.length
    ends[0] = at
    if packed != NULL:
        for i in range(n):
            label = packed + ids[i]
            size = label.size
            memcpy(out + at, label, sizeof(PackedLabel))
            ends[i + 1] = at = at + size
    else:
        for i in range(n):
            start, size = starts[ids[i]], starts[ids[i] + 1] - starts[ids[i]]
            ends[i + 1] = at = copy_blindly(out + at, text + start, size, BLIND_BYTES) - out
    scratch.labels.length, scratch.label_ends.length = at, scratch.label_ends.length + n + 1
    return True


cdef void list_floats(const Part* part, int64_t first_row, int64_t end_row, SpelledFloats* out) noexcept nogil:
    """Measures come in runs, and each run is spelled once."""
    cdef double[BLOCK_ROWS + 1] distinct
    cdef const double* values = part.floats + first_row
    cdef int64_t i, n = 0
    distinct[0], out.picks[0] = values[0], 0
    for i in range(1, end_row - first_row):
        n += memcmp(values + i, values + i - 1, sizeof(double)) != 0
        distinct[n], out.picks[i] = values[i], <uint8_t>n
    spell_floats(distinct, n + 1, out.texts)
    for i in range(n + 1 if part.text != NULL else 0):
        if not isfinite(distinct[i]):
            memcpy(out.texts[i].text, part.text, SHORT_LABEL)
            out.texts[i].size = <uint8_t>min(part.size, <int64_t>SHORT_LABEL)


cdef Status format_block(const Part* parts, int64_t n_parts, int64_t first_row, int64_t end_row, LineScratch* scratch,
                         Buffer* lines) noexcept nogil:
    cdef int64_t[MAX_PARTS] first_ends  # of each part of items, less the offset of its first row
    cdef SpelledFloats* floats = <SpelledFloats*>room_for(&scratch.floats, n_parts, sizeof(SpelledFloats))
    cdef const FloatText* text
    cdef int64_t i, row, start, end, line_size = 0
    cdef const Part* part
    if floats == NULL:
        return NO_MEMORY
    scratch.labels.length = scratch.label_ends.length = 0
    for i in range(n_parts):
        if parts[i].kind == FLOATS:
            list_floats(parts + i, first_row, end_row, floats + i)
        line_size += parts[i].after_size + NUMBER_BYTES
        if parts[i].kind != ITEMS:
            continue
        first_ends[i] = scratch.label_ends.length - parts[i].sets.offsets[first_row]
        if not is_sound(parts + i, first_row, end_row):
            return BAD_INPUT
        if not list_labels(parts + i, first_row, end_row, scratch):
            return NO_MEMORY
    if not reserve(lines, scratch.labels.length + (end_row - first_row) * line_size + BLIND_BYTES, 1):
        return NO_MEMORY
    cdef const char* labels = <char*>scratch.labels.data
    cdef const int64_t* ends = <int64_t*>scratch.label_ends.data
    cdef char* out = <char*>lines.data + lines.length
    for row in range(first_row, end_row):
        for i in range(n_parts):
            part = parts + i
            if part.kind == ITEMS:
                start = ends[first_ends[i] + part.sets.offsets[row]]
                end = ends[first_ends[i] + part.sets.offsets[row + 1]]
                out = copy_blindly(out, labels + start, max(end - start - 1, 0), BLIND_BYTES)
            elif part.kind == COUNTS:
                out = write_count(out, part.counts[row])
            elif part.kind == FLOATS:
                text = &floats[i].texts[floats[i].picks[row - first_row]]
                memcpy(out, text, sizeof(FloatText))
                out += text.size
            out = copy_blindly(out, part.after, part.after_size, SHORT_LABEL)
    lines.length = out - <char*>lines.data
    return OK


cdef Status format_lines(const Part* parts, int64_t n_parts, int64_t first_row, int64_t end_row, LineScratch* scratch,
                         Buffer* lines) noexcept nogil:
    """Add the lines of these rows."""
    cdef Status status = OK
    while first_row < end_row and status == OK:
        status = format_block(parts, n_parts, first_row, min(first_row + BLOCK_ROWS, end_row), scratch, lines)
        first_row += BLOCK_ROWS
    return status


cdef void release_line_scratch(LineScratch* scratch) noexcept nogil:
    release(scratch.labels.data)
    release(scratch.label_ends.data)
    release(scratch.floats.data)


cdef bytes hold_text(Part* part, bytes text):
    cdef bytes padded = text + bytes(BLIND_BYTES)
    part.text, part.size = padded, len(text)
    return padded


cdef class Field:
    """The same bytes on every line. The other fields end with such bytes too."""

    cdef Part part
    cdef object held
    cdef bytes after
    cdef int64_t n_rows

    def __init__(self, bytes text not None):
        self.part.kind, self.n_rows = TEXT, INT64_MAX
        self.end_with(text)

    cdef int end_with(self, bytes text) except -1:
        self.after = text + bytes(BLIND_BYTES)
        self.part.after, self.part.after_size = self.after, len(text)
        return 0


@cython.final
cdef class Counts(Field):
    def __init__(self, values, bytes after not None):
        self.end_with(after)
        self.part.kind, self.part.usual_size, self.part.counts = COUNTS, 4, int64s(values, 0)
        self.held, self.n_rows = values, len(values)


@cython.final
cdef class Floats(Field):
    def __init__(self, values, bytes after not None, bytes not_finite=None):
        self.end_with(after)
        self.part.kind, self.part.usual_size, self.part.floats = FLOATS, 18, doubles(values, 0)
        self.held, self.n_rows = (values, not_finite and hold_text(&self.part, not_finite)), len(values)


@cython.final
cdef class Words:
    """The text of the labels whose ascending ids are `ids`, each followed by a separator of one byte."""

    cdef Part part
    cdef object starts, text, packed

    def __init__(self, int64_t n_labels, ids, bytes text not None, sizes):
        self.starts = np.zeros(n_labels + 1, np.int64)
        self.starts[1:][ids] = sizes
        np.cumsum(self.starts, out=self.starts)
        self.text, self.part.label_starts = hold_text(&self.part, text), int64s(self.starts, 1)
        if not rises_from_zero(self.part.label_starts, n_labels, len(text)):
            raise ValueError("the sizes do not add up to the text")
        self.part.kind, self.part.size = ITEMS, sizes.max(initial=0)
        self.part.usual_size = len(text) // max(len(ids), 1)
        self.part.n_labels = n_labels
        if self.part.size < <int64_t>sizeof(PackedLabel):
            self.pack()

    cdef int pack(self) except -1:
        self.packed = np.empty(self.part.n_labels, np.uint64)
        cdef PackedLabel* packed = <PackedLabel*>uint64s(self.packed, 0)
        cdef const int64_t* starts = self.part.label_starts
        cdef int64_t i
        for i in range(self.part.n_labels):
            memcpy(packed + i, self.part.text + starts[i], sizeof(PackedLabel))
            packed[i].size = <uint8_t>(starts[i + 1] - starts[i])
        self.part.packed_labels = packed
        return 0


@cython.final
cdef class Items(Field):
    """Each set's labels, with the separator between them."""

    def __init__(self, offsets, item_ids, Words words not None, bytes after not None):
        self.part, self.held = words.part, (offsets, item_ids, words)
        self.end_with(after)
        self.part.sets = Sets(len(offsets) - 1, int64s(offsets, 1), int32s(item_ids, 0), NULL)
        self.n_rows, self.part.n_ids = self.part.sets.n, len(item_ids)
        self.part.usual_size = words.part.usual_size * len(item_ids) // max(self.n_rows, 1)
