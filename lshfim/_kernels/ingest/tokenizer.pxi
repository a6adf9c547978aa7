"""Splitting separated text into rows of codes, on threads and with no Python object for a cell.

A block is cut at line feeds into one stretch for each lane. A cut may fall inside a quoted cell: then the lane before
runs past it, and the lane after is read again from the right place. The first lane numbers texts in the shared tables.
The others have their own, which are added to those in the order of the file. So no code depends on the threads.
"""

from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t
from libc.string cimport memchr, memcpy

from lshfim._kernels.base cimport (
    CACHE_LINE,
    OK,
    Buffer,
    Control,
    Run,
    Status,
    allocate_zeroed,
    int32s,
    int64s,
    release,
    reserve,
    run_tasks,
    seconds,
    workers_for,
)

import numpy as np


cdef enum:
    MAX_LANES = 16
    LANE_TEXTS = 1 << 17  # past this a lane forgets a table, which would only repeat the shared one
    UNREPEATED_TEXTS = 256  # it also does once a block has had this many in one run each, as keys mostly come

# How a lane after the first numbers one kind of text. Kind 0 is the items, and kind 1 + k is key k.
cdef struct Numbering:
    TextTable table
    Buffer shared_codes  # of BLANK, and then of each of its own codes
    char apart[CACHE_LINE]  # keeps two threads off one cache line

cdef struct Tokenizing:
    const ScanPlan* plan
    TextBlock block
    Lane* lanes
    Numbering* numberings  # n_keys + 1 for each lane
    double first_lane_extra  # how much longer it is than each other lane, as a share of that
    double first_lane_end  # the time


cdef inline Numbering* numbering_of(const Tokenizing* job, int64_t lane, int64_t kind) noexcept nogil:
    return job.numberings + lane * (job.plan.n_keys + 1) + kind


cdef void forget_numbering(Numbering* numbering) noexcept nogil:
    release_table(&numbering.table)
    release(numbering.shared_codes.data)
    numbering.shared_codes = Buffer(NULL, 0, 0)


cdef void forget_lane(const Tokenizing* job, int64_t lane) noexcept nogil:
    cdef int64_t kind
    for kind in range(job.plan.n_keys + 1):
        forget_numbering(numbering_of(job, lane, kind))


cdef const int32_t* share_codes(Numbering* own, TextTable* shared) noexcept nogil:
    """Add a lane's new texts to the shared table. Returns the shared code of each code, from BLANK on; or NULL."""
    cdef int64_t n_texts = own.table.places.length
    if not reserve(&own.shared_codes, n_texts + 1 - own.shared_codes.length, sizeof(int32_t)):
        return NULL
    cdef int32_t* shared_codes = <int32_t*>own.shared_codes.data + 1
    shared_codes[BLANK] = BLANK
    if not copy_texts(shared, &own.table, max(own.shared_codes.length - 1, 0), shared_codes):
        return NULL
    own.shared_codes.length = n_texts + 1
    return shared_codes


cdef void copy_codes(const int32_t* codes, int64_t first, int64_t stride, int64_t n, int32_t* out) noexcept nogil:
    cdef int64_t i
    if stride == 1 and n > 0:
        memcpy(out, codes, n * sizeof(int32_t))
        return
    for i in range(n):
        out[i] = codes[first + i * stride]


cdef bint translate_codes(Numbering* own, TextTable* shared, const int32_t* codes, int64_t first, int64_t stride,
                          int64_t n, int32_t* out) noexcept nogil:
    """Copy n of a lane's own codes as shared ones. Returns false if memory ran out."""
    cdef int64_t i, n_runs = 0, n_new = own.table.places.length + 1 - max(own.shared_codes.length, 1)
    cdef const int32_t* shared_codes = share_codes(own, shared)
    if shared_codes == NULL:
        return False
    for i in range(n):
        out[i] = shared_codes[codes[first + i * stride]]
    for i in range(1, n):
        n_runs += out[i] != out[i - 1]
    if own.table.places.length > LANE_TEXTS or n_new >= max(n_runs, <int64_t>UNREPEATED_TEXTS):
        forget_numbering(own)
    return True


