from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base.runtime cimport Control, Status
from lshfim._kernels.data.sets cimport Sets
from lshfim._kernels.eclat.arena cimport Arena


# The search writes one record a node: its count, and its path of required items and optional ones (written ~item).
# A record stands for the required items with every subset of the optional ones. It is stored as
# [count, how much of the path before it keeps, how many entries follow, the entries...].
cdef struct Segment:
    Segment* next
    const int32_t* begin
    const int32_t* end
    int64_t n_sets
    int64_t n_entries

cdef struct Chain:
    Segment* first
    Segment* last

# Which sizes are wanted. Among sets whose count is `tie_count`, none longer than `tie_len`.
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

# One thread's records. They go to the end of `chain`.
cdef struct Recorder:
    Arena arena
    int32_t* cursor
    int32_t* limit
    Segment* segment  # the open one, or NULL
    Chain chain
    int64_t longest_path

# Where sets are written. When the next one does not fit, `make_room` empties or enlarges `sets`.
cdef struct Sink:
    Sets sets
    int64_t n_entries
    int64_t max_sets
    int64_t max_entries
    Status (*make_room)(Sink* sink, int64_t size) noexcept nogil
    void* context

cdef enum:
    SEGMENT_SETS = 1 << 14  # segments are the tasks of the expansion

cdef double binomial(int64_t n, int64_t k) noexcept nogil
cdef bint open_segment(Recorder* recorder, Path* path) noexcept nogil
cdef int64_t count_subsets(const Path* path, int64_t shortest, int64_t longest, int64_t* n_entries) noexcept nogil
cdef Status expand_all(Chain chain, const Lengths* lengths, int64_t longest_path, Sets* sets,
                       Control* control) noexcept nogil
cdef Status expand_in_order(Chain chain, const Lengths* lengths, int64_t n_ties, int64_t longest_path, Sink* sink,
                            Control* control) noexcept nogil


cdef inline int64_t longest_at(const Lengths* lengths, int64_t count) noexcept nogil:
    return lengths.tie_len if count == lengths.tie_count else lengths.longest


cdef inline void join_chains(Chain* chain, Chain more) noexcept nogil:
    if more.first != NULL:
        if chain.first == NULL:
            chain.first = more.first
        else:
            chain.last.next = more.first
        chain.last = more.last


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
    if recorder.segment == NULL or recorder.limit - recorder.cursor < path.length + 3:
        if not open_segment(recorder, path):
            return -1
    cdef int32_t* out = recorder.cursor
    out[0], out[1], out[2] = <int32_t>count, <int32_t>path.recorded, <int32_t>(path.length - path.recorded)
    for i in range(path.length - path.recorded):
        out[3 + i] = path.entries[path.recorded + i]
    recorder.segment.end = recorder.cursor = out + 3 + path.length - path.recorded
    recorder.segment.n_sets += n_sets
    recorder.segment.n_entries += n_entries
    recorder.longest_path = max(recorder.longest_path, path.length)
    path.recorded = path.length
    if recorder.segment.n_sets > SEGMENT_SETS:
        recorder.segment = NULL
    return n_sets
