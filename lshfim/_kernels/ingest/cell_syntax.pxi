"""Where a quoted cell ends, and what is left of a cell without its outer spaces.

Whatever RFC 4180 allows is read by it. A cell that it does not allow is tried with backslash escapes, as Spark writes
them, and then as plain text that happens to start with a quote.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memcmp

from lshfim._kernels.base cimport Buffer, room_for


cdef enum Quoting:
    QUOTED
    LITERAL  # the quotes are part of the text, as in: "Best" tea
    UNFINISHED  # the next block may close it
    BROKEN  # a quote is never closed
    NO_ROOM  # memory ran out

cdef enum:
    LONGEST_OPEN_CELL = 1 << 24  # a quote that is still open after so many bytes of further lines is a stray one

cdef struct Dialect:
    uint8_t sep[4]  # in UTF-8
    int sep_size
    bint is_spaced  # any run of spaces and tabs separates
    bint prefers_backslash  # \" is tried as an escape before "" is

# Lines that each end in a line feed, and whether the file has no more.
cdef struct TextBlock:
    const uint8_t* text
    int64_t size
    bint is_last

cdef struct Span:
    const uint8_t* text
    int64_t size


cdef inline bint is_separator(const Dialect* dialect, const TextBlock* block, int64_t at) noexcept nogil:
    if dialect.is_spaced:
        return block.text[at] == c' ' or block.text[at] == c'\t'
    if block.text[at] != dialect.sep[0]:
        return False
    return at + dialect.sep_size <= block.size and memcmp(block.text + at, dialect.sep, dialect.sep_size) == 0


cdef inline Span trim(Span cell) noexcept nogil:
    """The cell without its outer spaces. Most cells start and end with visible ASCII, which one branch finds."""
    if cell.size == 0 or (<uint8_t>(cell.text[0] - 33) < 95) & (<uint8_t>(cell.text[cell.size - 1] - 33) < 95):
        return cell
    return trim_slowly(cell)


cdef inline bint is_space(uint32_t point) noexcept nogil:
    """What str.strip removes, and also a byte-order mark from joined files and a zero-width space."""
    if point < 0x1680:
        return 9 <= point <= 13 or 28 <= point <= 32 or point in (0x85, 0xa0)
    return 0x2000 <= point <= 0x200b or point in (0x1680, 0x2028, 0x2029, 0x202f, 0x205f, 0x3000, 0xfeff)


cdef inline bint is_one_space(const uint8_t* text, int size) noexcept nogil:
    """Whether these one to three bytes are one such character."""
    if size == 1:
        return text[0] < 0x80 and is_space(text[0])
    if size == 2:
        return text[0] == 0xc2 and text[1] >= 0x80 and is_space(text[1])
    return text[0] >> 4 == 0xe and is_space((text[0] & 15) << 12 | (text[1] & 63) << 6 | text[2] & 63)


cdef Span trim_slowly(Span cell) noexcept nogil:
    cdef int size = 1  # of the character that is tried at both ends
    while size <= min(cell.size, 3):
        if is_one_space(cell.text, size):
            cell = Span(cell.text + size, cell.size - size)
            size = 1
        elif is_one_space(cell.text + cell.size - size, size):
            cell.size -= size
            size = 1
        else:
            size += 1
    return cell


cdef int64_t closing_quote(const TextBlock* block, int64_t at, bint by_backslash, bint* has_escapes) noexcept nogil:
    """The first quote from `at` on that is not escaped, or -1. With backslashes, a cell stays within its line."""
    cdef const uint8_t* text = block.text
    cdef const uint8_t* found
    has_escapes[0] = False
    if by_backslash:
        while text[at] != c'"' and text[at] != c'\n':
            if text[at] == c'\\' and (text[at + 1] == c'"' or text[at + 1] == c'\\'):
                has_escapes[0] = True
                at += 1
            at += 1
        return at if text[at] == c'"' else -1
    while True:
        found = <const uint8_t*>memchr(text + at, c'"', block.size - at)
        if found == NULL:
            return -1
        if found[1] != c'"':
            return found - text
        has_escapes[0] = True
        at = found - text + 2


cdef int64_t end_of_cell(const Dialect* dialect, const TextBlock* block, int64_t at) noexcept nogil:
    """The separator or line feed at `at` or after spaces, or -1 if something else comes first."""
    while block.text[at] != c'\n' and not is_separator(dialect, block, at):
        if block.text[at] != c' ' and block.text[at] != c'\t':
            return -1
        at += 1
    return at


cdef bint unescape(Span* cell, uint8_t escape, Buffer* unescaped) noexcept nogil:
    cdef uint8_t* out = <uint8_t*>room_for(unescaped, cell.size, 1)
    cdef int64_t at = 0, size = 0
    if out == NULL:
        return False
    while at < cell.size:
        if cell.text[at] == escape and (cell.text[at + 1] == c'"' or cell.text[at + 1] == escape):
            at += 1
        out[size] = cell.text[at]
        size += 1
        at += 1
    cell[0] = Span(out, size)
    return True


cdef Quoting read_quoted(const Dialect* dialect, const TextBlock* block, int64_t quote, Buffer* unescaped, Span* cell,
                         int64_t* stop) noexcept nogil:
    """Read the cell that opens at `quote`. If it is QUOTED, set its text, and the separator or line feed after it."""
    cdef bint by_backslash, has_escapes = False
    cdef int64_t at, closing, attempt
    for attempt in range(2):
        by_backslash = dialect.prefers_backslash if attempt == 0 else not dialect.prefers_backslash
        closing = closing_quote(block, quote + 1, by_backslash, &has_escapes)
        if closing < 0:
            if not by_backslash and not block.is_last and block.size - quote < LONGEST_OPEN_CELL:
                return UNFINISHED
            continue
        stop[0] = end_of_cell(dialect, block, closing + 1)
        if stop[0] < 0:
            continue
        cell[0] = Span(block.text + quote + 1, closing - quote - 1)
        if has_escapes and not unescape(cell, c'\\' if by_backslash else c'"', unescaped):
            return NO_ROOM
        return QUOTED
    if dialect.sep[0] == c'\t':  # plain TSV has no quoting
        return LITERAL
    # Elsewhere the quotes must pair up within the cell. If not, a separator may have been meant as text.
    cdef bint is_open = False
    at = quote
    while block.text[at] != c'\n' and not is_separator(dialect, block, at):
        is_open ^= block.text[at] == c'"'
        at += 1
    return BROKEN if is_open else LITERAL
