"""The keys of a band's sets and of their partners, for one round of tables, on threads."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    Buffer,
    Scratch,
    Status,
    ceil_div,
    checkpoint,
    for_worker,
    new_scratch,
    plan_array,
    random_word,
    reuse_for_scratch,
    room_for,
    run_tasks,
)
from lshfim._kernels.levels cimport (
    BY_MINIMA,
    Family,
    Span,
    begin_unpadded_round,
    hash_positions,
    span_of_mask,
    write_mask,
)
from lshfim._kernels.simd cimport BITS_SLACK, TILE


cdef enum:
    KEYED_TASK_SETS = 8 * TILE

cdef struct Mask:
    int64_t first_word
    int64_t n_words
    const uint64_t* words

# It starts as all zeros, and serves one band after another. A member is a set, counted from the band's first partner.
cdef struct BandKeys:
    Join* join
    const Band* band
    Family* family
    uint64_t seed
    int64_t n_members
    int64_t n_tables  # in the round
    int64_t stride  # the key of member i in table t is keys[t * stride + i]
    uint32_t* keys
    # For masks.
    Mask* masks
    uint64_t* salts  # for each word of a set
    # Each worker has its own of these arrays.
    Scratch scratch
    uint64_t* room  # for a tile, or for hash_positions
    int32_t* listed  # the positions of a bit vector
    Buffer key_buffer, mask_buffer, scratch_buffer


cdef inline bint uses_masks(const Band* band) noexcept nogil:
    return band.are_bits and band.recipe.kind != BY_MINIMA


cdef Status key_by_masks(void* context, int64_t task, int worker) noexcept nogil:
    cdef const BandKeys* job = <BandKeys*>context
    cdef const Collection* sets = &job.join.sets
    cdef uint64_t* tile = at_line_start(for_worker(&job.scratch, job.room, worker))
    cdef const Mask* mask = job.masks + job.n_tables - 1
    cdef int64_t table, first_word = job.masks.first_word, n_words = mask.first_word + mask.n_words - first_word
    cdef int64_t member = task * KEYED_TASK_SETS, end = min(member + KEYED_TASK_SETS, job.n_members)
    while member < end and checkpoint(job.join.control) == OK:
        gather_tile(sets, job.band.first_partner + member, job.band.end, first_word, n_words, tile)
        for table in range(job.n_tables):
            mask = job.masks + table
            sets.simd.hash_tile(tile + (mask.first_word - first_word) * TILE, mask.n_words, mask.words,
                                job.salts + mask.first_word, job.keys + table * job.stride + member)
        member += TILE
    return OK


cdef Status key_by_lists(void* context, int64_t task, int worker) noexcept nogil:
    cdef const BandKeys* job = <BandKeys*>context
    cdef const Collection* sets = &job.join.sets
    cdef uint64_t* room = <uint64_t*>for_worker(&job.scratch, job.room, worker)
    cdef int32_t* listed = <int32_t*>for_worker(&job.scratch, job.listed, worker)
    cdef const int32_t* positions = listed
    cdef int64_t member, i, table
    for member in range(task * KEYED_TASK_SETS, min((task + 1) * KEYED_TASK_SETS, job.n_members)):
        i = job.band.first_partner + member
        if job.band.are_bits:
            sets.simd.list_bits(bits_of(sets, i), sets.words, listed)
        else:
            positions = sets.positions + sets.starts[i]
        hash_positions(job.family, positions, sets.sizes[i], room)
        for table in range(job.n_tables):
            job.keys[table * job.stride + member] = <uint32_t>(room[table] * GOLDEN >> 32)
        if checkpoint(job.join.control) != OK:
            break
    return OK


cdef Status draw_masks(BandKeys* job, int64_t first_table) noexcept nogil:
    cdef Span span
    cdef uint64_t* words = NULL
    cdef Scratch scratch = new_scratch()
    cdef int64_t table, word, n_words = 0
    for table in range(job.n_tables):
        span = span_of_mask(job.family, first_table + table)
        n_words += ceil_div(span.end, 64) - span.first // 64
    plan_array(&scratch, &job.masks, job.n_tables, sizeof(Mask))
    plan_array(&scratch, &job.salts, job.join.sets.words, sizeof(uint64_t))
    plan_array(&scratch, &words, n_words, sizeof(uint64_t))
    if not reuse_for_scratch(&scratch, 1, &job.mask_buffer):
        return NO_MEMORY
    for word in range(job.join.sets.words):
        job.salts[word] = random_word(~job.seed, word)
    for table in range(job.n_tables):
        span = span_of_mask(job.family, first_table + table)
        job.masks[table] = Mask(span.first // 64, ceil_div(span.end, 64) - span.first // 64, words)
        write_mask(job.family, first_table + table, words)
        words += job.masks[table].n_words
        if checkpoint(job.join.control) != OK:
            break
    return checkpoint(job.join.control)


cdef Status make_keys(BandKeys* job, int64_t first_table, int64_t n_tables, double cycles) noexcept nogil:
    cdef const Collection* sets = &job.join.sets
    cdef bint by_masks = uses_masks(job.band)
    cdef int64_t n_words = TILE * sets.words + LINE_WORDS
    cdef Status status
    job.n_tables, job.scratch = n_tables, new_scratch()
    job.stride = (ceil_div(job.n_members, TILE) | 1) * TILE  # an odd number keeps the tables off one cache set
    job.keys = <uint32_t*>room_for(&job.key_buffer, n_tables * job.stride, sizeof(uint32_t))
    if job.keys == NULL:
        return NO_MEMORY
    if by_masks:
        status = draw_masks(job, first_table)
        if status != OK:
            return status
    else:
        n_words = begin_unpadded_round(job.family, first_table, n_tables)
    plan_array(&job.scratch, &job.room, n_words, sizeof(uint64_t))
    plan_array(&job.scratch, &job.listed, job.band.largest + BITS_SLACK, sizeof(int32_t))
    cdef int n_workers = workers_within(sets, job.join.control, cycles, job.scratch.stride)
    if not reuse_for_scratch(&job.scratch, n_workers, &job.scratch_buffer):
        return NO_MEMORY
    cdef int64_t n_tasks = ceil_div(job.n_members, KEYED_TASK_SETS)
    return run_tasks(job.join.control, key_by_masks if by_masks else key_by_lists, job, n_tasks, n_workers)
