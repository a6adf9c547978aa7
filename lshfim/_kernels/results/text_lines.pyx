"""Writing columns of results as lines of text. Each line is the same sequence of fields."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.math cimport isinf, isnan
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, strlen

from lshfim._kernels.base.memory cimport Buffer, doubles, int64s, release, reserve
from lshfim._kernels.base.splitmix cimport mix
from lshfim._kernels.data.sets cimport Sets, view_sets


cdef extern from "Python.h":
    const int Py_DTSF_ADD_DOT_0

cdef enum:
    CACHED_FLOATS = 2048

cdef struct Spelling:
    uint64_t bits
    int length  # 0 while the slot is empty
    char text[28]


cdef inline int append(Buffer* line, const char* text, int64_t length) except -1:
    if not reserve(line, length, 1):
        raise MemoryError
    memcpy(<char*>line.data + line.length, text, length)
    line.length += length
    return 0


cdef class Field:
    """The same bytes on every line."""

    cdef bytes text
    cdef object arrays
    cdef int64_t n_rows

    def __init__(self, bytes text not None):
        self.text, self.n_rows = text, 1LL << 62

    cdef int write(self, Buffer* line, int64_t row) except -1:
        return append(line, self.text, len(self.text))


@cython.final
cdef class Counts(Field):
    cdef const int64_t* values

    def __init__(self, values):
        self.arrays, self.values, self.n_rows = values, int64s(values, 0), len(values)

    cdef int write(self, Buffer* line, int64_t row) except -1:
        cdef char[20] digits
        cdef uint64_t rest = self.values[row]
        cdef int at = 20
        while rest or at == 20:
            at -= 1
            digits[at] = <char>(48 + rest % 10)
            rest //= 10
        return append(line, &digits[at], 20 - at)


@cython.final
cdef class Floats(Field):
    """As repr writes them, which is slow; but measures repeat, so recent spellings are kept."""

    cdef const double* values
    cdef Spelling[CACHED_FLOATS] spellings

    def __init__(self, values, bytes not_finite=None):
        self.arrays, self.values, self.n_rows, self.text = values, doubles(values, 0), len(values), not_finite

    cdef int write(self, Buffer* line, int64_t row) except -1:
        cdef uint64_t bits
        cdef char* text
        if self.text is not None and (isinf(self.values[row]) or isnan(self.values[row])):
            return Field.write(self, line, row)
        memcpy(&bits, self.values + row, 8)
        cdef Spelling* spelling = &self.spellings[mix(bits) % CACHED_FLOATS]
        if spelling.length == 0 or spelling.bits != bits:
            text = PyOS_double_to_string(self.values[row], c'r', 0, Py_DTSF_ADD_DOT_0, NULL)
            spelling.bits, spelling.length = bits, <int>strlen(text)
            memcpy(spelling.text, text, spelling.length)
            PyMem_Free(text)
        return append(line, spelling.text, spelling.length)


@cython.final
cdef class Items(Field):
    """Each set's labels, already spelled as bytes, with a separator between them."""

    cdef Sets sets
    cdef tuple labels

    def __init__(self, offsets, item_ids, tuple labels not None, bytes separator not None):
        self.arrays, self.sets = (offsets, item_ids), view_sets(offsets, item_ids, len(labels))
        self.labels, self.text, self.n_rows = labels, separator, self.sets.n

    cdef int write(self, Buffer* line, int64_t row) except -1:
        cdef int64_t at
        cdef bytes label
        for at in range(self.sets.offsets[row], self.sets.offsets[row + 1]):
            if at > self.sets.offsets[row]:
                append(line, self.text, len(self.text))
            label = self.labels[self.sets.item_ids[at]]
            append(line, label, len(label))
        return 0


def format_lines(list fields not None):
    """The text of all the rows that every field has."""
    cdef Buffer lines = Buffer(NULL, 0, 0)
    cdef Field field
    cdef int64_t row, n_rows = min([(<Field?>each).n_rows for each in fields])
    try:
        for row in range(n_rows):
            for field in fields:
                field.write(&lines, row)
        return PyBytes_FromStringAndSize(<char*>lines.data, lines.length)
    finally:
        release(lines.data)
