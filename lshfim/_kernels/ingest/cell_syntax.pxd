from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp

from lshfim._kernels.base cimport Buffer


cdef struct Dialect:
    uint8_t sep[4]  # one character, in UTF-8
    int sep_size
    bint is_spaced  # any run of spaces and tabs separates
    bint prefers_backslash  # \" is tried as an escape before "" is

# Lines that each end in a line feed, and whether the file has no more.
cdef struct Block:
    const uint8_t* text
    int64_t size
    bint is_last

cdef struct Span:
    const uint8_t* text
    int64_t size

cdef enum Quoting:
    QUOTED
    LITERAL  # the quotes are part of the text, as in: "Best" tea
    UNFINISHED  # the next block may close it
    BROKEN
    NO_ROOM

cdef Quoting read_quoted(const Dialect* dialect, const Block* block, int64_t quote, Buffer* scratch, Span* cell,
                         int64_t* stop) noexcept nogil
cdef Span trim_slowly(Span cell) noexcept nogil


cdef inline bint is_separator(const Dialect* dialect, const Block* block, int64_t at) noexcept nogil:
    if dialect.is_spaced:
        return block.text[at] == c' ' or block.text[at] == c'\t'
    if block.text[at] != dialect.sep[0]:
        return False
    return at + dialect.sep_size <= block.size and memcmp(block.text + at, dialect.sep, dialect.sep_size) == 0


cdef inline Span trim(Span cell) noexcept nogil:
    if cell.size == 0 or (<uint8_t>(cell.text[0] - 33) < 95) & (<uint8_t>(cell.text[cell.size - 1] - 33) < 95):
        return cell
    return trim_slowly(cell)
