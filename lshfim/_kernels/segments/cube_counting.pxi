"""Summing a node's rows into the cubes of every few axes.

Cubes that differ only in their last axis form a *group* while their joint cube stays small, and one pass fills that.
A *batch* of groups takes the rows a block at a time, so that the rows are fetched from memory once for all of them.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcmp, memset

from lshfim._kernels.base cimport OK, Status, costs


cdef enum:
    BLOCK_ROWS = 1 << 13
    BATCH_GROUPS = 32
    BATCH_CELLS = 1 << 15  # A batch ends with the group that reaches this many.
    MAX_JOINED_AXES = 15  # Each axis at least doubles the cells.

# A row's cell in a cube. The short type is twice as fast to work out.
ctypedef fused Place:
    uint16_t
    uint32_t

# The joint cube has the cursor's first axes, and in place of its last one, all the axes from that up to `end_axis`.
# The codes of those last axes lie farthest apart.
cdef struct Group:
    Cursor cursor
    int32_t end_axis
    int64_t n_first_cells
    int64_t n_cells

cdef struct Batch:
    int n_groups
    int64_t n_cells
    int64_t n_cubes
    Group[BATCH_GROUPS] groups


cdef inline void start_cubes(Cursor* cursor, int32_t n_axes) noexcept nogil:
    cdef int32_t i
    cursor.n_axes = n_axes
    for i in range(min(n_axes, <int32_t>MAX_CONDITIONS)):
        cursor.axes[i] = i


cdef void advance(Cursor* cursor, int32_t n_all) noexcept nogil:
    """Go to the next choice of as many axes in dictionary order, or else to the first choice of one more."""
    cdef int32_t i, moved = cursor.n_axes - 1
    while moved >= 0 and cursor.axes[moved] == n_all - (cursor.n_axes - moved):
        moved -= 1
    if moved < 0:
        start_cubes(cursor, cursor.n_axes + 1)
        return
    cursor.axes[moved] += 1
    for i in range(moved + 1, cursor.n_axes):
        cursor.axes[i] = cursor.axes[i - 1] + 1


cdef void take_group(const Search* search, int64_t n_rows, Cursor* cursor, Group* group) noexcept nogil:
    cdef int32_t i, last = cursor.n_axes - 1, end = cursor.axes[last] + 1
    cdef int64_t wider, n_joint = search.axes[end - 1].n_codes, n_first = 1
    cdef double most_cells = min(costs.joint_cube_cells, n_rows / costs.joint_cube_rows, <double>BATCH_CELLS)
    for i in range(last):
        n_first *= search.axes[cursor.axes[i]].n_codes
    while end < search.n_axes:
        wider = n_joint * search.axes[end].n_codes
        if wider * n_first > most_cells:
            break
        n_joint, end = wider, end + 1
    group.cursor = cursor[0]
    group.end_axis, group.n_first_cells, group.n_cells = end, n_first, n_first * n_joint
    cursor.axes[last] = end - 1
    advance(cursor, search.n_axes)


cdef bint take_batch(const Search* search, Node node, Cursor* cursor, Batch* batch) noexcept nogil:
    """Returns false if the cursor is past the node's last cube. A batch's cubes all have as many axes."""
    cdef int32_t n_axes = cursor.n_axes
    cdef Group* group
    batch.n_groups, batch.n_cells, batch.n_cubes = 0, 0, 0
    if n_axes > min(search.n_axes, search.max_conditions - node.depth):
        return False
    while cursor.n_axes == n_axes and batch.n_groups < BATCH_GROUPS and batch.n_cells < BATCH_CELLS:
        group = batch.groups + batch.n_groups
        take_group(search, node.n_rows, cursor, group)
        batch.n_groups += 1
        batch.n_cells += group.n_cells
        batch.n_cubes += group.end_axis - group.cursor.axes[n_axes - 1]
    return True


cdef inline const uint8_t* codes_in_block(const Worker* worker, Node node, int32_t axis, int64_t first) noexcept nogil:
    if node.rows == NULL:
        return worker.search.axes[axis].codes + first
    return worker.block_codes + axis * min(worker.search.n_rows, <int64_t>BLOCK_ROWS)


cdef void gather_block(Worker* worker, Node node, int64_t first, int64_t n) noexcept nogil:
    """Copy some listed rows, so that each cube reads them in sequence."""
    cdef const Search* search = worker.search
    cdef const int32_t* rows = node.rows + first
    cdef const uint8_t* codes
    cdef uint8_t* copy
    cdef int64_t i
    cdef int32_t axis
    for i in range(n):
        worker.block_values[i] = search.values[rows[i]]
    for axis in range(search.n_axes):
        codes, copy = search.axes[axis].codes, <uint8_t*>codes_in_block(worker, node, axis, first)
        for i in range(n):
            copy[i] = codes[rows[i]]


cdef void add_axes(const Worker* worker, Node node, const int32_t* axes, int32_t n_axes, int64_t stride,
                   const Place* before, Place* places, int64_t first, int64_t n) noexcept nogil:
    """Move each row of a block from its place `before` by its codes. The last axis's lie `stride` cells apart."""
    cdef const uint8_t* codes
    cdef int64_t i, at
    cdef Place step
    for at in range(n_axes - 1, -1, -1):
        codes, step = codes_in_block(worker, node, axes[at], first), <Place>stride
        for i in range(n):
            places[i] = <Place>(before[i] + codes[i] * step)
        before, stride = places, stride * worker.search.axes[axes[at]].n_codes


