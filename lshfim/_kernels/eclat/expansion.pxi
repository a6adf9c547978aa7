"""From the search's records to columns of itemsets whose ids ascend."""

from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Status,
    allocate,
    allocate_zeroed,
    checkpoint,
    reallocate,
    release,
    room_for,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Sets, allocate_sets, release_sets, sort_ids
from lshfim._kernels.simd cimport SLACK, SUBSET_ITEMS, SUBSET_SIZE, Simd, active_simd


cdef enum:
    KEPT_ROWS = 48  # the sorted form of each prefix up to this length is kept, and a longer one is sorted afresh
    ROW_STRIDE = KEPT_ROWS + SLACK + 8
    STOP_CHECK_ENTRIES = 1 << 18

# One thread's state while it replays records. A "row" is a sorted set laid out as insert_sorted needs it.
cdef struct Expander:
    const Simd* simd
    Control* control
    Lengths lengths
    int64_t next_check
    int32_t* n_required_in  # each prefix of the path; the other three arrays are in the same block
    int32_t* required
    int32_t* optional
    int32_t* chosen
    Buffer rows
    Buffer long_row
    int32_t prefixes[(KEPT_ROWS + 1) * ROW_STRIDE]


cdef Expander* new_expander(const RecordList* records, const Lengths* lengths, Control* control) noexcept nogil:
    cdef int64_t i, stride = records.longest_path + 1
    cdef Expander* self = <Expander*>allocate_zeroed(1, sizeof(Expander))
    cdef int32_t* arrays = <int32_t*>allocate(4 * stride, sizeof(int32_t))
    if self == NULL or arrays == NULL:
        release(self)
        release(arrays)
        return NULL
    self.simd, self.control, self.lengths = active_simd(), control, lengths[0]
    self.n_required_in, self.required = arrays, arrays + stride
    self.optional, self.chosen = arrays + 2 * stride, arrays + 3 * stride
    for i in range(KEPT_ROWS + 1):
        self.prefixes[i * ROW_STRIDE] = -1
    self.n_required_in[0], self.prefixes[1] = 0, INT32_MAX
    return self


cdef void release_expander(Expander* self) noexcept nogil:
    if self != NULL:
        release(self.n_required_in)
        release(self.rows.data)
        release(self.long_row.data)
        release(self)


cdef Status make_room_for_ids(Sink* sink, int64_t size) noexcept nogil:
    """Enlarge the sink, unless another set of this size fits."""
    cdef int64_t max_entries = 2 * (sink.n_entries + size)
    if sink.n_entries + size <= sink.max_entries:
        return OK
    cdef void* item_ids = reallocate(sink.sets.item_ids, max_entries, sizeof(int32_t))
    if item_ids == NULL:
        return NO_MEMORY
    sink.sets.item_ids, sink.max_entries = <int32_t*>item_ids, max_entries
    return OK


cdef inline Status write_set(Expander* self, Sink* sink, const int32_t* parent, int64_t size, int32_t item,
                             int32_t* row, int64_t count) noexcept nogil:
    """Make `row` from `parent` and `item`, and write it to the sink too. With no parent, `row` is ready."""
    cdef Status status
    if sink.sets.n == sink.max_sets or sink.n_entries + size > sink.max_entries:
        status = sink.make_room(sink, size)
        if status != OK:
            return status
    cdef int64_t at = sink.n_entries, n = sink.sets.n
    if parent != NULL and at + size + SLACK <= sink.max_entries:
        self.simd.insert_sorted(parent, size - 1, item, row, sink.sets.item_ids + at)
    else:  # near its end, the sink may border on another thread's
        if parent != NULL:
            self.simd.insert_sorted(parent, size - 1, item, row, row)
        memcpy(sink.sets.item_ids + at, row, size * sizeof(int32_t))
    sink.sets.counts[n], sink.sets.offsets[n + 1], sink.sets.n, sink.n_entries = count, at + size, n + 1, at + size
    return OK


