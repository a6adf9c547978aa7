"""The search's compact records, and the list that keeps them in order.

The search writes one record for each node: its count, and its path of required and optional items. A record stands for
the required items with every subset of the optional ones. A path mostly repeats the one before, so a record has only
its new entries.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport Monitor, lock, notify, unlock
from lshfim._kernels.search cimport Arena, Path, take


cdef enum:
    PAGE_ENTRIES = 1 << 13
    SEGMENT_SETS = 1 << 14  # segments are the tasks of the expansion
    MOST_OPTIONAL = 29  # with up to this many optional items, the number of a path's sets is a plain shift

# The places of the numbers that start a record. Its new entries follow them.
cdef enum:
    RECORD_COUNT
    RECORD_KEPT  # how much of the path before it stays
    RECORD_NEW  # how many entries follow
    RECORD_HEAD

# Room for records, which follows this header.
cdef struct Page:
    Page* next_free
    int64_t capacity
    int64_t n_holders  # the segments in it, and the recorder while it writes there

# A run of records, which may be empty. Until it is closed, it belongs to one worker or one offer.
cdef struct Segment:
    Segment* next
    Page* page
    const int32_t* begin
    const int32_t* end
    Lengths lengths  # of the sets that its records stand for
    int64_t n_sets
    int64_t n_entries
    bint is_closed

# All the segments, in the order in which one thread would write them. It starts as zeros, but for its monitor.
cdef struct RecordList:
    Segment* head
    Arena memory  # of the recorders that have finished
    int64_t longest_path  # at most
    bint is_drained  # while it is written. Then the monitor guards the rest, and each segment's closing.
    Monitor monitor
    int64_t n_bytes  # in use
    Segment* free_segments
    Page* free_pages

# One worker's records. They go to its open segment, `tail`.
cdef struct Recorder:
    RecordList* records
    Arena arena
    Lengths lengths  # of the sets that it records now
    Segment* tail
    bint is_recording  # the tail has begun, and may take more
    int64_t n_sets  # of the tail
    int64_t n_entries
    Page* page
    int32_t* cursor
    int32_t* limit


cdef inline void lock_if_drained(RecordList* records) noexcept nogil:
    if records.is_drained:
        lock(&records.monitor)


cdef inline void unlock_if_drained(RecordList* records) noexcept nogil:
    if records.is_drained:
        unlock(&records.monitor)


cdef void let_go_of_page(RecordList* records, Page* page) noexcept nogil:
    if page == NULL or not records.is_drained:
        return
    page.n_holders -= 1
    if page.n_holders == 0:
        page.next_free, records.free_pages = records.free_pages, page
        records.n_bytes -= page.capacity * sizeof(int32_t)


cdef Segment* new_segment(Recorder* recorder, Segment* after) noexcept nogil:
    """An open one, or NULL. It follows `after`, which is open and the caller's, or else starts the list."""
    cdef RecordList* records = recorder.records
    cdef Segment* segment = NULL
    if records.is_drained:
        lock(&records.monitor)
        records.n_bytes += sizeof(Segment)
        segment = records.free_segments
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
    lock_if_drained(recorder.records)
    tail.is_closed = True
    if recorder.records.is_drained and tail == recorder.records.head:
        notify(&recorder.records.monitor)
    unlock_if_drained(recorder.records)


cdef bint renew_tail(Recorder* recorder) noexcept nogil:
    """Make the tail an empty segment, unless it is one. False if memory ran out."""
    if recorder.tail.begin == NULL:
        return True
    cdef Segment* following = new_segment(recorder, recorder.tail)
    if following == NULL:
        return False
    close_tail(recorder)
    recorder.tail = following
    return True


