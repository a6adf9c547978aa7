"""Copying the sets from the rows into a collection, the small ones as lists and the large ones as bit vectors."""

from libc.stdint cimport int32_t, int64_t, uint64_t, uint8_t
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
    COPIED_TASK_ENTRIES = 1 << 14
    SHORT_ROW = 96  # a longer one is sorted by digits
    COPIED_ROWS_AHEAD = 4
    STOP_CHECK_COPIED_ENTRIES = 1 << 18

# Copying the sets from `first` up to `end` in one form.
cdef struct Copying:
    Collection* sets
    const PairQuery* query
    Control* control
    const int32_t* members  # the row or item of each position
    int32_t* of_item  # room for a number for each item
    bint as_bits
    int64_t first
    int64_t end
    int64_t n_tasks
    Scratch scratch
    int32_t* row
    int32_t* sorted_row


cdef bint prefers_bits(const Collection* sets, const Threshold* threshold, int64_t size) noexcept nogil:
    """For sets of this size. Neither form may be much larger than the other, and where both fit the time decides."""
    cdef double density = <double>size / sets.n_positions
    if not costs.sparsest_bits <= density <= costs.densest_lists:
        return density >= costs.sparsest_bits
    cdef double prefix = size - least_overlap(threshold, size, size) + 1
    return costs.tile_word * sets.words / 2 < costs.prefix_hit * prefix * prefix / sets.n_positions


cdef void choose_forms(Collection* sets, const Threshold* threshold) noexcept nogil:
    """The bit vectors start at the lowest size that prefers them, if there is room for those of its partners too."""
    cdef int64_t i, partner = 0
    cdef double entries = 0
    for i in range(sets.n):
        entries += sets.sizes[i]
    cdef double most_vectors = entries / (costs.sparsest_bits * sets.n_positions + 1e-99)
    sets.n_listed = sets.first_in_bits = sets.n
    for i in range(sets.n):
        if (i > 0 and sets.sizes[i] == sets.sizes[i - 1]) or not prefers_bits(sets, threshold, sets.sizes[i]):
            continue
        while not is_similar(threshold, sets.sizes[partner], sets.sizes[partner], sets.sizes[i]):
            partner += 1
        if sets.n - partner <= most_vectors:
            sets.n_listed, sets.first_in_bits = i, partner
            break
    # A few small sets are not worth reading the data again.
    cdef double tiling = costs.tile_word * sets.words * sets.n_listed * sets.n_listed / 2
    if sets.n <= most_vectors and tiling < costs.joined_entry * entries:
        sets.n_listed = sets.first_in_bits = 0