cdef int64_t* append_shifted(const Buffer* numbers, int64_t shift, int64_t* out) noexcept nogil:
    cdef int64_t i
    for i in range(numbers.length):
        out[i] = shift + (<const int64_t*>numbers.data)[i]
    return out + numbers.length


cdef Status read_lane(void* context, int64_t number, int worker) noexcept nogil:
    cdef Tokenizing* job = <Tokenizing*>context
    cdef Status status = scan_lane(job.plan, &job.block, job.lanes + number)
    if number == 0:
        job.first_lane_end = seconds()
    return status


cdef void balance_lanes(Tokenizing* job, double started) noexcept nogil:
    """The other threads start later, and share their cores with the one that reads ahead. So the first takes more."""
    cdef double now = seconds()
    cdef bint has_waited = now - job.first_lane_end > 0.15 * (now - started)
    job.first_lane_extra = min(max(job.first_lane_extra + (0.04 if has_waited else -0.04), 0), 0.6)


cdef void cut_into_lanes(Tokenizing* job, int n_lanes, int64_t max_records) noexcept nogil:
    cdef const TextBlock* block = &job.block
    cdef int64_t i, cut, end = 0
    cdef double extra = job.first_lane_extra
    for i in range(n_lanes):
        job.lanes[i].begin = end
        cut = max(<int64_t>(block.size * ((i + 1 + extra) / (n_lanes + extra))) - 1, 0)
        end = <const uint8_t*>memchr(block.text + cut, c'\n', block.size - cut) + 1 - block.text
        job.lanes[i].end = end
        job.lanes[i].max_records = max_records


cdef Status mend_cuts(Tokenizing* job, int n_lanes, int64_t* n_used) noexcept nogil:
    """Read each lane again that started within a quoted cell. A lane that stopped early is the last to be used."""
    cdef Lane* lanes = job.lanes
    cdef Status status
    cdef int64_t i
    for i in range(1, n_lanes):
        if lanes[i - 1].stop < lanes[i - 1].end:
            break
        n_used[0] = i + 1
        if lanes[i].begin == lanes[i - 1].stop:
            continue
        forget_lane(job, i)
        lanes[i].begin = lanes[i - 1].stop
        status = scan_lane(job.plan, &job.block, lanes + i)
        if status != OK:
            return status
    return OK


cdef Status read_lanes(Tokenizing* job, int n_lanes, int64_t* n_used, Control* control) noexcept nogil:
    """Set `n_used` to how many lanes, from the first, hold rows."""
    cdef double started = seconds()
    cdef Status status = run_tasks(control, read_lane, job, n_lanes, n_lanes)
    balance_lanes(job, started)
    cdef int64_t i
    n_used[0] = 1
    if status == OK:
        status = mend_cuts(job, n_lanes, n_used)
    for i in range(n_used[0], n_lanes):
        forget_lane(job, i)
    return status


cdef object column_runs(roles):
    """The ColumnRuns of these roles, as the rows of an int32 array."""
    cdef ColumnRun run = ColumnRun(0, 0, SKIPPED, 0)
    runs = []
    for column, role in enumerate(roles):
        if runs and role < 0 and run.role == role and run.end == column:
            run.end += 1
            runs.pop()
        elif role != SKIPPED:
            run = ColumnRun(first=column, end=column + 1, role=role, pick=0)
        else:
            continue
        runs.append((run.first, run.end, run.role, run.pick))
    runs[len(runs) - 1] = run.first, INT32_MAX, run.role, run.pick
    return np.array(runs, np.int32)


cdef object choose_picks(runs):
    """The cell ends around each wanted cell, and the line's end. It sets each run's `pick`."""
    firsts, _, _, pick_of_run = runs.T
    cdef int64_t last = len(runs) - 1
    columns, n_columns = firsts[:last], firsts[last]
    picks = np.array(sorted({*columns, *(columns[columns > 0] - 1), n_columns - 1, INT32_MAX}), np.int32)
    pick_of_run[:last] = np.searchsorted(picks, columns)
    return picks


