"""From one stretch of separated text to rows of codes.

The ends of all cells in a window of lines are listed first, with no regard for quotes. A row then costs only its wanted
cells. A row whose quotes may hide a separator is cut up byte by byte instead, into a copy that has the same form.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memchr, memcpy, memset

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_LARGE, Buffer, Status, reserve, room_for
from lshfim._kernels.simd cimport active_simd


cdef enum:
    WINDOW_BYTES = 1 << 14
    LONGEST_ROW = 1 << 30
    SHORT_RUN = 4  # scan_pairs has missed if it reads fewer rows than this
    MOST_MISSES = 4  # after so many in a row, scan_window takes a turn


cdef bint has_only_plain_quotes(const RowCells* row) noexcept nogil:
    """Whether every quote of the row is the first or the last byte of a cell that has both."""
    cdef int32_t i, at, n_quotes = 0
    for at in range((row.ends - 1)[0] + 1, row.ends[row.n_cells - 1]):
        n_quotes += row.text[at] == c'"'
    for i in range(row.n_cells):
        at = row.ends[i - 1] + 1
        if row.text[at] == c'"':
            if row.ends[i] - at < 2 or row.text[row.ends[i] - 1] != c'"':
                return False
            n_quotes -= 2
    return n_quotes == 0


cdef bint holds_rows(const ScanPlan* plan, Span cell) noexcept nogil:
    """Whether a quoted cell has a line feed and a whole row's separators, as between two stray quotes."""
    cdef int64_t at, n_separators = 0
    if plan.width == 0 or plan.dialect.is_spaced or memchr(cell.text, c'\n', cell.size) == NULL:
        return False
    for at in range(cell.size):
        n_separators += cell.text[at] == plan.dialect.sep[0]
    return n_separators >= max(plan.runs[plan.n_runs - 1].first - 1, 1)


cdef Status copy_cell(Lane* lane, Buffer* ends, Span cell) noexcept nogil:
    cdef Buffer* text = &lane.unquoted
    if text.length + cell.size > LONGEST_ROW:
        return TOO_LARGE
    if not (reserve(text, cell.size + 1, 1) and reserve(ends, 1, sizeof(int32_t))):  # with a line feed after the cell
        return NO_MEMORY
    memcpy(<uint8_t*>text.data + text.length, cell.text, cell.size)
    (<uint8_t*>text.data)[text.length + cell.size] = c'\n'
    (<int32_t*>ends.data)[ends.length] = <int32_t>(text.length + cell.size)
    text.length += cell.size + 1
    ends.length += 1
    return OK


cdef inline Quoting read_cell(const ScanPlan* plan, const TextBlock* block, Lane* lane, int64_t start, Span* cell,
                              int64_t* stop) noexcept nogil:
    """If the cell at `start` is LITERAL or QUOTED, set its text, and the separator or line feed after it."""
    cdef const uint8_t* text = block.text
    cdef int64_t at = start
    cdef Quoting quoting
    while text[at] != c'\n' and not is_separator(&plan.dialect, block, at):
        if text[at] == c'"' and trim(Span(text + start, at - start)).size == 0:
            quoting = read_quoted(&plan.dialect, block, at, &lane.unescaped, cell, stop)
            if quoting == BROKEN and plan.is_preview and lane.row_ends.length == 0:
                quoting = LITERAL
            if quoting != LITERAL:
                return quoting
        at += 1
    cell[0] = Span(text + start, at - start)
    stop[0] = at
    return LITERAL


cdef Status scan_row_by_bytes(const ScanPlan* plan, const TextBlock* block, Lane* lane) noexcept nogil:
    """Read the row at lane.stop, and move past it. It stays there if the row has a fault or is not finished."""
    cdef Buffer* ends = &lane.unquoted_ends
    cdef int64_t start = lane.stop, stop = 0
    cdef Quoting quoting
    cdef Span cell = Span(NULL, 0)
    cdef Status status
    if room_for(ends, 1, sizeof(int32_t)) == NULL:
        return NO_MEMORY
    (<int32_t*>ends.data)[0] = -1  # the end before the first cell
    ends.length = 1
    lane.unquoted.length = 0
    while True:
        quoting = read_cell(plan, block, lane, start, &cell, &stop)
        if quoting == NO_ROOM:
            return NO_MEMORY
        if quoting == UNFINISHED:
            return OK
        if quoting == BROKEN:
            lane.fault = BAD_QUOTE
            return OK
        if quoting == QUOTED and lane.first_long_cell < 0 and holds_rows(plan, cell):
            lane.first_long_cell = lane.n_records
        if cell.size or quoting == QUOTED or not plan.dialect.is_spaced:
            status = copy_cell(lane, ends, cell)
            if status != OK:
                return status
        if block.text[stop] == c'\n':
            break
        start = stop + plan.dialect.sep_size
    cdef RowCells row = RowCells(
        <uint8_t*>lane.unquoted.data, lane.unquoted.length, <int32_t*>ends.data + 1, ends.length - 1, False
    )
    if not (look_up_queued(plan, lane) and make_room(plan, lane, 1, row.n_cells)):
        return NO_MEMORY
    add_row(plan, lane, &row)
    if not lane.fault:
        lane.stop = stop + 1
    return OK if look_up_queued(plan, lane) else NO_MEMORY


