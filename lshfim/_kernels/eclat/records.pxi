"""The search's compact records: how many sets each stands for, and the list that keeps them in order."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport lock, notify, unlock
from lshfim._kernels.search cimport take


cdef enum:
    PAGE_ENTRIES = 1 << 13

cdef double COUNTLESS = 2.0 ** 50


cdef double binomial(int64_t n, int64_t k) noexcept nogil:
    """Exact wherever that many sets could be stored, and never above 2^50."""
    cdef double ways = 1
    cdef int64_t i
    for i in range(min(k, n - k)):
        ways = ways * (n - i) / (i + 1)
        if ways >= COUNTLESS:
            return COUNTLESS
    return ways


cdef int64_t count_subsets(const Path* path, int64_t shortest, int64_t longest, int64_t* n_entries) noexcept nogil:
    cdef double ways, sets = 0, entries = 0
    cdef int64_t size
    for size in range(max(shortest, path.n_required), min(longest, path.length) + 1):
        ways = binomial(path.length - path.n_required, size - path.n_required)
        sets += ways
        entries += ways * size
        if sets >= COUNTLESS:
            break
    n_entries[0] = <int64_t>min(entries, COUNTLESS)
    return <int64_t>min(sets, COUNTLESS)


cdef inline void enter(RecordList* records) noexcept nogil:
    if records.is_drained:
        lock(&records.monitor)


cdef inline void leave(RecordList* records) noexcept nogil:
    if records.is_drained:
        unlock(&records.monitor)


cdef void let_go(RecordList* records, Page* page) noexcept nogil:
    if page != NULL and records.is_drained:
        page.n_holders -= 1
        if page.n_holders == 0:
            page.next_free, records.free_pages = records.free_pages, page
            records.n_bytes -= page.capacity * sizeof(int32_t)


cdef Segment* new_segment(Recorder* recorder, Segment* after) noexcept nogil:
    """An open one. It follows `after`, which is open and the caller's, or else starts the list."""
    cdef RecordList* records = recorder.records
    cdef Segment* segment = NULL
    if records.is_drained:
        lock(&records.monitor)
        segment, records.n_bytes = records.free_segments, records.n_bytes + sizeof(Segment)
        if segment != NULL:
            records.free_segments = segment.next
        unlock(&records.monitor)
    if segment == NULL:
        segment = <Segment*>take(&recorder.arena, 1, sizeof(Segment))
    if segment == NULL:
        return NULL
    memset(segment, 0, sizeof(Segment))
    if after == NULL:
        records.head = segment
    else:
        segment.next, after.next = after.next, segment
    return segment


cdef void close_tail(Recorder* recorder) noexcept nogil:
    cdef Segment* tail = recorder.tail
    if tail.begin != NULL:
        tail.end, tail.n_sets, tail.n_entries = recorder.cursor, recorder.n_sets, recorder.n_entries
    recorder.tail, recorder.is_recording, recorder.n_sets, recorder.n_entries = NULL, False, 0, 0
    enter(recorder.records)
    tail.is_closed = True
    if recorder.records.is_drained and tail == recorder.records.head:
        notify(&recorder.records.monitor)
    leave(recorder.records)


cdef bint renew_tail(Recorder* recorder) noexcept nogil:
    """Make the tail an empty segment, unless it is one."""
    if recorder.tail.begin == NULL:
        return True
    cdef Segment* following = new_segment(recorder, recorder.tail)
    if following != NULL:
        close_tail(recorder)
        recorder.tail = following
    return following != NULL


cdef bint turn_page(Recorder* recorder, int64_t capacity) noexcept nogil:
    cdef RecordList* records = recorder.records
    cdef Page* page = records.free_pages
    if page != NULL and page.capacity >= capacity:
        records.free_pages = page.next_free
    else:
        page = <Page*>take(&recorder.arena, sizeof(Page) + capacity * sizeof(int32_t), 1)
        if page == NULL:
            return False
        page.capacity = capacity
    let_go(records, recorder.page)
    if records.is_drained:
        records.n_bytes += page.capacity * sizeof(int32_t)
    page.n_holders, recorder.page, recorder.cursor = 1, page, <int32_t*>(page + 1)
    recorder.limit = recorder.cursor + page.capacity
    return True


cdef bint begin_recording(Recorder* recorder, Path* path) noexcept nogil:
    """Start a segment with room for this path, which is then recorded whole."""
    cdef int64_t capacity = PAGE_ENTRIES
    if not renew_tail(recorder):
        return False
    while capacity < path.length + 3:
        capacity *= 2
    enter(recorder.records)
    recorder.is_recording = recorder.limit - recorder.cursor >= path.length + 3 or turn_page(recorder, capacity)
    if recorder.is_recording:
        recorder.page.n_holders += 1
        recorder.tail.page, recorder.tail.begin, path.recorded = recorder.page, recorder.cursor, 0
    leave(recorder.records)
    return recorder.is_recording


cdef void drop_head(RecordList* records) noexcept nogil:
    """Keep the memory of the first segment for later ones. The caller holds the lock."""
    cdef Segment* head = records.head
    let_go(records, head.page)
    records.head, records.n_bytes = head.next, records.n_bytes - sizeof(Segment)
    head.next, records.free_segments = records.free_segments, head
