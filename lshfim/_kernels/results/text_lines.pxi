"""Columns of results as lines of text. Each line is the same sequence of fields.

A loop over each set's items would end in a mispredicted branch. So the labels of a block of rows are first written
back to back in one loop, and each line then takes its stretch of them in one copy.
"""

from libc.math cimport isfinite
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base cimport BAD_INPUT, CACHE_LINE, NO_MEMORY, OK, Buffer, Status, release, reserve, room_for
from lshfim._kernels.data cimport Sets, all_below


cdef enum FieldKind:
    TEXT
    COUNTS
    FLOATS
    ITEMS

cdef enum:
    BLIND_BYTES = 64  # text is copied in fixed steps, so this many more bytes follow every source and target
    MAX_FIELDS = 64
    BLOCK_ROWS = MAX_FLOATS
    SHORT_LABEL = 16

cdef struct PackedLabel:
    char text[7]
    uint8_t size

# What the threads see of one field of every line.
cdef struct FieldView:
    FieldKind kind
    int64_t usual_size
    const char* after  # the same bytes on every line, which are all that TEXT has
    int64_t after_size
    # For COUNTS:
    const int64_t* counts
    # For FLOATS:
    const double* floats
    const char* not_finite  # what stands for inf and nan, or NULL
    int64_t not_finite_size
    # For ITEMS:
    Sets sets
    int64_t n_ids
    const char* labels  # back to back, each with a separator of one byte after it
    const int64_t* label_starts
    int64_t n_labels
    int64_t longest_label
    const PackedLabel* packed_labels  # NULL unless all fit

# One thread's memory. All zeros is an empty one.
cdef struct LineScratch:
    Buffer labels
    Buffer label_ends
    Buffer floats
    char apart[CACHE_LINE]  # keeps two threads off one cache line

# One column's block: the text of row i is texts[picks[i]].
cdef struct SpelledFloats:
    FloatText texts[<int>BLOCK_ROWS]
    uint8_t picks[<int>BLOCK_ROWS]


cdef inline char* copy_blindly(char* out, const char* text, int64_t size, int64_t step) noexcept nogil:
    """Copy whole steps, even past the end, so that a short text takes no branch on its size. Returns the end."""
    cdef int64_t at = step
    memcpy(out, text, step)
    while at < size:
        memcpy(out + at, text + at, step)
        at += step
    return out + size


cdef bint is_sound(const FieldView* field, int64_t first_row, int64_t end_row) noexcept nogil:
    """Sets may come from a pickle. They are checked here, on threads, as they pass through the cache."""
    cdef const int64_t* offsets = field.sets.offsets
    cdef int64_t row, first = offsets[first_row], end = offsets[end_row]
    cdef bint falls = first < 0 or end > field.n_ids
    for row in range(first_row, end_row):
        falls |= offsets[row] > offsets[row + 1]
    return not falls and all_below(field.sets.item_ids + first, end - first, field.n_labels)


cdef bint list_labels(const FieldView* field, int64_t first_row, int64_t end_row, LineScratch* scratch) noexcept nogil:
    """Add the labels of these rows to the scratch, and where each ends."""
    cdef const int32_t* ids = field.sets.item_ids + field.sets.offsets[first_row]
    cdef const int64_t* starts = field.label_starts
    cdef const char* text = field.labels
    cdef const PackedLabel* packed = field.packed_labels
    cdef const PackedLabel* label
    cdef int64_t i, start, size, n = field.sets.offsets[end_row] - field.sets.offsets[first_row]
    cdef int64_t at = scratch.labels.length, most = n * field.longest_label
    if field.longest_label > 16 * SHORT_LABEL:  # that bound could waste much memory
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


cdef void list_floats(const FieldView* field, int64_t first_row, int64_t end_row, SpelledFloats* out) noexcept nogil:
    """Equal values often follow each other, and each such run is spelled once. Finding the runs takes no branch."""
    cdef double[BLOCK_ROWS + 1] distinct
    cdef const double* values = field.floats + first_row
    cdef int64_t i, n = 0
    distinct[0], out.picks[0] = values[0], 0
    for i in range(1, end_row - first_row):
        n += memcmp(values + i, values + i - 1, sizeof(double)) != 0
        distinct[n], out.picks[i] = values[i], <uint8_t>n
    spell_floats(distinct, n + 1, out.texts)
    if field.not_finite == NULL:
        return
    for i in range(n + 1):
        if not isfinite(distinct[i]):
            memcpy(out.texts[i].text, field.not_finite, SHORT_LABEL)
            out.texts[i].size = <uint8_t>min(field.not_finite_size, <int64_t>SHORT_LABEL)


cdef Status format_block(const FieldView* fields, int64_t n_fields, int64_t first_row, int64_t end_row,
                         LineScratch* scratch, Buffer* lines) noexcept nogil:
    cdef int64_t[MAX_FIELDS] first_ends  # for a field of items, adding this to an offset gives a place in label_ends
    cdef SpelledFloats* floats = <SpelledFloats*>room_for(&scratch.floats, n_fields, sizeof(SpelledFloats))
    cdef const FloatText* text
    cdef int64_t i, row, start, end, line_size = 0
    cdef const FieldView* field
    if floats == NULL:
        return NO_MEMORY
    scratch.labels.length = scratch.label_ends.length = 0
    for i in range(n_fields):
        if fields[i].kind == FLOATS:
            list_floats(fields + i, first_row, end_row, floats + i)
        line_size += fields[i].after_size + NUMBER_BYTES
        if fields[i].kind != ITEMS:
            continue
        first_ends[i] = scratch.label_ends.length - fields[i].sets.offsets[first_row]
        if not is_sound(fields + i, first_row, end_row):
            return BAD_INPUT
        if not list_labels(fields + i, first_row, end_row, scratch):
            return NO_MEMORY
    if not reserve(lines, scratch.labels.length + (end_row - first_row) * line_size + BLIND_BYTES, 1):
        return NO_MEMORY
    cdef const char* labels = <char*>scratch.labels.data
    cdef const int64_t* ends = <int64_t*>scratch.label_ends.data
    cdef char* out = <char*>lines.data + lines.length
    for row in range(first_row, end_row):
        for i in range(n_fields):
            field = fields + i
            if field.kind == ITEMS:
                start = ends[first_ends[i] + field.sets.offsets[row]]
                end = ends[first_ends[i] + field.sets.offsets[row + 1]]
                out = copy_blindly(out, labels + start, max(end - start - 1, 0), BLIND_BYTES)
            elif field.kind == COUNTS:
                out = write_count(out, field.counts[row])
            elif field.kind == FLOATS:
                text = &floats[i].texts[floats[i].picks[row - first_row]]
                memcpy(out, text, sizeof(FloatText))
                out += text.size
            out = copy_blindly(out, field.after, field.after_size, SHORT_LABEL)
    lines.length = out - <char*>lines.data
    return OK


cdef Status format_lines(const FieldView* fields, int64_t n_fields, int64_t first_row, int64_t end_row,
                         LineScratch* scratch, Buffer* lines) noexcept nogil:
    """Add the lines of these rows."""
    cdef Status status
    while first_row < end_row:
        status = format_block(fields, n_fields, first_row, min(first_row + BLOCK_ROWS, end_row), scratch, lines)
        if status != OK:
            return status
        first_row += BLOCK_ROWS
    return OK


cdef void release_line_scratch(LineScratch* scratch) noexcept nogil:
    release(scratch.labels.data)
    release(scratch.label_ends.data)
    release(scratch.floats.data)
