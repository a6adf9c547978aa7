"""Splitting separated text into rows of codes, on threads and with no Python object for a cell.

A block is cut at line feeds into one stretch for each lane. A cut may fall inside a quoted cell: then the lane before
runs past it, and the lane after is read again from the right place. Each lane numbers texts in tables of its own, and
a last step translates those numbers in the order of the file. So the codes do not depend on the threads.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcpy, memset

from lshfim._kernels.base.memory cimport Buffer, allocate_zeroed, int32s, int64s, release, reserve
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, Control, Run, Status, run_tasks, workers_for
from lshfim._kernels.base.system cimport lowest_bit
from lshfim._kernels.ingest.cell_syntax cimport (
    BROKEN,
    LITERAL,
    NO_ROOM,
    UNFINISHED,
    Block,
    Dialect,
    Quoting,
    Span,
    is_separator,
    read_quoted,
    trim,
)
from lshfim._kernels.ingest.text_table cimport NO_CODE, TextTable, Texts, code_of, copy_text, release_table

import numpy as np


cdef extern from "ingest/byte_masks.h" nogil:
    uint64_t marks_at "fim_marks"(const uint8_t* text, int64_t size, uint8_t a, uint8_t b)

# What a column is for. A role from 0 up is the number of a key.
cpdef enum Role:
    ITEM = -1
    SKIPPED = -2
    FORBIDDEN = -3  # must be blank

cpdef enum Fault:
    NO_FAULT
    BAD_QUOTE
    EXTRA_CELL

cdef enum:
    BLANK = -1
    MAX_LANES = 16
    LANE_TEXTS = 1 << 17  # past this a lane forgets a table, which would only repeat the shared one

cdef struct Plan:
    Dialect dialect
    const int32_t* roles
    int64_t n_roles  # the last role also holds for all further columns
    int64_t n_keys
    int64_t width  # of a table's row, in items; 0 if rows are ragged
    bint keeps_empty_rows
    bint is_preview  # blank cells and outer spaces stay, and the first row may have a stray quote

# A lane's numbering of one kind of text.
cdef struct Numbering:
    TextTable table
    Buffer shared_codes  # the shared code of each of its own, or BLANK until that is first needed

cdef struct Lane:
    int64_t begin
    int64_t end  # rows that start before it are read
    int64_t stop  # where the first row that was not read starts
    int64_t max_records
    int64_t n_records  # rows, with the blank ones
    int64_t first_long_cell  # the record of a quoted cell that seems to hold whole rows, or -1
    Fault fault
    Span extra_cell
    Numbering* numberings  # the items', then each key's
    Buffer items, keys, row_ends, records, scratch
    char apart[128]  # keeps two lanes off one cache line

cdef struct Job:
    const Plan* plan
    Block block
    Lane* lanes


cdef bint is_blank_row(const Job* job, int64_t at, int64_t end) noexcept nogil:
    cdef int64_t start = at
    while at <= end:
        if at == end or job.block.text[at] == c'"' or is_separator(&job.plan.dialect, &job.block, at):
            if trim(Span(job.block.text + start, at - start)).size:
                return False
            start = at + (1 if at == end or job.block.text[at] == c'"' else job.plan.dialect.sep_size)
            at = start
        else:
            at += 1
    return True


cdef bint holds_rows(const Plan* plan, Span cell) noexcept nogil:
    """Whether a quoted cell has a line feed and a whole row's separators, as between two stray quotes."""
    cdef int64_t at, n_separators = 0
    if plan.width == 0 or plan.dialect.is_spaced or memchr(cell.text, c'\n', cell.size) == NULL:
        return False
    for at in range(cell.size):
        n_separators += cell.text[at] == plan.dialect.sep[0]
    return n_separators >= max(plan.n_roles - 2, 1)


cdef inline bint start_row(const Plan* plan, Lane* lane) noexcept nogil:
    """Make room for all of a row but its items."""
    cdef int64_t key
    if not (
        reserve(&lane.row_ends, 1, sizeof(int64_t)) and reserve(&lane.records, 1, sizeof(int64_t))
        and reserve(&lane.keys, plan.n_keys, sizeof(int32_t)) and reserve(&lane.items, plan.width, sizeof(int32_t))
    ):
        return False
    for key in range(plan.n_keys):
        (<int32_t*>lane.keys.data)[lane.keys.length + key] = BLANK
    return True