cdef inline bint write_few_subsets(Expander* self, Sink* sink, const int32_t* base, int64_t n_base,
                                   const int32_t* optional, int64_t n_optional, int64_t count) noexcept nogil:
    """What write_subsets does, in one call, if the sets are few, short, all wanted and fit. False if they are not."""
    cdef int64_t longest = n_base + n_optional, n = sink.sets.n
    if (
        n_optional > SUBSET_ITEMS or longest > min(longest_at(&self.lengths, count), <int64_t>SUBSET_SIZE)
        or n_base + 1 < self.lengths.shortest or sink.max_sets - n < 1 << n_optional
        or sink.n_entries + (longest << n_optional) + SUBSET_SIZE > sink.max_entries
    ):
        return False
    self.simd.write_subsets(base, n_base, optional, n_optional, count, sink.sets.item_ids, sink.sets.offsets + n,
                            sink.sets.counts + n, sink.n_entries)
    sink.sets.n = n = n + (1 << n_optional) - 1
    sink.n_entries = sink.sets.offsets[n]
    return True


cdef int32_t* sort_long_row(Expander* self, const int32_t* base, int64_t n_base, int64_t n_chosen) noexcept nogil:
    """`base` and the chosen optional items, as a row."""
    cdef int64_t i, size = n_base + n_chosen
    cdef Buffer* scratch = &self.rows if n_chosen else &self.long_row  # which may be holding `base`
    cdef int32_t* row = <int32_t*>room_for(scratch, size + SLACK + 2, sizeof(int32_t))
    if row == NULL:
        return NULL
    memcpy(row + 1, base, n_base * sizeof(int32_t))
    for i in range(n_chosen):
        row[1 + n_base + i] = self.optional[self.chosen[i] - 1]
    sort_ids(row + 1, size)
    row[0], row[size + 1] = -1, INT32_MAX
    return row + 1


cdef Status write_subsets(Expander* self, Sink* sink, const int32_t* base, int64_t n_base, int64_t n_optional,
                          int64_t count) noexcept nogil:
    """Write `base` with each non-empty subset of the optional items that gives a wanted length, depth first."""
    cdef int64_t shortest = self.lengths.shortest, longest = min(longest_at(&self.lengths, count), n_base + n_optional)
    cdef int64_t size, stride = longest + SLACK + 2, depth = 0, candidate = 0
    cdef bint keeps_rows = longest - n_base <= KEPT_ROWS
    cdef int32_t* rows = <int32_t*>room_for(&self.rows, keeps_rows * (longest - n_base + 3) * stride, sizeof(int32_t))
    cdef const int32_t* parent = NULL
    cdef int32_t* row = NULL
    cdef Status status = OK
    if rows == NULL:
        return NO_MEMORY
    while status == OK:
        size = n_base + depth
        if keeps_rows:
            row = rows + depth * stride + 1
            parent = <const int32_t*>row - stride if depth else base
        if size < longest and candidate < n_optional and size + n_optional - candidate >= shortest and not (
            keeps_rows
            and write_few_subsets(self, sink, parent, size, self.optional + candidate, n_optional - candidate, count)
        ):
            candidate += 1
            self.chosen[depth] = <int32_t>candidate
            depth += 1
            if keeps_rows:
                (row - 1)[0] = -1
                if size + 1 < shortest:
                    self.simd.insert_sorted(parent, size, self.optional[candidate - 1], row, row)
            elif size + 1 >= shortest:
                row = sort_long_row(self, base, n_base, depth)
                if row == NULL:
                    return NO_MEMORY
            if size + 1 >= shortest:
                status = write_set(self, sink, parent, size + 1, self.optional[candidate - 1], row, count)
            self.next_check -= stride
            if self.next_check < 0 and status == OK:
                self.next_check, status = STOP_CHECK_ENTRIES, checkpoint(self.control)
        elif depth:
            depth -= 1
            candidate = self.chosen[depth]
        else:
            break
    return status