cdef const int32_t* sort_positions(const Collection* sets, int32_t* row, int32_t* spare, int64_t n) noexcept nogil:
    """Returns whichever of the two arrays ends up sorted. Both have SLACK."""
    cdef int32_t[257] starts
    cdef int64_t i, shift = 0
    if n <= SHORT_ROW:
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
    cdef const Rows* rows = job.query.rows
    cdef int32_t* row = <int32_t*>for_worker(&job.scratch, job.row, worker)
    cdef int32_t* spare = <int32_t*>for_worker(&job.scratch, job.sorted_row, worker)
    cdef uint64_t* bits
    cdef int64_t i, n, at, n_sets = job.end - job.first, end = job.first + n_sets * (task + 1) // job.n_tasks
    for i in range(job.first + n_sets * task // job.n_tasks, end):
        prefetch(rows.indices + rows.indptr[sets.numbers[min(i + COPIED_ROWS_AHEAD, end - 1)]])
        n = ranks_in_row(rows, sets.numbers[i], job.of_item, row)
        if job.as_bits:
            bits = <uint64_t*>memset(bits_of(sets, i), 0, sets.words * sizeof(uint64_t))
            for at in range(n):
                bits[row[at] >> 6] |= 1ULL << (row[at] & 63)
        else:
            memcpy(sets.positions + sets.starts[i], sort_positions(sets, row, spare, n), n * sizeof(int32_t))
        if n > SHORT_ROW and checkpoint(job.control) != OK:
            break
    return OK


cdef Status copy_rows(Copying* job) noexcept nogil:
    cdef const Collection* sets = job.sets
    cdef int64_t i, entries = 0
    for i in range(sets.n_positions):
        job.of_item[job.members[i]] = <int32_t>i
    for i in range(job.first, job.end):
        entries += sets.sizes[i]
    cdef int n_workers = workers_for(job.control, 10.0 * entries)
    job.n_tasks, job.scratch = min(ceil_div(entries, COPIED_TASK_ENTRIES), job.end - job.first), new_scratch()
    plan_array(&job.scratch, &job.row, sets.sizes[job.end - 1] + <int64_t>SLACK, sizeof(int32_t))
    plan_array(&job.scratch, &job.sorted_row, sets.sizes[job.end - 1] + <int64_t>SLACK, sizeof(int32_t))
    if not allocate_scratch(&job.scratch, n_workers):
        return NO_MEMORY
    cdef Status status = run_tasks(job.control, copy_some_rows, job, job.n_tasks, n_workers)
    release(job.scratch.block)
    return status


cdef Status list_rows_of_items(const Copying* job) noexcept nogil:
    """The lists are filled from their ends, with starts[i] as the cursor of list i."""
    cdef const Rows* rows = job.query.rows
    cdef const int32_t* set_of_item = job.of_item
    cdef int64_t* starts = job.sets.starts
    cdef int32_t* positions = job.sets.positions
    cdef int64_t i, position, row, effort = 0
    cdef int32_t item
    for i in range(job.end):
        starts[i] = starts[i + 1]
    for position in range(job.sets.n_positions - 1, -1, -1):
        row = job.members[position]
        prefetch(rows.indices + rows.indptr[job.members[max(position - COPIED_ROWS_AHEAD, 0)]])
        for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
            i = set_of_item[item]
            if i >= 0:
                starts[i] -= 1
                positions[starts[i]] = <int32_t>position
        effort += rows.indptr[row + 1] - rows.indptr[row]
        if effort > STOP_CHECK_COPIED_ENTRIES:
            effort = 0
            if checkpoint(job.control) != OK:
                break
    return checkpoint(job.control)


cdef Status copy_sets(Copying* job, bint as_bits, int64_t first, int64_t end) noexcept nogil:
    cdef const Collection* sets = job.sets
    cdef const PairQuery* query = job.query
    cdef int64_t i
    job.as_bits, job.first, job.end = as_bits, first, end
    if first == end:
        return OK
    if query.of_rows:
        return copy_rows(job)
    leave_all_out(job.of_item, query.rows.n_items)
    for i in range(first, end):
        job.of_item[sets.numbers[i] if query.items == NULL else query.items[sets.numbers[i]]] = <int32_t>(i - first)
    if not as_bits:
        return list_rows_of_items(job)
    cdef Matrix matrix = Matrix(sets.bits, sets.words, end - first, job.of_item)
    return fill_matrix(&matrix, query.rows, job.members, sets.n_positions, job.control)


cdef bint allocate_contents(Collection* sets) noexcept nogil:
    cdef int64_t i
    sets.starts = <int64_t*>allocate(sets.n_listed + 1, sizeof(int64_t))
    if sets.starts == NULL:
        return False
    sets.starts[0] = 0
    for i in range(sets.n_listed):
        sets.starts[i + 1] = sets.starts[i] + sets.sizes[i]
    sets.positions = <int32_t*>allocate(sets.starts[sets.n_listed], sizeof(int32_t))
    sets.bits = <uint64_t*>allocate((sets.n - sets.first_in_bits) * sets.words, sizeof(uint64_t))
    return sets.positions != NULL and sets.bits != NULL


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
    cdef PairQuery crosswise = new_pair_query(query.rows, not query.of_rows, query.threshold)
    cdef int32_t* members = order_by_size(&crosswise, 1, &sets.n_positions)
    cdef Copying job
    job.sets, job.query, job.control, job.members = sets, query, control, members
    job.of_item = <int32_t*>allocate(query.rows.n_items, sizeof(int32_t))
    cdef Status status = NO_MEMORY
    if members != NULL and job.of_item != NULL:
        sets.words = ceil_div(sets.n_positions, 64)
        choose_forms(sets, &query.threshold)
        if allocate_contents(sets):
            status = copy_sets(&job, False, 0, sets.n_listed)
    if status == OK and sets.first_in_bits < sets.n:
        shuffle(members, sets.n_positions, query.seed)
        status = copy_sets(&job, True, sets.first_in_bits, sets.n)
    release(members)
    release(job.of_item)
    return status
