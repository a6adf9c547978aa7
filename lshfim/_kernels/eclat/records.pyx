"""The search's compact records, and their expansion into columns of itemsets whose ids ascend."""

from libc.stdint cimport INT32_MAX, INT64_MAX
from libc.string cimport memcpy, memset

from lshfim._kernels.base.memory cimport Buffer, allocate, allocate_zeroed, release, room_for
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, checkpoint, run_tasks, workers_for
from lshfim._kernels.data.sets cimport allocate_sets, release_sets, sort_ids
from lshfim._kernels.eclat.arena cimport take
from lshfim._kernels.simd.dispatch cimport SLACK, Simd, active_simd


cdef enum:
    PAGE_ENTRIES = 1 << 13
    KEPT_ROWS = 48  # the sorted form of each prefix up to this length is kept, and a longer one is sorted afresh
    ROW_STRIDE = KEPT_ROWS + SLACK + 2
    STOP_CHECK_ENTRIES = 1 << 18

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


cdef bint open_segment(Recorder* recorder, Path* path) noexcept nogil:
    cdef int64_t needed = path.length + 3 + sizeof(Segment) // sizeof(int32_t) + 2
    if recorder.limit - recorder.cursor < needed:
        needed = max(needed, <int64_t>PAGE_ENTRIES)
        recorder.cursor = recorder.limit = <int32_t*>take(&recorder.arena, needed, sizeof(int32_t))
        if recorder.cursor == NULL:
            return False
        recorder.limit += needed
    cdef Segment* segment = <Segment*>(recorder.cursor + (<size_t>recorder.cursor // sizeof(int32_t) & 1))
    recorder.cursor = <int32_t*>(segment + 1)
    segment[0] = Segment(NULL, recorder.cursor, recorder.cursor, 0, 0)
    join_chains(&recorder.chain, Chain(segment, segment))
    recorder.segment = segment
    path.recorded = 0
    return True


# One thread's state while it replays records. A "row" is a sorted set laid out as insert_sorted needs it.
cdef struct Expander:
    const Simd* simd
    Control* control
    Lengths lengths
    int64_t n_ties  # how many more sets of the tie's count and length are wanted
    Sink* sink
    int64_t next_check
    int32_t* path  # the other three arrays are in the same block
    int32_t* required
    int32_t* optional
    int32_t* chosen
    int32_t prefixes[(KEPT_ROWS + 1) * ROW_STRIDE]
    Buffer rows


cdef bint start_expander(Expander* self, const Lengths* lengths, int64_t longest_path, Control* control) noexcept nogil:
    cdef int64_t i
    self.simd, self.control, self.lengths, self.n_ties = active_simd(), control, lengths[0], INT64_MAX
    self.path = <int32_t*>allocate(4 * (longest_path + 1), sizeof(int32_t))
    if self.path == NULL:
        return False
    self.required = self.path + longest_path + 1
    self.optional = self.required + longest_path + 1
    self.chosen = self.optional + longest_path + 1
    for i in range(KEPT_ROWS + 1):
        self.prefixes[i * ROW_STRIDE] = -1
    self.prefixes[1] = INT32_MAX
    return True


cdef void release_expander(Expander* self) noexcept nogil:
    release(self.path)
    release(self.rows.data)


cdef inline Status write_set(Expander* self, const int32_t* parent, int64_t size, int32_t item, int32_t* row,
                             int64_t count) noexcept nogil:
    """Make `row` from `parent` and `item`, and write it to the sink too. With no parent, `row` is ready."""
    cdef Sink* sink = self.sink
    cdef Status status
    if sink.sets.n == sink.max_sets or sink.n_entries + size > sink.max_entries:
        status = sink.make_room(sink, size)
        if status != OK:
            return status
    cdef int64_t at = sink.n_entries
    if parent != NULL and at + size + SLACK <= sink.max_entries:
        self.simd.insert_sorted(parent, size - 1, item, row, sink.sets.item_ids + at)
    else:  # near its end, the sink may border on another thread's
        if parent != NULL:
            self.simd.insert_sorted(parent, size - 1, item, row, row)
        memcpy(sink.sets.item_ids + at, row, size * sizeof(int32_t))
    sink.sets.counts[sink.sets.n] = count
    sink.sets.n += 1
    sink.sets.offsets[sink.sets.n] = sink.n_entries = at + size
    if count == self.lengths.tie_count and size == self.lengths.tie_len:
        self.n_ties -= 1
    return OK


cdef Status write_subsets(Expander* self, const int32_t* base, int64_t n_base, int64_t n_optional,
                          int64_t count) noexcept nogil:
    """Write `base` with each non-empty subset of the optional items that gives a wanted length, depth first."""
    cdef int64_t shortest = self.lengths.shortest, longest = min(longest_at(&self.lengths, count), n_base + n_optional)
    cdef int64_t stride = longest + SLACK + 2, depth = 0, candidate = 0
    cdef int32_t* rows = <int32_t*>room_for(&self.rows, (longest - n_base + 1) * stride, sizeof(int32_t))
    cdef const int32_t* parent
    cdef int32_t* row
    cdef Status status = OK
    if rows == NULL:
        return NO_MEMORY
    while status == OK:
        if self.n_ties == 0 and count == self.lengths.tie_count:
            longest = min(longest, self.lengths.tie_len - 1)
            if longest < shortest:
                break
        if n_base + depth < longest and candidate < n_optional and n_base + depth + n_optional - candidate >= shortest:
            row = rows + depth * stride + 1
            (row - 1)[0] = -1
            parent = <const int32_t*>row - stride if depth else base
            if n_base + depth + 1 >= shortest:
                status = write_set(self, parent, n_base + depth + 1, self.optional[candidate], row, count)
            else:
                self.simd.insert_sorted(parent, n_base + depth, self.optional[candidate], row, row)
            candidate += 1
            self.chosen[depth] = <int32_t>candidate
            depth += 1
            self.next_check -= stride
            if self.next_check < 0 and status == OK:
                self.next_check, status = STOP_CHECK_ENTRIES, checkpoint(self.control)
        elif depth:
            depth -= 1
            candidate = self.chosen[depth]
        else:
            break
    return status


cdef Status expand_segment(Expander* self, const Segment* segment) noexcept nogil:
    cdef const int32_t* at = segment.begin
    cdef int32_t* base
    cdef int32_t* long_base = NULL
    cdef int32_t entry
    cdef int64_t i, count, n_sorted, length = 0, n_required = 0, n_optional = 0
    cdef bint wanted
    cdef Status status = OK
    while at < segment.end and status == OK:
        count = at[0]
        while length > at[1]:
            length -= 1
            n_required -= self.path[length] >= 0
        n_optional, n_sorted = length - n_required, n_required
        for i in range(at[2]):
            entry = self.path[length + i] = at[3 + i]
            self.required[n_required], self.optional[n_optional] = entry, ~entry
            n_required += entry >= 0
            n_optional += entry < 0
        length += at[2]
        at += 3 + at[2]

        wanted = self.lengths.shortest <= n_required <= longest_at(&self.lengths, count) and not (
            self.n_ties == 0 and count == self.lengths.tie_count and n_required == self.lengths.tie_len
        )
        for i in range(n_sorted, min(n_required, <int64_t>KEPT_ROWS)):
            base = &self.prefixes[(i + 1) * ROW_STRIDE + 1]
            if wanted and i + 1 == n_required:
                status, wanted = write_set(self, base - ROW_STRIDE, i + 1, self.required[i], base, count), False
            else:
                self.simd.insert_sorted(base - ROW_STRIDE, i, self.required[i], base, base)
        if n_required <= KEPT_ROWS:
            base = &self.prefixes[n_required * ROW_STRIDE + 1]
        else:
            release(long_base)
            long_base = <int32_t*>allocate_zeroed(n_required + SLACK + 2, sizeof(int32_t))
            if long_base == NULL:
                return NO_MEMORY
            base = long_base + 1
            memcpy(base, self.required, n_required * sizeof(int32_t))
            sort_ids(base, n_required)
            long_base[0], base[n_required] = -1, INT32_MAX
        if wanted:
            status = write_set(self, NULL, n_required, 0, base, count)
        if n_optional and status == OK:
            status = write_subsets(self, base, n_required, n_optional, count)
    release(long_base)
    return status


cdef Status expand_in_order(Chain chain, const Lengths* lengths, int64_t n_ties, int64_t longest_path, Sink* sink,
                            Control* control) noexcept nogil:
    """Write the sets to `sink` on this thread. Of those with the tie's count and length, only the first `n_ties`."""
    cdef Expander expander
    memset(&expander, 0, sizeof(Expander))
    cdef Status status = OK if start_expander(&expander, lengths, longest_path, control) else NO_MEMORY
    cdef const Segment* segment = chain.first
    expander.sink, expander.n_ties = sink, n_ties
    while segment != NULL and status == OK:
        status = expand_segment(&expander, segment)
        if status == OK:
            status = checkpoint(control)
        segment = segment.next
    release_expander(&expander)
    return status


# Consecutive segments, and where their sets go.
cdef struct Stretch:
    const Segment* first
    int64_t first_set
    int64_t first_entry

cdef struct Expansion:
    Sets* sets
    Stretch* stretches
    Expander* expanders


cdef Status expand_stretch(void* context, int64_t task, int worker) noexcept nogil:
    cdef Expansion* job = <Expansion*>context
    cdef Stretch* stretch = job.stretches + task
    cdef const Segment* segment = stretch.first
    cdef Status status = OK
    cdef Sink sink = Sink(job.sets[0], stretch.first_entry, INT64_MAX, stretch[1].first_entry, NULL, NULL)
    sink.sets.n = stretch.first_set
    job.expanders[worker].sink = &sink
    while segment != stretch[1].first and status == OK:
        status = expand_segment(job.expanders + worker, segment)
        segment = segment.next
    return status


cdef Status expand_all(Chain chain, const Lengths* lengths, int64_t longest_path, Sets* sets,
                       Control* control) noexcept nogil:
    """Allocate `sets` at their exact size and fill them on threads. On failure nothing is held."""
    cdef const Segment* segment = chain.first
    cdef int64_t i, n_segments = 0, n_stretches = 0, n_sets = 0, n_entries = 0
    while segment != NULL:
        n_segments += 1
        n_sets, n_entries = n_sets + segment.n_sets, min(n_entries + segment.n_entries, INT64_MAX // 2)
        segment = segment.next
    if not allocate_sets(sets, n_sets, n_entries):
        return NO_MEMORY
    cdef int n_workers = workers_for(control, 40.0 * n_sets + 2.0 * n_entries)
    # Long stretches keep the threads off each other's pages.
    cdef int64_t stretch_sets = max(<int64_t>SEGMENT_SETS // 4, n_sets // (8 * n_workers))
    cdef Expansion job = Expansion(
        sets, <Stretch*>allocate(n_segments + 1, sizeof(Stretch)),
        <Expander*>allocate_zeroed(n_workers, sizeof(Expander))
    )
    cdef Status status = OK if job.stretches != NULL and job.expanders != NULL else NO_MEMORY
    for i in range(n_workers):
        if status == OK and not start_expander(job.expanders + i, lengths, longest_path, control):
            status = NO_MEMORY
    if status == OK:
        segment, n_sets, n_entries = chain.first, 0, 0
        while segment != NULL:
            if n_stretches == 0 or n_sets >= job.stretches[n_stretches - 1].first_set + stretch_sets:
                job.stretches[n_stretches] = Stretch(segment, n_sets, n_entries)
                n_stretches += 1
            n_sets, n_entries, segment = n_sets + segment.n_sets, n_entries + segment.n_entries, segment.next
        job.stretches[n_stretches] = Stretch(NULL, n_sets, n_entries)
        status = run_tasks(control, expand_stretch, &job, n_stretches, n_workers)
    for i in range(n_workers if job.expanders != NULL else 0):
        release_expander(job.expanders + i)
    release(job.expanders)
    release(job.stretches)
    if status != OK:
        release_sets(sets)
    return status
