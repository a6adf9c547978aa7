from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Monitor
from lshfim._kernels.search cimport Arena


# Room for records, which follows this header.
cdef struct Page:
    Page* next_free
    int64_t capacity
    int64_t n_holders  # the segments in it, and the recorder while it writes there

# The search writes one record a node: its count, and its path of required items and optional ones (written ~item).
# A record stands for the required items with every subset of the optional ones. It is stored as
# [count, how much of the path before it keeps, how many entries follow, the entries...].
# A segment is a run of records, which may be empty. Until it is closed, it belongs to one thread or one offer.
cdef struct Segment:
    Segment* next
    Page* page
    const int32_t* begin
    const int32_t* end
    int64_t n_sets
    int64_t n_entries
    bint is_closed

# All the segments, in the order in which one thread would write them. All zeros is an empty list.
cdef struct RecordList:
    Segment* head
    int64_t longest_path  # at most
    bint is_drained  # while it is written. Then the monitor guards the rest, and each segment's closing.
    Monitor monitor
    int64_t n_bytes  # in use
    Segment* free_segments
    Page* free_pages

# Which sizes are wanted. Among sets recorded with `tie_count`, none longer than `tie_len`, which may be 0.
# Sets of one count can differ in all-confidence, so ties are told from the others by a negated count.
cdef struct Lengths:
    int64_t shortest
    int64_t longest
    int64_t tie_count
    int64_t tie_len

cdef struct Path:
    int32_t* entries
    int64_t length
    int64_t n_required
    int64_t recorded  # how much of it the last record had too

# One thread's records. They go to its open segment, `tail`.
cdef struct Recorder:
    RecordList* records
    Arena arena
    Segment* tail
    bint is_recording  # the tail has begun, and may take more
    int64_t n_sets  # of the tail
    int64_t n_entries
    Page* page
    int32_t* cursor
    int32_t* limit

cdef enum:
    SEGMENT_SETS = 1 << 14  # segments are the tasks of the expansion

cdef double binomial(int64_t n, int64_t k) noexcept nogil
cdef int64_t count_subsets(const Path* path, int64_t shortest, int64_t longest, int64_t* n_entries) noexcept nogil
# These three return NULL or false if memory ran out.
cdef Segment* new_segment(Recorder* recorder, Segment* after) noexcept nogil
cdef bint renew_tail(Recorder* recorder) noexcept nogil
cdef bint begin_recording(Recorder* recorder, Path* path) noexcept nogil
cdef void close_tail(Recorder* recorder) noexcept nogil
cdef void drop_head(RecordList* records) noexcept nogil


cdef inline int64_t longest_at(const Lengths* lengths, int64_t count) noexcept nogil:
    return lengths.tie_len if count == lengths.tie_count else lengths.longest


cdef inline int64_t record(Recorder* recorder, Path* path, int64_t count, const Lengths* lengths) noexcept nogil:
    """Write the path. Returns how many sets it stands for, up to 2^50, or -1 if memory ran out."""
    cdef int64_t i, n_sets, n_entries, n_optional = path.length - path.n_required
    if path.n_required >= lengths.shortest and path.length <= longest_at(lengths, count) and n_optional < 30:
        n_sets = 1LL << n_optional
        n_entries = n_sets * (path.n_required + path.length) // 2
    else:
        n_sets = count_subsets(path, lengths.shortest, longest_at(lengths, count), &n_entries)
        if n_sets == 0:
            return 0
    if not recorder.is_recording or recorder.limit - recorder.cursor < path.length + 3:
        if not begin_recording(recorder, path):
            return -1
    cdef int32_t* out = recorder.cursor
    cdef const int32_t* entries = path.entries + path.recorded
    cdef int64_t n_new = path.length - path.recorded
    out[0], out[1], out[2] = <int32_t>count, <int32_t>path.recorded, <int32_t>n_new
    if n_new == 1:
        out[3] = entries[0]
    else:
        for i in range(n_new):
            out[3 + i] = entries[i]
    recorder.cursor, path.recorded = out + 3 + n_new, path.length
    recorder.n_sets += n_sets
    recorder.n_entries += n_entries
    recorder.is_recording = recorder.n_sets <= SEGMENT_SETS
    return n_sets
