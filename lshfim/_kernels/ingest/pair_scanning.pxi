"""The fast path for the plain rows of a long table: full, with no quotes, and not blank.

Only the ends of the wanted cells are located, and then the cells are numbered a column at a time. On an export of
fourteen columns, that takes less than half the time of listing every cell and going row by row.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memchr

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, room_for
from lshfim._kernels.simd cimport TEXT_SLACK, active_simd


cdef enum:
    AS_ABOVE = -3  # stands for the code of the row before, until that is known

# One column's cells: that of row i is text[ends[i * stride] + 1:ends[i * stride + 1]].
cdef struct ColumnCells:
    const uint8_t* text
    const int32_t* ends
    int64_t stride
    int64_t n_rows


cdef inline Span cell_of_row(ColumnCells cells, int64_t row) noexcept nogil:
    cdef const int32_t* ends = cells.ends + row * cells.stride
    return Span(cells.text + ends[0] + 1, ends[1] - ends[0] - 1)


cdef bint number_items(ColumnCells cells, TextTable* table, TextLookup* lookups, int32_t* out) noexcept nogil:
    """A blank cell's lookup is written and then overwritten, which saves a branch."""
    cdef int64_t row, n = 0
    cdef Span cell
    for row in range(cells.n_rows):
        cell = trim(cell_of_row(cells, row))
        out[row] = BLANK
        lookups[n] = TextLookup(cell.text, out + row, <int32_t>cell.size, True)
        n += cell.size != 0
    return look_up(table, lookups, n)


cdef bint number_keys(ColumnCells cells, TextTable* table, TextLookup* lookups, int32_t* out,
                      int64_t stride) noexcept nogil:
    """Keys mostly come in runs, of which only the first needs a lookup."""
    cdef int64_t row, n = 0
    cdef int32_t code = BLANK
    cdef Span cell, above = Span(cells.text, -1)
    for row in range(cells.n_rows):
        cell = cell_of_row(cells, row)
        if cell.size == above.size and cell.size <= FRONT_BYTES and same_front(cell.text, above.text, cell.size):
            out[row * stride] = AS_ABOVE
            continue
        above = cell
        cell = trim(cell)
        out[row * stride] = BLANK
        lookups[n] = TextLookup(cell.text, out + row * stride, <int32_t>cell.size, True)
        n += cell.size != 0
    if not look_up(table, lookups, n):
        return False
    for row in range(cells.n_rows):
        code = code if out[row * stride] == AS_ABOVE else out[row * stride]
        out[row * stride] = code
    return True


cdef inline int64_t count_filled(ColumnCells cells) noexcept nogil:
    """The number of rows before the first with a blank cell. That whole row may be blank, so it is not plain."""
    cdef int64_t row
    cdef Span cell
    for row in range(cells.n_rows):
        cell = cell_of_row(cells, row)
        if (cell.size == 0) | (<uint8_t>(cell.text[0] - 33) >= 95) and trim(cell).size == 0:
            return row
    return cells.n_rows


cdef bint number_columns(const ScanPlan* plan, Lane* lane, const uint8_t* text, const int32_t* ends,
                         int64_t n_rows) noexcept nogil:
    """Write the codes of the rows' items and keys after those that the lane has. Returns false if memory ran out."""
    cdef TextLookup* lookups = <TextLookup*>room_for(&lane.lookups, n_rows, sizeof(TextLookup))
    if lookups == NULL or not reserve_rows(plan, lane, n_rows, n_rows):
        return False
    cdef int32_t* items = <int32_t*>lane.items.data + lane.items.length
    cdef int32_t* keys = <int32_t*>lane.keys.data + lane.keys.length
    cdef ColumnCells cells
    cdef ColumnRun run
    for run in plan.runs[:plan.n_runs - 1]:
        cells = ColumnCells(text, ends + run.pick, plan.n_picks, n_rows)
        if run.role == ITEM:
            if not number_items(cells, lane.tables[0], lookups, items):
                return False
        elif not number_keys(cells, lane.tables[1 + run.role], lookups, keys + run.role, plan.n_keys):
            return False
    return True


cdef Status scan_pairs(const ScanPlan* plan, const TextBlock* block, Lane* lane, int64_t end) noexcept nogil:
    """Read the plain rows from lane.stop on that end before `end`, up to the first other row."""
    cdef const uint8_t* text = block.text + lane.stop
    cdef int64_t size = max(min(end, block.size - TEXT_SLACK) - lane.stop, 0)
    cdef const uint8_t* quote = <const uint8_t*>memchr(text, c'"', size)
    if quote != NULL:
        size = quote - text
    cdef int32_t* ends = room_for_ends(&lane.cell_ends, size, -1)
    if ends == NULL:
        return NO_MEMORY
    cdef ColumnCells first = ColumnCells(text, ends + plan.runs[0].pick, plan.n_picks, 0)
    first.n_rows = active_simd().pick_ends(text, <int32_t>size, plan.dialect.sep[0], plan.picks, plan.n_picks, ends + 1)
    cdef int64_t row, n = count_filled(first), n_before = lane.row_ends.length, n_records = lane.n_records
    if not number_columns(plan, lane, text, ends, n):
        return NO_MEMORY
    cdef int64_t* row_ends = <int64_t*>lane.row_ends.data + n_before
    cdef int64_t* records = <int64_t*>lane.records.data + n_before
    for row in range(n):
        row_ends[row] = n_before + row + 1
        records[row] = n_records + row
    lane.items.length = lane.row_ends.length = lane.records.length = n_before + n
    lane.keys.length += n * plan.n_keys
    lane.n_records += n
    lane.stop += ends[n * plan.n_picks] + 1
    return OK
