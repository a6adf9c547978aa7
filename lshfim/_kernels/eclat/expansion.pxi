"""From the search's records to columns of itemsets whose ids ascend."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Buffer,
    Control,
    Scratch,
    Status,
    allocate_scratch,
    allocate_zeroed,
    checkpoint,
    new_scratch,
    plan_array,
    release,
    room_for,
)
from lshfim._kernels.data cimport sort_ids
from lshfim._kernels.simd cimport SLACK, SUBSET_ITEMS, SUBSET_SIZE, Simd, active_simd


cdef enum:
    KEPT_ROWS = 48  # the sorted form of each prefix up to this length is kept, and a longer one is sorted afresh
    ROW_MARGINS = SLACK + 2  # what a row needs beside its ids
    ROW_STRIDE = KEPT_ROWS + SLACK + 8
    STOP_CHECK_ENTRIES = 1 << 18

# One thread's state while it replays records. A "row" here is a set as insert_sorted needs it: ascending ids, with -1
# before them, and INT32_MAX and SLACK more places after them.
cdef struct Expander:
    const Simd* simd
    Control* control
    Lengths lengths  # of the current segment
    int64_t next_check
    void* path_block  # holds the next four
    int32_t* n_required_in  # each prefix of the path
    int32_t* required
    int32_t* optional
    int32_t* chosen  # for each optional item in the current subset, the place after it
    Buffer rows
    Buffer long_row
    int32_t prefixes[(KEPT_ROWS + 1) * ROW_STRIDE]  # a row for each number of the path's first required items


cdef Expander* new_expander(const RecordList* records, Control* control) noexcept nogil:
    """NULL if memory ran out."""
    cdef Expander* self = <Expander*>allocate_zeroed(1, sizeof(Expander))
    cdef Scratch scratch = new_scratch()
    cdef int64_t i, n_prefixes = records.longest_path + 1
    if self == NULL:
        return NULL
    plan_array(&scratch, &self.n_required_in, n_prefixes, sizeof(int32_t))
    plan_array(&scratch, &self.required, n_prefixes, sizeof(int32_t))
    plan_array(&scratch, &self.optional, n_prefixes, sizeof(int32_t))
    plan_array(&scratch, &self.chosen, n_prefixes, sizeof(int32_t))
    if not allocate_scratch(&scratch, 1):
        release(self)
        return NULL
    self.simd, self.control, self.path_block = active_simd(), control, scratch.block
    self.n_required_in[0] = 0
    for i in range(KEPT_ROWS + 1):
        self.prefixes[i * ROW_STRIDE] = -1
    self.prefixes[1] = INT32_MAX  # ends the empty row
    return self


cdef void release_expander(Expander* self) noexcept nogil:
    if self != NULL:
        release(self.path_block)
        release(self.rows.data)
        release(self.long_row.data)
        release(self)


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
    sink.sets.counts[n], sink.sets.offsets[n + 1] = count, at + size
    sink.sets.n, sink.n_entries = n + 1, at + size
    return OK


cdef inline bint write_few_subsets(Expander* self, Sink* sink, const int32_t* base, int64_t n_base,
                                   const int32_t* optional, int64_t n_optional, int64_t count) noexcept nogil:
    """What write_subsets does, in one call, if the sets are few, short, all wanted and fit. False if they are not."""
    cdef int64_t longest = n_base + n_optional, n = sink.sets.n
    if n_optional > SUBSET_ITEMS or longest > SUBSET_SIZE:
        return False
    if n_base + 1 < self.lengths.shortest or longest > self.lengths.longest:
        return False
    if sink.max_sets - n < 1 << n_optional or sink.n_entries + (longest << n_optional) + SUBSET_SIZE > sink.max_entries:
        return False
    self.simd.write_subsets(base, n_base, optional, n_optional, count, sink.sets.item_ids, sink.sets.offsets + n,
                            sink.sets.counts + n, sink.n_entries)
    sink.sets.n = n = n + (1 << n_optional) - 1
    sink.n_entries = sink.sets.offsets[n]
    return True


cdef int32_t* sort_long_row(Expander* self, const int32_t* base, int64_t n_base, int64_t n_chosen) noexcept nogil:
    """`base` and the chosen optional items, as a row."""
    cdef int64_t i, size = n_base + n_chosen
    cdef Buffer* buffer = &self.rows if n_chosen else &self.long_row  # with chosen items, long_row may hold `base`
    cdef int32_t* row = <int32_t*>room_for(buffer, size + ROW_MARGINS, sizeof(int32_t))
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
    """Write `base` with each non-empty subset of the optional items that gives a wanted length, depth first.

    Unless the subsets are very long, the row of each depth is kept, and the next is made from it with one insertion.
    """
    cdef int64_t shortest = self.lengths.shortest, longest = min(self.lengths.longest, n_base + n_optional)
    cdef int64_t size, stride = longest + ROW_MARGINS, depth = 0, candidate = 0
    cdef bint can_grow, keeps_rows = longest - n_base <= KEPT_ROWS
    cdef int32_t* rows = NULL
    cdef const int32_t* parent = NULL
    cdef int32_t* row = NULL
    cdef int32_t item
    cdef Status status
    if longest <= n_base:
        return OK
    if keeps_rows:
        rows = <int32_t*>room_for(&self.rows, (longest - n_base + 1) * stride + SUBSET_SIZE, sizeof(int32_t))
        if rows == NULL:
            return NO_MEMORY
    while True:
        size = n_base + depth
        can_grow = size < longest and candidate < n_optional and size + n_optional - candidate >= shortest
        if can_grow and keeps_rows:
            row = rows + depth * stride + 1
            parent = <const int32_t*>row - stride if depth else base
            if write_few_subsets(self, sink, parent, size, self.optional + candidate, n_optional - candidate, count):
                can_grow = False
        if not can_grow:
            if depth == 0:
                return OK
            depth -= 1
            candidate = self.chosen[depth]
            continue

        item = self.optional[candidate]
        candidate += 1
        self.chosen[depth] = <int32_t>candidate
        depth += 1
        if keeps_rows:
            (row - 1)[0] = -1
        if size + 1 >= shortest:
            if not keeps_rows:
                row = sort_long_row(self, base, n_base, depth)
                if row == NULL:
                    return NO_MEMORY
            status = write_set(self, sink, parent, size + 1, item, row, count)
            if status != OK:
                return status
        elif keeps_rows:
            self.simd.insert_sorted(parent, size, item, row, row)
        self.next_check -= stride
        if self.next_check < 0:
            self.next_check = STOP_CHECK_ENTRIES
            if checkpoint(self.control) != OK:
                return checkpoint(self.control)


cdef inline Status write_required(Expander* self, Sink* sink, int64_t n_sorted, int64_t n_required, int64_t count,
                                  int32_t** row) noexcept nogil:
    """Point `row` at the row of the required items, and write them if they are a wanted set.

    The rows of up to `n_sorted` of them are still those of the record before.
    """
    cdef bint is_wanted = self.lengths.shortest <= n_required <= self.lengths.longest
    cdef int32_t* prefix
    cdef int64_t i
    for i in range(n_sorted, min(n_required, <int64_t>KEPT_ROWS)):
        prefix = &self.prefixes[(i + 1) * ROW_STRIDE + 1]
        if is_wanted and i + 1 == n_required:  # one call makes the row and writes it
            row[0] = prefix
            return write_set(self, sink, prefix - ROW_STRIDE, n_required, self.required[i], prefix, count)
        self.simd.insert_sorted(prefix - ROW_STRIDE, i, self.required[i], prefix, prefix)
    if n_required <= KEPT_ROWS:
        row[0] = &self.prefixes[n_required * ROW_STRIDE + 1]
    else:
        row[0] = sort_long_row(self, self.required, n_required, 0)
        if row[0] == NULL:
            return NO_MEMORY
    return write_set(self, sink, NULL, n_required, 0, row[0], count) if is_wanted else OK


cdef Status expand_segment(Expander* self, const Segment* segment, Sink* sink) noexcept nogil:
    cdef const int32_t* at = segment.begin
    cdef const int32_t* end = segment.end
    cdef int32_t* n_required_in = self.n_required_in
    cdef int32_t* required = self.required
    cdef int32_t* optional = self.optional
    cdef int32_t* base = NULL
    cdef int32_t entry
    cdef int64_t count, length, n_new, n_sorted, n_required, n_optional
    cdef Status status
    self.lengths = segment.lengths
    while at < end:
        count, length, n_new = at[<int>RECORD_COUNT], at[<int>RECORD_KEPT], at[<int>RECORD_NEW]
        at += <int>RECORD_HEAD
        n_required = n_sorted = n_required_in[length]
        for entry in at[:n_new]:  # each goes to both lists, and only its own list grows, so that there is no branch
            required[n_required], optional[length - n_required] = entry, ~entry
            n_required += entry >= 0
            length += 1
            n_required_in[length] = <int32_t>n_required
        at += n_new
        n_optional = length - n_required

        status = write_required(self, sink, n_sorted, n_required, count, &base)
        if status != OK:
            return status
        if n_optional and not write_few_subsets(self, sink, base, n_required, optional, n_optional, count):
            status = write_subsets(self, sink, base, n_required, n_optional, count)
            if status != OK:
                return status
    return OK


cdef Status expand_in_order(const RecordList* records, Sink* sink, Control* control) noexcept nogil:
    """Write the sets to `sink` on this thread."""
    cdef Expander* expander = new_expander(records, control)
    cdef const Segment* segment = records.head
    cdef Status status = OK
    if expander == NULL:
        return NO_MEMORY
    while segment != NULL and status == OK:
        status = expand_segment(expander, segment, sink)
        if status == OK:
            status = checkpoint(control)
        segment = segment.next
    release_expander(expander)
    return status
