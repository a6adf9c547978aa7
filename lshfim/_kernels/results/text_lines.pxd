from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim._kernels.base cimport Buffer, Status
from lshfim._kernels.data cimport Sets


cdef enum Kind:
    TEXT
    COUNTS
    FLOATS
    ITEMS

cdef enum:
    BLIND_BYTES = 64  # text is copied in fixed steps, so this many more bytes follow every source and target
    MAX_PARTS = 64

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
cdef struct Scratch:
    Buffer labels
    Buffer label_ends
    Buffer floats
    char apart[64]

cdef Status format_lines(const Part* parts, int64_t n_parts, int64_t first_row, int64_t end_row, Scratch* scratch,
                         Buffer* lines) noexcept nogil
cdef void release_scratch(Scratch* scratch) noexcept nogil


cdef class Field:
    cdef Part part
    cdef object held
    cdef bytes after
    cdef int64_t n_rows
    cdef int end_with(self, bytes text) except -1