cdef bint turn_page(Recorder* recorder, int64_t n_entries) noexcept nogil:
    """Go on in a page with room for this many entries. False if memory ran out."""
    cdef RecordList* records = recorder.records
    cdef Page* page = records.free_pages
    cdef int64_t capacity = PAGE_ENTRIES
    while capacity < n_entries:
        capacity *= 2
    if page != NULL and page.capacity >= capacity:
        records.free_pages = page.next_free
    else:
        page = <Page*>take(&recorder.arena, sizeof(Page) + capacity * sizeof(int32_t), 1)
        if page == NULL:
            return False
        page.capacity = capacity
    let_go_of_page(records, recorder.page)
    if records.is_drained:
        records.n_bytes += page.capacity * sizeof(int32_t)
    page.n_holders = 1
    recorder.page, recorder.cursor = page, <int32_t*>(page + 1)
    recorder.limit = recorder.cursor + page.capacity
    return True


cdef inline bint fits_page(const Recorder* recorder, const Path* path) noexcept nogil:
    return recorder.limit - recorder.cursor >= RECORD_HEAD + path.length


cdef bint begin_recording(Recorder* recorder, Path* path) noexcept nogil:
    """Start a segment with room for this path, which is then recorded whole. False if memory ran out."""
    if not renew_tail(recorder):
        return False
    lock_if_drained(recorder.records)
    recorder.is_recording = fits_page(recorder, path) or turn_page(recorder, RECORD_HEAD + path.length)
    if recorder.is_recording:
        recorder.page.n_holders += 1
        recorder.tail.page, recorder.tail.begin = recorder.page, recorder.cursor
        recorder.tail.lengths = recorder.lengths
        path.n_unchanged = 0
    unlock_if_drained(recorder.records)
    return recorder.is_recording


cdef inline void set_longest(Recorder* recorder, int64_t longest) noexcept nogil:
    """Let the records from now on stand for sets of at most this size."""
    if longest != recorder.lengths.longest:
        recorder.lengths.longest = longest
        recorder.is_recording = False


cdef inline int64_t record(Recorder* recorder, Path* path, int64_t count) noexcept nogil:
    """Write the path. Returns how many sets it stands for, up to `countless`, or -1 if memory ran out."""
    cdef int64_t i, n_sets, n_entries, n_optional = path.length - path.n_required
    cdef bint wants_all = path.n_required >= recorder.lengths.shortest and path.length <= recorder.lengths.longest
    if wants_all and n_optional <= MOST_OPTIONAL:
        n_sets = 1LL << n_optional
        n_entries = n_sets * (path.n_required + path.length) // 2
    else:
        n_sets = count_subsets(path, recorder.lengths, &n_entries)
        if n_sets == 0:
            return 0
    if not (recorder.is_recording and fits_page(recorder, path)):
        if not begin_recording(recorder, path):
            return -1
    cdef int32_t* out = recorder.cursor
    cdef const int32_t* entries = path.entries + path.n_unchanged
    cdef int64_t n_new = path.length - path.n_unchanged
    out[<int>RECORD_COUNT] = <int32_t>count
    out[<int>RECORD_KEPT] = <int32_t>path.n_unchanged
    out[<int>RECORD_NEW] = <int32_t>n_new
    if n_new == 1:  # the usual case, which the loop's set-up would slow down
        out[<int>RECORD_HEAD] = entries[0]
    else:
        for i in range(n_new):
            out[RECORD_HEAD + i] = entries[i]
    path.n_unchanged = path.length
    recorder.cursor = out + RECORD_HEAD + n_new
    recorder.n_sets += n_sets
    recorder.n_entries += n_entries
    recorder.is_recording = recorder.n_sets <= SEGMENT_SETS
    return n_sets


cdef void drop_head(RecordList* records) noexcept nogil:
    """Keep the memory of the first segment for later ones. The caller holds the lock."""
    cdef Segment* head = records.head
    let_go_of_page(records, head.page)
    records.head = head.next
    records.n_bytes -= sizeof(Segment)
    head.next, records.free_segments = records.free_segments, head
