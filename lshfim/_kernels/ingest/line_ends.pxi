"""One look at raw text for all that needs care, and line feeds in place of other line ends."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memmove

from lshfim._kernels.simd cimport ByteFacts, active_simd


def inspect_text(const uint8_t[::1] text not None):
    """(the number of line feeds, whether all is ASCII, whether there is a NUL, whether there is a CR)."""
    cdef ByteFacts facts = ByteFacts(0, True, False, False)
    if text.shape[0]:
        with nogil:
            facts = active_simd().inspect_bytes(&text[0], text.shape[0])
    return facts.n_line_feeds, facts.is_ascii, facts.has_nul, facts.has_return


def to_line_feeds(uint8_t[::1] text not None, bint follows_return):
    """Rewrite CR LF and a lone CR as LF, in place, and return the new size. A CR may have ended the text before."""
    cdef int64_t size = text.shape[0], kept = 0, end
    if size == 0:
        return 0
    cdef uint8_t* data = &text[0]
    cdef const uint8_t* found
    cdef int64_t at = follows_return and data[0] == c'\n'
    with nogil:
        while at < size:
            found = <const uint8_t*>memchr(data + at, c'\r', size - at)
            end = size if found == NULL else found - data
            if kept != at:
                memmove(data + kept, data + at, end - at)
            kept, at = kept + end - at, end + 1
            if found != NULL:
                at += at < size and data[at] == c'\n'
                data[kept] = c'\n'
                kept += 1
    return kept


def after_last_line_feed(const uint8_t[::1] text not None):
    """The place after the last line feed, or 0."""
    cdef int64_t at = text.shape[0]
    while at and text[at - 1] != c'\n':
        at -= 1
    return at