cdef Status expand_segment(Expander* self, const Segment* segment, Sink* sink) noexcept nogil:
    cdef const int32_t* at = segment.begin
    cdef const int32_t* end = segment.end
    cdef int32_t* n_required_in = self.n_required_in
    cdef int32_t* required = self.required
    cdef int32_t* optional = self.optional
    cdef int32_t* base
    cdef int32_t entry
    cdef int64_t i, count, length, n_sorted, n_required, n_optional
    cdef bint wanted
    cdef Status status = OK
    while at < end and status == OK:
        count, length = at[0], at[1]
        n_required = n_sorted = n_required_in[length]
        for entry in at[3:3 + at[2]]:
            required[n_required], optional[length - n_required] = entry, ~entry
            n_required, length = n_required + (entry >= 0), length + 1
            n_required_in[length] = <int32_t>n_required
        at, n_optional = at + 3 + at[2], length - n_required

        wanted = self.lengths.shortest <= n_required <= longest_at(&self.lengths, count)
        for i in range(n_sorted, min(n_required, <int64_t>KEPT_ROWS)):
            base = &self.prefixes[(i + 1) * ROW_STRIDE + 1]
            if wanted and i + 1 == n_required:
                status, wanted = write_set(self, sink, base - ROW_STRIDE, i + 1, required[i], base, count), False
            else:
                self.simd.insert_sorted(base - ROW_STRIDE, i, required[i], base, base)
        if n_required <= KEPT_ROWS:
            base = &self.prefixes[n_required * ROW_STRIDE + 1]
        else:
            base = sort_long_row(self, required, n_required, 0)
            if base == NULL:
                return NO_MEMORY
        if wanted:
            status = write_set(self, sink, NULL, n_required, 0, base, count)
        if n_optional and status == OK and not write_few_subsets(
            self, sink, base, n_required, optional, n_optional, count
        ):
            status = write_subsets(self, sink, base, n_required, n_optional, count)
    return status


cdef Status expand_in_order(const RecordList* records, const Lengths* lengths, Sink* sink,
                            Control* control) noexcept nogil:
    """Write the sets to `sink` on this thread."""
    cdef Expander* expander = new_expander(records, lengths, control)
    cdef Status status = NO_MEMORY if expander == NULL else OK
    cdef const Segment* segment = records.head
    while segment != NULL and status == OK:
        status = expand_segment(expander, segment, sink)
        if status == OK:
            status = checkpoint(control)
        segment = segment.next
    release_expander(expander)
    return status


# Consecutive segments, and where their sets go.
cdef struct Stretch:
    const Segment* first
    int64_t first_set
    int64_t first_entry

cdef struct Expansion:
    Sets* sets
    Stretch* stretches
    Expander** expanders


cdef Status expand_stretch(void* context, int64_t task, int worker) noexcept nogil:
    cdef Expansion* job = <Expansion*>context
    cdef Stretch* stretch = job.stretches + task
    cdef const Segment* segment = stretch.first
    cdef Status status = OK
    cdef Sink sink = Sink(job.sets[0], stretch.first_entry, INT64_MAX, stretch[1].first_entry, NULL, NULL)
    sink.sets.n = stretch.first_set
    while segment != stretch[1].first and status == OK:
        status = expand_segment(job.expanders[worker], segment, &sink)
        segment = segment.next
    return status


cdef Status expand_all(const RecordList* records, const Lengths* lengths, Sets* sets, Control* control) noexcept nogil:
    """Allocate `sets` at their exact size and fill them on threads. On failure nothing is held."""
    cdef const Segment* segment = records.head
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
        <Expander**>allocate_zeroed(n_workers, sizeof(Expander*))
    )
    cdef Status status = OK if job.stretches != NULL and job.expanders != NULL else NO_MEMORY
    for i in range(n_workers if status == OK else 0):
        job.expanders[i] = new_expander(records, lengths, control)
        if job.expanders[i] == NULL:
            status = NO_MEMORY
    if status == OK:
        segment, n_sets, n_entries = records.head, 0, 0
        while segment != NULL:
            if n_stretches == 0 or n_sets >= job.stretches[n_stretches - 1].first_set + stretch_sets:
                job.stretches[n_stretches] = Stretch(segment, n_sets, n_entries)
                n_stretches += 1
            n_sets, n_entries, segment = n_sets + segment.n_sets, n_entries + segment.n_entries, segment.next
        job.stretches[n_stretches] = Stretch(NULL, n_sets, n_entries)
        status = run_tasks(control, expand_stretch, &job, n_stretches, n_workers)
    for i in range(n_workers if job.expanders != NULL else 0):
        release_expander(job.expanders[i])
    release(job.expanders)
    release(job.stretches)
    if status != OK:
        release_sets(sets)
    return status
