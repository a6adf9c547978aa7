"""From one row's cells to codes. The cells of a window of lines are looked up together at its end."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim._kernels.base cimport allocate_scratch, for_worker, new_scratch, plan_array, release, reserve


# Cell i is text[ends[i - 1] + 1:ends[i]].
cdef struct RowCells:
    const uint8_t* text
    int64_t readable  # bytes from `text` on
    const int32_t* ends
    int32_t n_cells
    bint has_quotes  # around some whole cells, and nowhere else


cdef inline Span cell_at(const RowCells* row, int32_t i) noexcept nogil:
    cdef Span cell = Span(row.text + row.ends[i - 1] + 1, row.ends[i] - row.ends[i - 1] - 1)
    if row.has_quotes and cell.text[0] == c'"':
        return Span(cell.text + 1, cell.size - 2)
    return cell


cdef inline TextLookup lookup_of(const RowCells* row, Span cell, int32_t* code) noexcept nogil:
    return TextLookup(cell.text, code, <int32_t>cell.size, row.text + row.readable - cell.text >= FRONT_BYTES)


cdef inline TextLookup* item_queue(const Lane* lane) noexcept nogil:
    """The lookups that wait for the items' table."""
    return <TextLookup*>lane.lookups.data


cdef inline TextLookup* key_queue(const Lane* lane, int64_t key) noexcept nogil:
    """The lookups that wait for a key's table."""
    return <TextLookup*>for_worker(&lane.key_queues, lane.first_key_queue, key)


cdef void remember_single_bytes(const ScanPlan* plan, Lane* lane, int64_t n_queued,
                                const TextLookup* queue) noexcept nogil:
    """Most cells of a one-hot table are one byte, and need no lookup from then on."""
    cdef int64_t i
    for i in range(min(n_queued, 256)):
        if queue[i].size == 1 and queue[i].text[0] != plan.dialect.sep[0]:
            lane.byte_codes[queue[i].text[0]] = queue[i].code[0]


cdef bint look_up_queued(const ScanPlan* plan, Lane* lane) noexcept nogil:
    """Empty the queues. Returns false if memory ran out."""
    cdef int64_t key
    if not look_up(lane.tables[0], item_queue(lane), lane.n_queued[0]):
        return False
    if plan.width > 1:
        remember_single_bytes(plan, lane, lane.n_queued[0], item_queue(lane))
    lane.n_queued[0] = 0
    for key in range(plan.n_keys):
        if not look_up(lane.tables[1 + key], key_queue(lane, key), lane.n_queued[1 + key]):
            return False
        lane.n_queued[1 + key] = 0
    return True


cdef inline bint add_single_bytes(const Lane* lane, const RowCells* row, int32_t first, int32_t n,
                                  int32_t* out) noexcept nogil:
    """Write the codes of n cells, and return true, if each cell is one known byte.

    The cells and their separators must then span 2n bytes. No separator is a known byte, so if every other byte is
    known, the separators are the bytes between them.
    """
    cdef int32_t i, code, joined = 0
    if n < 8 or row.has_quotes or row.ends[first + n - 1] - row.ends[first - 1] != 2 * n:
        return False
    cdef const uint8_t* text = row.text + row.ends[first - 1] + 1  # not sooner: a short row may lack that cell
    for i in range(n):
        out[i] = code = lane.byte_codes[text[2 * i]]
        joined |= code
    return joined >= 0


cdef inline int32_t* add_items(const ScanPlan* plan, Lane* lane, RowCells row, int32_t first, int32_t end,
                               int32_t* out, bint* is_filled) noexcept nogil:
    """Write or queue the codes of cells [first, end). Returns the next free place after `out`."""
    cdef TextLookup* queue = item_queue(lane)
    cdef TextLookup* free = queue + lane.n_queued[0]
    cdef bint keeps_blanks = plan.width != 0 or plan.is_preview, trims = not plan.is_preview, has_any = False
    cdef int32_t i
    cdef Span cell
    if plan.width and add_single_bytes(lane, &row, first, end - first, out):
        is_filled[0] = True
        return out + end - first
    for i in range(first, end):
        cell = cell_at(&row, i)
        if cell.size == 1 and lane.byte_codes[cell.text[0]] != BLANK:
            out[0] = lane.byte_codes[cell.text[0]]
            out += 1
            has_any = True
            continue
        if trims:
            cell = trim(cell)
        out[0] = BLANK
        free[0] = lookup_of(&row, cell, out)
        # Blank cells come at random, so they are dropped with no branch.
        free += cell.size != 0
        out += keeps_blanks | (cell.size != 0)
        has_any |= cell.size != 0
    lane.n_queued[0] = free - queue
    is_filled[0] |= has_any
    return out