cdef inline bint share_first_axes(const Group* a, const Group* b) noexcept nogil:
    return memcmp(a.cursor.axes, b.cursor.axes, (a.cursor.n_axes - 1) * sizeof(int32_t)) == 0


cdef void count_block(const Worker* worker, Node node, const Batch* batch, Cell* cube, Place* first_places,
                      int64_t first, int64_t n) noexcept nogil:
    """The places are found in a loop of their own. The processor then sees early which additions share a cell."""
    cdef const Cell* values = worker.search.values + first if node.rows == NULL else worker.block_values
    cdef Place* places = <Place*>worker.places
    cdef int32_t[MAX_JOINED_AXES] joined
    cdef const Group* group
    cdef int32_t n_first, n_joined
    cdef int64_t i, number
    for number in range(batch.n_groups):
        group = batch.groups + number
        n_first = group.cursor.n_axes - 1
        if number == 0 or not share_first_axes(group, group - 1):
            memset(first_places, 0, n * sizeof(Place))
            add_axes(worker, node, group.cursor.axes, n_first, 1, first_places, first_places, first, n)
        n_joined = group.end_axis - group.cursor.axes[n_first]
        for i in range(n_joined):
            joined[i] = group.cursor.axes[n_first] + <int32_t>i
        add_axes(worker, node, joined, n_joined, group.n_first_cells, first_places, places, first, n)
        for i in range(n):
            add_cell(cube + places[i], values[i])
        cube += group.n_cells


cdef Status count_batch(Worker* worker, Node node, const Batch* batch, Cell* cubes, bint is_gathered) noexcept nogil:
    """Add the node's rows to the cubes. `is_gathered` says that they are one block, which the worker has already."""
    cdef Status status = OK
    cdef int64_t n, first = 0
    while first < node.n_rows and status == OK:
        n = min(node.n_rows - first, <int64_t>BLOCK_ROWS)
        if node.rows != NULL and not is_gathered:
            gather_block(worker, node, first, n)
        if batch.n_cells <= 1 << 16:
            count_block(worker, node, batch, cubes, <uint16_t*>worker.first_places, first, n)
        else:
            count_block(worker, node, batch, cubes, <uint32_t*>worker.first_places, first, n)
        first += n
        status = spend(worker, n * (batch.n_groups + worker.search.n_axes))
    return status


cdef Status scan_group(Worker* worker, int depth, const Group* group, const Cell* joint) noexcept nogil:
    cdef const Search* search = worker.search
    cdef int32_t i, axis, n_axes = group.cursor.n_axes
    cdef int64_t code, n_codes, n_first = group.n_first_cells, n_joint = group.n_cells // n_first, step = n_joint
    cdef const Cell* cube
    cdef Status status
    cdef double promise = 0
    cdef Scan scan
    scan.worker, scan.n_conditions, scan.n_axes, scan.places[0] = worker, depth + n_axes, n_axes, depth + n_axes - 1
    for i in range(1, n_axes):
        scan.axes[i], scan.places[i] = group.cursor.axes[i - 1], depth + i - 1
    for axis in range(group.cursor.axes[n_axes - 1], group.end_axis):
        scan.axes[0], n_codes, cube = axis, search.axes[axis].n_codes, joint
        step //= n_codes  # so many joint codes in a row have the same code on this axis
        if n_codes < n_joint:
            cube = <Cell*>memset(worker.slabs, 0, n_codes * n_first * sizeof(Cell))
            for code in range(n_joint):
                add_cells(worker.slabs + code // step % n_codes * n_first, joint + code * n_first, n_first)
        status = scan_slab(&scan, 0, cube, n_codes * n_first, worker.slabs + search.largest_cube, &promise)
        if status != OK:
            return status
    return spend(worker, group.n_cells)


cdef Status scan_batch(Worker* worker, int depth, const Batch* batch, const Cell* cubes) noexcept nogil:
    cdef Status status
    cdef int i
    for i in range(batch.n_groups):
        status = scan_group(worker, depth, batch.groups + i, cubes)
        if status != OK:
            return status
        cubes += batch.groups[i].n_cells
    return OK


cdef Status search_batch(Worker* worker, Node node, const Batch* batch, bint is_gathered) noexcept nogil:
    memset(worker.cubes, 0, batch.n_cells * sizeof(Cell))
    cdef Status status = count_batch(worker, node, batch, worker.cubes, is_gathered)
    return scan_batch(worker, node.depth, batch, worker.cubes) if status == OK else status


cdef Status search_cubes(Worker* worker, Node node) noexcept nogil:
    """Score the segments that add conditions on axes to the items of a node below the root."""
    cdef Status status = OK
    cdef bint is_gathered = False
    cdef Cursor cursor
    cdef Batch batch
    start_cubes(&cursor, 1)
    while status == OK and take_batch(worker.search, node, &cursor, &batch):
        status = search_batch(worker, node, &batch, is_gathered)
        is_gathered = node.n_rows <= BLOCK_ROWS
    return status