cdef inline int32_t next_quote(const uint8_t* text, int32_t at, int32_t size) noexcept nogil:
    cdef const uint8_t* found = <const uint8_t*>memchr(text + at, c'"', size - at)
    return size if found == NULL else <int32_t>(found - text)


cdef Status scan_window(const ScanPlan* plan, const TextBlock* block, Lane* lane, int64_t last,
                        int32_t* usual) noexcept nogil:
    """Read the rows from lane.stop up to the one that has the byte at `last`.

    `usual` is the hint for list_ends, which each window updates for the next.
    """
    cdef int64_t base = lane.stop
    cdef const uint8_t* text = block.text + base
    cdef int64_t n_bytes = <const uint8_t*>memchr(block.text + last, c'\n', block.size - last) + 1 - text
    if n_bytes >= LONGEST_ROW:
        return TOO_LARGE
    cdef int32_t size = <int32_t>n_bytes
    cdef int32_t* cell_ends = room_for_ends(&lane.cell_ends, size, -1)
    cdef int32_t* line_ends = room_for_ends(&lane.line_ends, size, 0)
    if cell_ends == NULL or line_ends == NULL:
        return NO_MEMORY
    cdef uint8_t sep = plan.dialect.sep[0], other_sep = c'\t' if plan.dialect.is_spaced else sep
    cdef int32_t n_lines = active_simd().list_ends(text, size, sep, other_sep, usual[0], cell_ends + 1, line_ends + 1)
    cdef int32_t line, start, end, n_cells = line_ends[n_lines], quote = next_quote(text, 0, size)
    cdef RowCells row = RowCells(text, block.size - base, NULL, 0, False)
    cdef Status status
    if not make_room(plan, lane, n_lines, n_cells):
        return NO_MEMORY
    usual[0] = <int32_t>min(96LL * n_cells // size, 32)  # half as many again as the mean in 64 bytes
    for line in range(n_lines):
        row.ends = cell_ends + 1 + line_ends[line]
        row.n_cells = line_ends[line + 1] - line_ends[line]
        start, end = (row.ends - 1)[0] + 1, row.ends[row.n_cells - 1]
        if lane.fault or base + start > lane.stop:  # an earlier row has a fault, or is not finished
            break
        if base + start < lane.stop:  # within a quoted cell of an earlier row
            continue
        if quote < start:
            quote = next_quote(text, start, size)
        row.has_quotes = quote < end
        if row.has_quotes and (plan.dialect.prefers_backslash or not has_only_plain_quotes(&row)):
            status = scan_row_by_bytes(plan, block, lane)
            if status != OK:
                return status
            if not (look_up_queued(plan, lane) and make_room(plan, lane, n_lines - line, n_cells)):
                return NO_MEMORY
            continue
        add_row(plan, lane, &row)
        if not lane.fault:
            lane.stop = base + end + 1
    return OK if look_up_queued(plan, lane) else NO_MEMORY


cdef Status scan_pairs_and_row(const ScanPlan* plan, const TextBlock* block, Lane* lane, int64_t last,
                               int64_t* n_misses) noexcept nogil:
    """Read the plain rows up to the byte at `last`, and then the row that stopped them."""
    cdef int64_t n_before = lane.n_records
    cdef Status status = scan_pairs(plan, block, lane, last + 1)
    if status != OK or lane.stop >= lane.end:
        return status
    n_misses[0] = n_misses[0] + 1 if lane.n_records - n_before < SHORT_RUN else 0
    return scan_row_by_bytes(plan, block, lane)


cdef void reset_lane(Lane* lane) noexcept nogil:
    lane.items.length = lane.keys.length = lane.row_ends.length = lane.records.length = lane.n_records = 0
    lane.stop, lane.fault, lane.first_long_cell = lane.begin, NO_FAULT, -1
    memset(lane.byte_codes, 0xff, sizeof(lane.byte_codes))  # all BLANK
    memset(lane.n_queued, 0, sizeof(lane.n_queued))


cdef Status scan_lane(const ScanPlan* plan, const TextBlock* block, Lane* lane) noexcept nogil:
    # A run of spaces is one separator, but list_ends takes it for several. That is harmless only if all are items.
    cdef bint has_only_items = plan.n_runs == 1 and plan.runs[0].first == 0
    cdef bint uses_windows = plan.dialect.sep_size == 1 and (has_only_items or not plan.dialect.is_spaced)
    cdef int64_t before, last, n_misses = 0
    cdef int32_t usual = 0
    cdef Status status
    reset_lane(lane)
    while lane.stop < lane.end and not lane.fault and lane.n_records < lane.max_records:
        before = lane.stop
        last = min(lane.stop + WINDOW_BYTES, lane.end) - 1
        if plan.n_picks and n_misses < MOST_MISSES:
            status = scan_pairs_and_row(plan, block, lane, last, &n_misses)
        elif uses_windows and not plan.is_preview:
            n_misses = 0
            status = scan_window(plan, block, lane, last, &usual)
        else:
            status = scan_row_by_bytes(plan, block, lane)
        if status != OK:
            return status
        if lane.stop == before:  # the row is not finished in this block
            break
    return OK