cdef inline void keep_row(const Plan* plan, Lane* lane, int64_t n_items) noexcept nogil:
    cdef int64_t at
    for at in range(n_items, plan.width):
        (<int32_t*>lane.items.data)[lane.items.length + at] = BLANK
    lane.items.length += max(n_items, plan.width)
    lane.keys.length += plan.n_keys
    (<int64_t*>lane.row_ends.data)[lane.row_ends.length] = lane.items.length
    (<int64_t*>lane.records.data)[lane.records.length] = lane.n_records
    lane.row_ends.length += 1
    lane.records.length += 1


cdef Status read_lane(void* context, int64_t number, int worker) noexcept nogil:
    """One loop over the separators, line feeds and quotes. A row counts only once its line feed is reached."""
    cdef const Job* job = <Job*>context
    cdef Plan plan = job.plan[0]  # a copy, which the compiler can keep in registers
    cdef Lane* lane = job.lanes + number
    cdef const uint8_t* text = job.block.text
    cdef uint8_t sep = plan.dialect.sep[0], other_sep = c'\t' if plan.dialect.is_spaced else sep
    cdef int64_t size = job.block.size, start = lane.begin, base = start, at, quoted_stop = 0, readable
    cdef int64_t column = 0, n_items = 0
    cdef uint64_t marks = marks_at(text + base, size - base, sep, other_sep)
    cdef bint is_filled = False, is_quoted
    cdef int32_t role, code
    cdef Span cell, unquoted
    cdef Quoting quoting
    lane.items.length = lane.keys.length = lane.row_ends.length = lane.records.length = lane.n_records = 0
    lane.stop, lane.fault, lane.first_long_cell = start, NO_FAULT, -1
    if start >= lane.end or lane.max_records == 0:
        return OK
    if not start_row(&plan, lane):
        return NO_MEMORY
    while True:
        while marks == 0:
            base += 64
            marks = marks_at(text + base, size - base, sep, other_sep)
        at = base + lowest_bit(marks)
        marks &= marks - 1
        cell, readable, is_quoted = Span(text + start, at - start), size - start, False
        if text[at] == c'"':
            if trim(cell).size:
                continue
            quoting = read_quoted(&job.plan.dialect, &job.block, at, &lane.scratch, &unquoted, &quoted_stop)
            if quoting == LITERAL or (quoting == BROKEN and plan.is_preview and lane.row_ends.length == 0):
                continue
            if quoting == NO_ROOM:
                return NO_MEMORY
            if quoting == UNFINISHED or quoting == BROKEN:
                lane.fault = BAD_QUOTE if quoting == BROKEN else NO_FAULT
                return OK
            if lane.first_long_cell < 0 and holds_rows(job.plan, unquoted):
                lane.first_long_cell = lane.n_records
            cell, readable, is_quoted = unquoted, size - at - 1 if unquoted.text == text + at + 1 else 0, True
            at = quoted_stop
            if at - base >= 64:
                base, marks = at, marks_at(text + at, size - at, sep, other_sep)
            marks &= ~1ULL << (at - base)
        elif plan.dialect.sep_size > 1 and text[at] == sep and not is_separator(&job.plan.dialect, &job.block, at):
            continue

        if not plan.dialect.is_spaced or cell.size or is_quoted:
            role = plan.roles[min(column, plan.n_roles - 1)]
            column += 1
            if role != SKIPPED:
                readable -= cell.size  # now the bytes after the cell, which trimming only adds to
                if not plan.is_preview:
                    cell = trim(cell)
                code = BLANK
                if cell.size:
                    if role == FORBIDDEN:
                        lane.fault, lane.extra_cell = EXTRA_CELL, cell
                        return OK
                    code = code_of(&lane.numberings[role + 1].table, cell.text, cell.size, cell.size + readable)
                    if code == NO_CODE:
                        return NO_MEMORY
                    is_filled |= not plan.is_preview
                if role == ITEM:
                    if not reserve(&lane.items, n_items + 1, sizeof(int32_t)):
                        return NO_MEMORY
                    (<int32_t*>lane.items.data)[lane.items.length + n_items] = code
                    n_items += (code != BLANK) | (plan.width != 0) | plan.is_preview
                elif role >= 0:
                    (<int32_t*>lane.keys.data)[lane.keys.length + role] = code

        start = at + plan.dialect.sep_size
        if text[at] == c'\n':
            if is_filled or plan.keeps_empty_rows or not is_blank_row(job, lane.stop, at):
                keep_row(&plan, lane, n_items)
            lane.n_records += 1
            lane.stop = start = at + 1
            column, n_items, is_filled = 0, 0, False
            if start >= lane.end or lane.n_records == lane.max_records:
                return OK
            if not start_row(&plan, lane):
                return NO_MEMORY