cdef bint is_blank(const RowCells* row) noexcept nogil:
    cdef int32_t i
    for i in range(row.n_cells):
        if trim(cell_at(row, i)).size:
            return False
    return True


cdef bint grow_key_queues(Lane* lane, int64_t n_keys, int64_t n_rows) noexcept nogil:
    release(lane.key_queues.block)
    lane.key_queues, lane.key_room = new_scratch(), 0
    plan_array(&lane.key_queues, &lane.first_key_queue, n_rows, sizeof(TextLookup))
    if not allocate_scratch(&lane.key_queues, n_keys):
        return False
    lane.key_room = n_rows
    return True


cdef inline bint make_room(const ScanPlan* plan, Lane* lane, int64_t n_rows, int64_t n_cells) noexcept nogil:
    """Make room for more rows and their lookups. The queues must be empty, since they may move."""
    cdef int64_t n_items = n_rows * plan.width if plan.width else n_cells
    if not (reserve_rows(plan, lane, n_rows, n_items) and reserve(&lane.lookups, n_cells, sizeof(TextLookup))):
        return False
    return plan.n_keys == 0 or n_rows <= lane.key_room or grow_key_queues(lane, plan.n_keys, n_rows)


cdef inline bint add_key(Lane* lane, const RowCells* row, ColumnRun run, int32_t* keys) noexcept nogil:
    """Queue the code of the row's key in this column. Returns false if it is blank, or the row ends before it."""
    keys[run.role] = BLANK
    if run.first >= run.end:
        return False
    cdef Span cell = trim(cell_at(row, run.first))
    if cell.size == 0:
        return False
    key_queue(lane, run.role)[lane.n_queued[1 + run.role]] = lookup_of(row, cell, keys + run.role)
    lane.n_queued[1 + run.role] += 1
    return True


cdef inline void add_row(const ScanPlan* plan, Lane* lane, const RowCells* row) noexcept nogil:
    """There must be room for it. A cell where none may be sets lane.fault."""
    cdef int32_t* first_item = <int32_t*>lane.items.data + lane.items.length
    cdef int32_t* out = first_item
    cdef int32_t* keys = <int32_t*>lane.keys.data + lane.keys.length
    cdef bint is_filled = False
    cdef int32_t i
    cdef int64_t number
    cdef ColumnRun run
    if plan.is_preview and not plan.keeps_empty_rows and is_blank(row):  # its spaces would be queued as a text
        lane.n_records += 1
        return
    for number in range(plan.n_runs):
        run = plan.runs[number]
        run.end = min(run.end, row.n_cells)
        if run.role == ITEM:
            out = add_items(plan, lane, row[0], run.first, run.end, out, &is_filled)
        elif run.role == FORBIDDEN:
            for i in range(run.first, run.end):
                lane.extra_cell = trim(cell_at(row, i))
                if lane.extra_cell.size:
                    lane.fault = EXTRA_CELL
                    return
        elif add_key(lane, row, run, keys):
            is_filled = True
    if is_filled or plan.keeps_empty_rows or not is_blank(row):
        while out < first_item + plan.width:
            out[0] = BLANK
            out += 1
        lane.items.length += out - first_item
        lane.keys.length += plan.n_keys
        (<int64_t*>lane.row_ends.data)[lane.row_ends.length] = lane.items.length
        (<int64_t*>lane.records.data)[lane.row_ends.length] = lane.n_records
        lane.row_ends.length = lane.records.length = lane.row_ends.length + 1
    lane.n_records += 1
