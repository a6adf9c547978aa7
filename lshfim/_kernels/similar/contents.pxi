"""Copying the sets from the rows into a collection, as bit vectors or as lists."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate,
    allocate_scratch,
    ceil_div,
    checkpoint,
    costs,
    draw,
    for_worker,
    new_scratch,
    plan_array,
    prefetch,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.counting cimport Matrix, fill_matrix, leave_all_out
from lshfim._kernels.data cimport Rows, ranks_in_row
from lshfim._kernels.simd cimport SLACK, active_simd


cdef enum:
    COPIED_TASK_SETS = 512
    SHORT_ROW = 96  # a longer one is sorted by digits
    COPIED_ROWS_AHEAD = 4
    STOP_CHECK_COPIED_ENTRIES = 1 << 18

# Copying each row to the set that it is.
cdef struct Copying:
    Collection* sets
    const Rows* rows
    const int32_t* position_of  # each item
    Scratch scratch
    int32_t* row
    int32_t* sorted_row


cdef bint prefers_bits(const Collection* sets, const Threshold* threshold, double entries) noexcept nogil:
    """Neither form may be much larger than the other. Where both fit, a pair of middling sets decides."""
    cdef double density = entries / sets.n / sets.n_positions
    if not costs.sparsest_bits <= density <= costs.densest_lists:
        return density >= costs.sparsest_bits
    cdef int64_t size = sets.sizes[sets.n // 2]
    cdef double prefix = size - least_overlap(threshold, size, size) + 1
    return costs.tile_word * sets.n_positions / 128 < costs.prefix_hit * prefix * prefix / sets.n_positions


cdef const int32_t* sort_positions(const Collection* sets, int32_t* row, int32_t* spare, int64_t n) noexcept nogil:
    """Returns whichever of the two arrays ends up sorted. Both have SLACK."""
    cdef int32_t[257] starts
    cdef int64_t i, shift = 0
    if n <= SHORT_ROW:
        for i in range(SLACK):
            row[n + i] = INT32_MAX
        sets.simd.sort_row(row, n, spare)
        return spare
    while sets.n_positions >> shift:
        memset(starts, 0, sizeof(starts))
        for i in range(n):
            starts[<uint8_t>(row[i] >> shift) + 1] += 1
        for i in range(256):
            starts[i + 1] += starts[i]
        for i in range(n):
            spare[starts[<uint8_t>(row[i] >> shift)]] = row[i]
            starts[<uint8_t>(row[i] >> shift)] += 1
        row, spare, shift = spare, row, shift + 8
    return row


cdef Status copy_some_rows(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Copying* job = <Copying*>context
    cdef Collection* sets = job.sets
    cdef int32_t* row = <int32_t*>for_worker(&job.scratch, job.row, worker)
    cdef int32_t* spare = <int32_t*>for_worker(&job.scratch, job.sorted_row, worker)
    cdef uint64_t* bits
    cdef int64_t i, n, at, end = min((task + 1) * COPIED_TASK_SETS, sets.n)
    for i in range(task * COPIED_TASK_SETS, end):
        prefetch(job.rows.indices + job.rows.indptr[sets.numbers[min(i + COPIED_ROWS_AHEAD, end - 1)]])
        n = ranks_in_row(job.rows, sets.numbers[i], job.position_of, row)
        if sets.bits == NULL:
            memcpy(sets.positions + sets.starts[i], sort_positions(sets, row, spare, n), n * sizeof(int32_t))
            continue
        bits = <uint64_t*>memset(sets.bits + i * sets.words, 0, sets.words * sizeof(uint64_t))
        for at in range(n):
            bits[row[at] >> 6] |= 1ULL << (row[at] & 63)
    return OK


cdef Status copy_rows(Collection* sets, const Rows* rows, const int32_t* members, int32_t* position_of,
                      Control* control) noexcept nogil:
    cdef Copying job = Copying(sets, rows, position_of, new_scratch(), NULL, NULL)
    cdef int64_t position
    cdef int n_workers = workers_for(control, 10.0 * rows.indptr[rows.n_rows])
    for position in range(sets.n_positions):
        position_of[members[position]] = <int32_t>position
    plan_array(&job.scratch, &job.row, sets.sizes[sets.n - 1] + <int64_t>SLACK, sizeof(int32_t))
    plan_array(&job.scratch, &job.sorted_row, sets.sizes[sets.n - 1] + <int64_t>SLACK, sizeof(int32_t))
    if not allocate_scratch(&job.scratch, n_workers):
        return NO_MEMORY
    cdef Status status = run_tasks(control, copy_some_rows, &job, ceil_div(sets.n, COPIED_TASK_SETS), n_workers)
    release(job.scratch.block)
    return status


cdef Status list_rows_of_items(Collection* sets, const Rows* rows, const int32_t* members, const int32_t* set_of_item,
                               Control* control) noexcept nogil:
    """The lists are filled from their ends, with starts[i] as the cursor of list i."""
    cdef int64_t i, position, row, effort = 0
    cdef int32_t item
    for i in range(sets.n):
        sets.starts[i] = sets.starts[i + 1]
    for position in range(sets.n_positions - 1, -1, -1):
        row = members[position]
        prefetch(rows.indices + rows.indptr[members[max(position - COPIED_ROWS_AHEAD, 0)]])
        for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
            i = set_of_item[item]
            if i >= 0:
                sets.starts[i] -= 1
                sets.positions[sets.starts[i]] = <int32_t>position
        effort += rows.indptr[row + 1] - rows.indptr[row]
        if effort > STOP_CHECK_COPIED_ENTRIES:
            effort = 0
            if checkpoint(control) != OK:
                break
    return checkpoint(control)


cdef Status copy_items(Collection* sets, const PairQuery* query, const int32_t* members, int32_t* set_of_item,
                       Control* control) noexcept nogil:
    cdef int64_t i
    leave_all_out(set_of_item, query.rows.n_items)
    for i in range(sets.n):
        set_of_item[sets.numbers[i] if query.items == NULL else query.items[sets.numbers[i]]] = <int32_t>i
    if sets.bits == NULL:
        return list_rows_of_items(sets, query.rows, members, set_of_item, control)
    cdef Matrix matrix = Matrix(sets.bits, sets.words, sets.n, set_of_item)
    return fill_matrix(&matrix, query.rows, members, sets.n_positions, control)


cdef bint allocate_contents(Collection* sets, const Threshold* threshold) noexcept nogil:
    cdef int64_t i, entries = 0
    for i in range(sets.n):
        entries += sets.sizes[i]
    if prefers_bits(sets, threshold, entries):
        sets.words = ceil_div(sets.n_positions, 64)
        sets.bits = <uint64_t*>allocate(sets.n * sets.words, sizeof(uint64_t))
        return sets.bits != NULL
    sets.starts = <int64_t*>allocate(sets.n + 1, sizeof(int64_t))
    sets.positions = <int32_t*>allocate(entries, sizeof(int32_t))
    if sets.starts == NULL or sets.positions == NULL:
        return False
    sets.starts[0] = 0
    for i in range(sets.n):
        sets.starts[i + 1] = sets.starts[i] + sets.sizes[i]
    return True


cdef void shuffle(int32_t* values, int64_t n, uint64_t seed) noexcept nogil:
    cdef int64_t i, other
    for i in range(1, n):
        other = draw(seed, i, i + 1)
        values[i], values[other] = values[other], values[i]


cdef Status collect_sets(Collection* sets, const PairQuery* query, Control* control) noexcept nogil:
    """Copy the sets that are large enough. Equal ones are not merged yet, so set i has the number numbers[i]."""
    cdef int64_t i
    sets.simd = active_simd()
    sets.numbers = order_by_size(query, query.threshold.overlap, &sets.n)
    sets.sizes = <int32_t*>allocate(sets.n, sizeof(int32_t))
    if sets.numbers == NULL or sets.sizes == NULL:
        return NO_MEMORY
    for i in range(sets.n):
        sets.sizes[i] = <int32_t>size_of_set(query, sets.numbers[i])
    if sets.n == 0:
        return OK
    cdef PairQuery crosswise = new_pair_query(query.rows, not query.of_rows, query.threshold)
    cdef int32_t* members = order_by_size(&crosswise, 1, &sets.n_positions)  # the row or item of each position
    cdef int32_t* of_item = <int32_t*>allocate(query.rows.n_items, sizeof(int32_t))
    cdef Status status = NO_MEMORY
    if members != NULL and of_item != NULL and allocate_contents(sets, &query.threshold):
        if sets.bits != NULL:
            shuffle(members, sets.n_positions, query.seed)
        if query.of_rows:
            status = copy_rows(sets, query.rows, members, of_item, control)
        else:
            status = copy_items(sets, query, members, of_item, control)
    release(members)
    release(of_item)
    return status
