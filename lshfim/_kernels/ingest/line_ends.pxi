"""One look at raw text for all that needs care, and line feeds in place of other line ends."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memmove

from lshfim._kernels.simd cimport ByteFacts, active_simd


def inspect_text(text):
    """(the number of line feeds, whether all is ASCII, whether there is a NUL, whether there is a CR)."""
    cdef HeldBytes held = hold_bytes(text)
    cdef ByteFacts facts
    with nogil:
        facts = active_simd().inspect_bytes(held.data, held.size)
    return facts.n_line_feeds, facts.is_ascii, facts.has_nul, facts.has_return


def to_line_feeds(text, bint follows_return):
    """Rewrite CR LF and a lone CR as LF, in place, and return the new size.

    `follows_return` says that the text before this one ended with a CR.
    """
    cdef HeldBytes held = hold_bytes(text, writable=True)
    cdef uint8_t* data = held.data
    cdef const uint8_t* found
    cdef int64_t end, at = 0, kept = 0, size = held.size
    if follows_return and size > 0 and data[0] == c'\n':
        at = 1
    with nogil:
        while at < size:
            found = <const uint8_t*>memchr(data + at, c'\r', size - at)
            end = size if found == NULL else found - data
            if kept != at:
                memmove(data + kept, data + at, end - at)
            kept += end - at
            if found == NULL:
                break
            at = end + 1
            if at < size and data[at] == c'\n':
                at += 1
            data[kept] = c'\n'
            kept += 1
    return kept


def after_last_line_feed(text):
    """The place after the last line feed, or 0."""
    cdef HeldBytes held = hold_bytes(text)
    cdef int64_t at = held.size
    while at and held.data[at - 1] != c'\n':
        at -= 1
    return at