cdef class Tokens:
    """The rows of one block. Records are counted from 0 within it, with the blank ones."""

    cdef readonly object items, keys
    cdef readonly object indptr  # None for a table
    cdef readonly object records  # of each row; None if none is blank
    cdef readonly int64_t n_rows, n_bytes, n_records, first_long_cell
    cdef readonly Fault fault  # in the record after the last
    cdef readonly str extra_cell


cdef class Tokenizer:
    """Reads the blocks of one file. `texts` numbers the items and then each key, and may be shared with other files.

    `roles` has the Role of each column. If its last is FORBIDDEN, this is a table: every row gets a code for each
    column of items, BLANK if need be. Otherwise blank cells are left out.
    """

    cdef ScanPlan plan
    cdef Tokenizing job
    cdef TextTable** tables
    cdef object runs, picks
    cdef tuple texts

    def __cinit__(self, str sep not None, roles, texts, *, bint prefers_backslash=False, bint keeps_empty_rows=False,
                  bint is_preview=False):
        cdef bytes encoded = sep.encode()
        cdef int64_t i, n_kinds = len(texts)
        roles = [int(role) for role in roles]
        self.texts = tuple([<Texts?>table for table in texts])
        has_each_key_once = sorted([role for role in roles if role >= 0]) == list(range(n_kinds - 1))
        if not 0 < len(encoded) <= 4 or sep[0] in '"\n\0' or not has_each_key_once or min(roles) < FORBIDDEN:
            raise ValueError("the separator or a role is out of range")
        if not 0 < n_kinds <= MAX_KEYS + 1 or roles[len(roles) - 1] not in (ITEM, FORBIDDEN):
            raise ValueError("there are too many keys, or the last role is not ITEM or FORBIDDEN")
        memcpy(self.plan.dialect.sep, <const char*>encoded, len(encoded))
        self.plan.dialect.sep_size, self.plan.dialect.is_spaced = len(encoded), sep == " "
        self.plan.dialect.prefers_backslash = prefers_backslash
        self.runs = column_runs(roles)
        self.plan.runs, self.plan.n_runs = <ColumnRun*>int32s(self.runs, 4), len(self.runs)
        self.plan.n_keys = n_kinds - 1
        self.plan.width = roles.count(ITEM) if roles[len(roles) - 1] == FORBIDDEN else 0
        is_long_table = self.plan.width == 1 and roles.count(FORBIDDEN) == 1
        if is_long_table and len(encoded) == 1 and sep != " " and not is_preview:
            self.picks = choose_picks(self.runs)
            self.plan.picks, self.plan.n_picks = int32s(self.picks, 2), len(self.picks) - 1
        self.plan.keeps_empty_rows, self.plan.is_preview = keeps_empty_rows, is_preview
        self.job.plan = &self.plan
        self.job.lanes = <Lane*>allocate_zeroed(MAX_LANES, sizeof(Lane))
        self.job.numberings = <Numbering*>allocate_zeroed(MAX_LANES * n_kinds, sizeof(Numbering))
        self.tables = <TextTable**>allocate_zeroed(MAX_LANES * n_kinds, sizeof(TextTable*))
        if self.job.lanes == NULL or self.job.numberings == NULL or self.tables == NULL:
            raise MemoryError
        for i in range(MAX_LANES * n_kinds):
            self.tables[i] = &(<Texts>self.texts[i]).table if i < n_kinds else &self.job.numberings[i].table
        for i in range(MAX_LANES):
            self.job.lanes[i].tables = self.tables + i * n_kinds

    def __dealloc__(self):
        cdef int64_t i
        if self.job.lanes != NULL and self.job.numberings != NULL:
            for i in range(MAX_LANES):
                forget_lane(&self.job, i)
                release_lane(self.job.lanes + i)
        release(self.job.lanes)
        release(self.job.numberings)
        release(self.tables)

    def number_in(self, int kind, Texts texts not None):
        """From now on, number the items (kind 0) or a key in another table."""
        cdef int64_t i
        if not 0 <= kind < len(self.texts):
            raise IndexError("there is no such key")
        self.texts = self.texts[:kind] + (texts,) + self.texts[kind + 1:]
        self.tables[kind] = &texts.table
        for i in range(MAX_LANES):
            forget_numbering(numbering_of(&self.job, i, kind))

    def feed(self, text, bint is_last, Run run not None, int64_t max_records=INT64_MAX):
        """The Tokens of lines that each end in a line feed. The bytes past their `n_bytes` must be fed again.

        A preview stops after `max_records`.
        """
        cdef HeldBytes held = hold_lines(text)
        cdef int64_t size = held.size, n_used = 0
        self.job.block = TextBlock(held.data, size, is_last)
        cdef Control* control = run.begin()
        cdef int n_lanes = min(workers_for(control, 3.0 * size), <int>MAX_LANES)
        cdef Status status
        if self.plan.is_preview:
            n_lanes = 1
        with nogil:
            cut_into_lanes(&self.job, n_lanes, max_records)
            status = read_lanes(&self.job, n_lanes, &n_used, control)
        run.check(status)
        return self.gather(n_used)

    cdef Tokens gather(self, int64_t n_lanes):
        cdef Tokens tokens = Tokens()
        cdef int64_t i, key, n_rows = 0, n_items = 0, n_keys = self.plan.n_keys
        cdef Lane* lane
        for i in range(n_lanes):
            n_rows += self.job.lanes[i].row_ends.length
            n_items += self.job.lanes[i].items.length
        tokens.n_rows, tokens.first_long_cell = n_rows, -1
        tokens.items, tokens.keys = np.empty(n_items, np.int32), [np.empty(n_rows, np.int32) for _ in range(n_keys)]
        if self.plan.width == 0:
            tokens.indptr = self.joined_row_ends(n_lanes, n_rows)
        n_rows = n_items = 0
        for i in range(n_lanes):
            lane = self.job.lanes + i
            self.write_codes(i, 0, &lane.items, 0, 1, int32s(tokens.items, 0) + n_items)
            for key in range(n_keys):
                self.write_codes(i, key + 1, &lane.keys, key, n_keys, int32s(tokens.keys[key], 0) + n_rows)
            if tokens.first_long_cell < 0 <= lane.first_long_cell:
                tokens.first_long_cell = tokens.n_records + lane.first_long_cell
            n_rows += lane.row_ends.length
            n_items += lane.items.length
            tokens.n_records += lane.n_records
            tokens.n_bytes, tokens.fault = lane.stop, lane.fault
            if lane.fault == EXTRA_CELL:
                cell = (<const char*>lane.extra_cell.text)[:lane.extra_cell.size]
                tokens.extra_cell = cell.decode(errors="replace")
        if n_rows < tokens.n_records:
            tokens.records = self.joined_records(n_lanes, n_rows)
        return tokens

    cdef object joined_row_ends(self, int64_t n_lanes, int64_t n_rows):
        indptr = np.zeros(n_rows + 1, np.int64)
        cdef int64_t* out = int64s(indptr, 1) + 1
        cdef int64_t i, n_before = 0
        for i in range(n_lanes):
            out = append_shifted(&self.job.lanes[i].row_ends, n_before, out)
            n_before += self.job.lanes[i].items.length
        return indptr

    cdef object joined_records(self, int64_t n_lanes, int64_t n_rows):
        records = np.empty(n_rows, np.int64)
        cdef int64_t* out = int64s(records, 0)
        cdef int64_t i, n_before = 0
        for i in range(n_lanes):
            out = append_shifted(&self.job.lanes[i].records, n_before, out)
            n_before += self.job.lanes[i].n_records
        return records

    cdef int write_codes(self, int64_t lane, int64_t kind, const Buffer* codes, int64_t first, int64_t stride,
                         int32_t* out) except -1:
        """Write the lane's codes[first::stride] as codes of the shared table."""
        cdef const int32_t* given = <int32_t*>codes.data
        cdef int64_t n = codes.length // stride
        cdef bint has_room = True
        with nogil:
            if lane == 0:
                copy_codes(given, first, stride, n, out)
            else:
                has_room = translate_codes(
                    numbering_of(&self.job, lane, kind), self.tables[kind], given, first, stride, n, out
                )
        if not has_room:
            raise MemoryError
        return 0