cdef bint translate(Numbering* own, TextTable* shared, const int32_t* codes, int64_t n, int64_t stride,
                    int32_t* out) noexcept nogil:
    """Write n of a lane's codes as shared ones. False if memory ran out."""
    cdef int64_t i, n_new = own.table.entries.length + 1 - own.shared_codes.length
    if not reserve(&own.shared_codes, n_new, sizeof(int32_t)):
        return False
    memset(<int32_t*>own.shared_codes.data + own.shared_codes.length, 0xff, n_new * sizeof(int32_t))
    own.shared_codes.length += n_new
    cdef int32_t* shared_code = <int32_t*>own.shared_codes.data + 1  # indexed from BLANK
    cdef int32_t code
    for i in range(n):
        code = codes[i * stride]
        if (shared_code[code] & ~code) < 0:  # not blank, and not yet known
            shared_code[code] = copy_text(shared, &own.table, code)
            if shared_code[code] == NO_CODE:
                return False
        out[i] = shared_code[code]
    return True


cdef void forget(Numbering* numbering) noexcept nogil:
    release_table(&numbering.table)
    release(numbering.shared_codes.data)
    numbering.shared_codes = Buffer(NULL, 0, 0)


cdef int64_t read_lanes(Job* job, int n_lanes, int64_t max_records, Control* control, Status* status) noexcept nogil:
    """Returns how many lanes, from the first, hold rows."""
    cdef const Block* block = &job.block
    cdef Lane* lanes = job.lanes
    cdef int64_t i, cut
    for i in range(n_lanes):
        cut = max(block.size * (i + 1) // n_lanes - 1, 0)
        lanes[i].begin, lanes[i].max_records = lanes[i - 1].end if i else 0, max_records
        lanes[i].end = <const uint8_t*>memchr(block.text + cut, c'\n', block.size - cut) + 1 - block.text
    status[0] = run_tasks(control, read_lane, job, n_lanes, n_lanes)
    for i in range(1, n_lanes):
        if status[0] != OK or lanes[i - 1].stop < lanes[i - 1].end:
            return i
        if lanes[i].begin != lanes[i - 1].stop:
            lanes[i].begin = lanes[i - 1].stop
            status[0] = read_lane(job, i, 0)
    return n_lanes


cdef class Tokens:
    """The rows of one block. Records are counted from 0 within it, with the blank ones."""

    cdef readonly object indptr, items, keys, records
    cdef readonly int64_t n_bytes, n_records, first_long_cell
    cdef readonly Fault fault  # in the record after the last
    cdef readonly str extra_cell


cdef class Tokenizer:
    """Reads the blocks of one file. `texts` numbers the items and then each key, and may be shared with other files.

    `roles` has the Role of each column. If its last is FORBIDDEN, this is a table: every row gets a code for each
    column of items, BLANK if need be. Otherwise blank cells are left out.
    """

    cdef Plan plan
    cdef Lane* lanes
    cdef object roles
    cdef tuple texts

    def __cinit__(self, str sep not None, roles, texts, *, bint prefers_backslash=False, bint keeps_empty_rows=False,
                  bint is_preview=False):
        cdef bytes encoded = sep.encode()
        cdef int64_t i
        self.roles, self.texts = np.array(roles, np.int32), tuple([<Texts?>table for table in texts])
        if len(sep) != 1 or sep in '"\n\0' or not FORBIDDEN <= min(roles) <= max(roles) < len(self.texts) - 1:
            raise ValueError("the separator or a role is out of range")
        memcpy(self.plan.dialect.sep, <const char*>encoded, len(encoded))
        self.plan.dialect.sep_size, self.plan.dialect.is_spaced = len(encoded), sep == " "
        self.plan.dialect.prefers_backslash = prefers_backslash
        self.plan.roles, self.plan.n_roles, self.plan.n_keys = int32s(self.roles, 1), len(roles), len(self.texts) - 1
        if self.plan.roles[self.plan.n_roles - 1] == FORBIDDEN:
            self.plan.width = np.count_nonzero(self.roles == <int>ITEM)
        self.plan.keeps_empty_rows, self.plan.is_preview = keeps_empty_rows, is_preview
        self.lanes = <Lane*>allocate_zeroed(MAX_LANES, sizeof(Lane))
        if self.lanes == NULL:
            raise MemoryError
        for i in range(MAX_LANES):
            self.lanes[i].numberings = <Numbering*>allocate_zeroed(self.plan.n_keys + 1, sizeof(Numbering))
            if self.lanes[i].numberings == NULL:
                raise MemoryError

    def __dealloc__(self):
        cdef Lane* lane
        cdef int64_t i, kind
        for i in range(MAX_LANES if self.lanes != NULL else 0):
            lane = self.lanes + i
            for kind in range(self.plan.n_keys + 1 if lane.numberings != NULL else 0):
                forget(lane.numberings + kind)
            release(lane.numberings)
            release(lane.items.data)
            release(lane.keys.data)
            release(lane.row_ends.data)
            release(lane.records.data)
            release(lane.scratch.data)
        release(self.lanes)

    def number_items_in(self, Texts texts not None):
        """From now on, number the items in another table."""
        cdef int64_t i
        self.texts = (texts,) + self.texts[1:]
        for i in range(MAX_LANES):
            forget(self.lanes[i].numberings)

    def feed(self, const uint8_t[::1] text not None, bint is_last, Run run not None, int64_t max_records=INT64_MAX):
        """The Tokens of lines that each end in a line feed. The bytes past their `n_bytes` must be fed again."""
        cdef int64_t size = text.shape[0], n_used
        if size == 0 or text[size - 1] != c'\n':
            raise ValueError("the text must end with a line feed")
        cdef Job job = Job(&self.plan, Block(&text[0], size, is_last), self.lanes)
        cdef Control* control = run.begin()
        cdef int n_lanes = min(workers_for(control, 3.0 * size), <int>MAX_LANES)
        cdef Status status = OK
        if max_records < INT64_MAX or self.plan.is_preview:
            n_lanes = 1
        with nogil:
            n_used = read_lanes(&job, n_lanes, max_records, control, &status)
        run.check(status)
        return self.gather(n_used)

    cdef Tokens gather(self, int64_t n_lanes):
        cdef Tokens tokens = Tokens()
        cdef int64_t i, row, key, n_rows = 0, n_items = 0, n_keys = self.plan.n_keys
        cdef Lane* lane
        for i in range(n_lanes):
            n_rows, n_items = n_rows + self.lanes[i].row_ends.length, n_items + self.lanes[i].items.length
        tokens.indptr, tokens.records = np.empty(n_rows + 1, np.int64), np.empty(n_rows, np.int64)
        tokens.items, tokens.keys = np.empty(n_items, np.int32), [np.empty(n_rows, np.int32) for _ in range(n_keys)]
        tokens.first_long_cell = -1
        cdef int64_t* indptr = int64s(tokens.indptr, 1)
        cdef int64_t* records = int64s(tokens.records, 0)
        indptr[0] = n_rows = n_items = 0
        for i in range(n_lanes):
            lane = self.lanes + i
            self.write_codes(lane, 0, &lane.items, 0, 1, int32s(tokens.items, 0) + n_items)
            for key in range(n_keys):
                self.write_codes(lane, key + 1, &lane.keys, key, n_keys, int32s(tokens.keys[key], 0) + n_rows)
            for row in range(lane.row_ends.length):
                indptr[n_rows + row + 1] = n_items + (<int64_t*>lane.row_ends.data)[row]
                records[n_rows + row] = tokens.n_records + (<int64_t*>lane.records.data)[row]
            if tokens.first_long_cell < 0 <= lane.first_long_cell:
                tokens.first_long_cell = tokens.n_records + lane.first_long_cell
            n_rows, n_items = n_rows + lane.row_ends.length, n_items + lane.items.length
            tokens.n_records, tokens.n_bytes, tokens.fault = tokens.n_records + lane.n_records, lane.stop, lane.fault
            if lane.fault == EXTRA_CELL:
                cell = (<const char*>lane.extra_cell.text)[:lane.extra_cell.size]
                tokens.extra_cell = cell.decode(errors="replace")
        return tokens

    cdef int write_codes(self, Lane* lane, int64_t kind, const Buffer* codes, int64_t first, int64_t stride,
                         int32_t* out) except -1:
        cdef TextTable* shared = &(<Texts>self.texts[kind]).table
        cdef Numbering* own = lane.numberings + kind
        cdef bint has_room = True
        with nogil:
            if codes.length:
                has_room = translate(own, shared, <int32_t*>codes.data + first, codes.length // stride, stride, out)
            if own.table.entries.length > LANE_TEXTS or not has_room:
                forget(own)
        if not has_room:
            raise MemoryError
        return 0
