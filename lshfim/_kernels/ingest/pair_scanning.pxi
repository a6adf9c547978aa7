"""The fast path for the plain rows of a long table: full, with no quotes, and not blank.

Only the ends of the wanted cells are located, and then the cells are numbered a column at a time. On an export of
fourteen columns, that takes less than half the time of listing every cell and going row by row.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memchr

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, reserve, room_for
from lshfim._kernels.simd cimport active_simd


cdef enum:
    SLACK_BYTES = 64  # that pick_ends reads past its text
    AS_ABOVE = -3

# One column's cells: that of row i is text[ends[i * stride] + 1:ends[i * stride + 1]].
cdef struct Cells:
    const uint8_t* text
    const int32_t* ends
    int64_t stride
    int64_t n_rows


cdef inline Span cell_of_row(Cells cells, int64_t row) noexcept nogil:
    cdef const int32_t* ends = cells.ends + row * cells.stride
    return Span(cells.text + ends[0] + 1, ends[1] - ends[0] - 1)


cdef bint number_items(Cells cells, TextTable* table, TextLookup* lookups, int32_t* out) noexcept nogil:
    cdef int64_t row, n = 0
    cdef Span cell
    for row in range(cells.n_rows):
        cell = trim(cell_of_row(cells, row))
        out[row], lookups[n] = BLANK, TextLookup(cell.text, out + row, <int32_t>cell.size, True)
        n += cell.size != 0
    return look_up(table, lookups, n)


cdef bint number_keys(Cells cells, TextTable* table, TextLookup* lookups, int32_t* out, int64_t stride) noexcept nogil:
    """Keys mostly come in runs, of which only the first needs a lookup."""
    cdef int64_t row, n = 0
    cdef int32_t code = BLANK
    cdef Span cell, above = Span(cells.text, -1)
    for row in range(cells.n_rows):
        cell, out[row * stride] = cell_of_row(cells, row), AS_ABOVE
        if cell.size != above.size or cell.size > FRONT_BYTES or not same_front(cell.text, above.text, cell.size):
            above, cell = cell, trim(cell)
            out[row * stride], lookups[n] = BLANK, TextLookup(cell.text, out + row * stride, <int32_t>cell.size, True)
            n += cell.size != 0
    if not look_up(table, lookups, n):
        return False
    for row in range(cells.n_rows):
        code = code if out[row * stride] == AS_ABOVE else out[row * stride]
        out[row * stride] = code
    return True


cdef inline int64_t count_filled(Cells cells) noexcept nogil:
    """The rows before the first whose cell is blank, as the whole row then may be."""
    cdef int64_t row
    for row in range(cells.n_rows):
        if trim(cell_of_row(cells, row)).size == 0:
            return row
    return cells.n_rows


cdef Status scan_pairs(const Plan* plan, const Block* block, Lane* lane, int64_t end) noexcept nogil:
    """Read the plain rows from lane.stop on that end before `end`, up to the first other row."""
    cdef const uint8_t* text = block.text + lane.stop
    cdef int64_t size = max(min(end, block.size - SLACK_BYTES) - lane.stop, 0), n_keys = plan.n_keys
    cdef const uint8_t* quote = <const uint8_t*>memchr(text, c'"', size)
    cdef int32_t* ends = <int32_t*>room_for(&lane.cell_ends, 1 + size + SLACK_BYTES, sizeof(int32_t))
    if ends == NULL:
        return NO_MEMORY
    ends[0], size = -1, size if quote == NULL else quote - text
    cdef Cells cells = Cells(text, ends + plan.runs[0].pick, plan.n_picks, 0)
    cells.n_rows = active_simd().pick_ends(text, <int32_t>size, plan.dialect.sep[0], plan.picks, plan.n_picks, ends + 1)
    cdef int64_t row, n = count_filled(cells), n_before = lane.row_ends.length, n_records = lane.n_records
    cdef TextLookup* lookups = <TextLookup*>room_for(&lane.lookups, n, sizeof(TextLookup))
    cdef bint has_room = (
        lookups != NULL
        and reserve(&lane.items, n, sizeof(int32_t)) and reserve(&lane.keys, n * n_keys, sizeof(int32_t))
        and reserve(&lane.row_ends, n, sizeof(int64_t)) and reserve(&lane.records, n, sizeof(int64_t))
    )
    cdef int32_t* keys = <int32_t*>lane.keys.data + lane.keys.length
    cdef ColumnRun run
    for run in plan.runs[:plan.n_runs - 1]:
        cells.ends, cells.n_rows = ends + run.pick, n
        if run.role == ITEM:
            has_room = has_room and number_items(cells, lane.tables[0], lookups, <int32_t*>lane.items.data + n_before)
        else:
            has_room = has_room and number_keys(cells, lane.tables[1 + run.role], lookups, keys + run.role, n_keys)
    if not has_room:
        return NO_MEMORY
    cdef int64_t* row_ends = <int64_t*>lane.row_ends.data + n_before
    cdef int64_t* records = <int64_t*>lane.records.data + n_before
    for row in range(n):
        row_ends[row], records[row] = n_before + row + 1, n_records + row
    lane.items.length = lane.row_ends.length = lane.records.length = n_before + n
    lane.keys.length, lane.n_records = lane.keys.length + n * n_keys, n_records + n
    lane.stop += ends[n * plan.n_picks] + 1
    return OK
