"""One look at raw text for all that needs care, and line feeds in place of other line ends."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memmove

from lshfim._kernels.base.runtime cimport OK, Control, Run, Status, ceil_div, run_tasks, workers_for
from lshfim._kernels.base.system cimport atomic_add, atomic_load


cdef enum:
    STRIP_BYTES = 240  # a byte can count this many, which lets the compiler keep a counter in each byte of a vector
    TASK_BYTES = STRIP_BYTES << 10

cdef struct Inspection:
    const uint8_t* text
    int64_t size
    int64_t n_line_feeds
    int64_t n_tasks_beyond_ascii
    int64_t n_tasks_with_nul


cdef Status inspect_task(void* context, int64_t task, int worker) noexcept nogil:
    cdef Inspection* job = <Inspection*>context
    cdef const uint8_t* text = job.text
    cdef int64_t at, first = task * TASK_BYTES, end = min(first + TASK_BYTES, job.size), n_line_feeds = 0
    cdef uint8_t in_strip, highest = 0, lowest = 255
    while first < end:
        in_strip = 0
        for at in range(first, min(first + STRIP_BYTES, end)):
            in_strip += text[at] == c'\n'
            highest, lowest = max(highest, text[at]), min(lowest, text[at])
        n_line_feeds, first = n_line_feeds + in_strip, first + STRIP_BYTES
    atomic_add(&job.n_line_feeds, n_line_feeds)
    atomic_add(&job.n_tasks_beyond_ascii, highest >= 0x80)
    atomic_add(&job.n_tasks_with_nul, lowest == 0)
    return OK


def inspect(const uint8_t[::1] text not None, Run run not None):
    """(the number of line feeds, whether all is ASCII, whether there is a NUL byte), of text that is not empty."""
    cdef Inspection job = Inspection(&text[0], text.shape[0], 0, 0, 0)
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = run_tasks(control, inspect_task, &job, ceil_div(job.size, TASK_BYTES), workers_for(control, job.size))
    run.check(status)
    return atomic_load(&job.n_line_feeds), job.n_tasks_beyond_ascii == 0, job.n_tasks_with_nul > 0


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
