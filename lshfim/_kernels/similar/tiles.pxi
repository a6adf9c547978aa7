"""Comparing bit vectors directly. A tile holds some sets side by side, and each set of their window is run past it.

Two sets that differ in more than the radius within their first words, the head, are not similar. So where the plan
gives a band a short head, only the pairs that pass that test are counted whole.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    LINE_WORDS,
    NO_MEMORY,
    OK,
    Buffer,
    Scratch,
    Status,
    allocate_scratch,
    ceil_div,
    checkpoint,
    for_worker,
    new_scratch,
    plan_array,
    release,
    run_tasks,
)
from lshfim._kernels.simd cimport TILE


cdef enum:
    TASK_TILES = 8  # at most
    TASK_TILE_WORDS = 64  # for each lane, so that a task's tiles take half of the first-level cache
    CHUNK_SETS = 128  # at most; they are run past each of a task's tiles in turn
    CHUNK_WORDS = 1024

cdef struct Tiling:
    Join* join
    const Piece* pieces
    Scratch scratch
    uint64_t* tiles


cdef inline uint64_t* at_line_start(void* room) noexcept nogil:
    """It skips up to LINE_WORDS words, so that no vector that is loaded from a tile straddles two cache lines."""
    return <uint64_t*>room + -(<size_t>room // sizeof(uint64_t)) % LINE_WORDS


cdef void gather_tile(const Collection* sets, int64_t first, int64_t end, int64_t first_word, int64_t n_words,
                      uint64_t* tile) noexcept nogil:
    """Lay some words of the sets from `first` on side by side. Lanes past `end` repeat the last set."""
    cdef const uint64_t* words
    cdef int64_t lane, word
    for lane in range(TILE):
        words = bits_of(sets, min(first + lane, end - 1)) + first_word
        for word in range(n_words):
            tile[word * TILE + lane] = words[word]


cdef void compare_chunk(Notes* notes, const Band* band, const uint64_t* tile, int64_t first, int64_t end,
                        int64_t chunk_first, int64_t chunk_end) noexcept nogil:
    """Compare the tile of the sets from `first` to `end` with those of the chunk that come before them."""
    cdef const Collection* sets = &notes.join.sets
    cdef const int32_t* sizes = sets.sizes
    cdef int32_t[CHUNK_SETS] passed
    cdef uint64_t[<int>CHUNK_SETS * <int>TILE] distances
    cdef int64_t i, smaller, larger, distance
    cdef int64_t a = sizes[chunk_first], b = sizes[first]
    cdef int64_t overlap = least_overlap(&notes.join.query.threshold, min(a, b), max(a, b))
    cdef int64_t radius = min(<int64_t>sizes[chunk_end - 1] + sizes[end - 1] - 2 * overlap, band.radius)
    if radius <= 0:
        return
    cdef int64_t n_passed = sets.simd.scan_tile(
        tile, band.head_words, bits_of(sets, chunk_first), sets.words, chunk_end - chunk_first, radius, passed,
        distances,
    )
    for i in range(n_passed):
        smaller = chunk_first + passed[i]
        for larger in range(max(first, smaller + 1), end):
            distance = distances[i * TILE + larger - first]
            if distance > radius:
                continue
            if band.head_words == sets.words:
                overlap = (<int64_t>sizes[smaller] + sizes[larger] - distance) // 2
            else:
                overlap = overlap_of(sets, True, smaller, larger, radius)
                notes.n_counted += 1
            note_if_similar(notes, smaller, larger, overlap)


cdef Status compare_piece(void* context, int64_t task, int worker) noexcept nogil:
    cdef const Tiling* job = <Tiling*>context
    cdef const Collection* sets = &job.join.sets
    cdef const Piece* piece = job.pieces + task
    cdef uint64_t* tiles = at_line_start(for_worker(&job.scratch, job.tiles, worker))
    cdef int64_t head = piece.band.head_words, n_tiles = ceil_div(piece.end - piece.first, TILE)
    cdef int64_t i, first, end, chunk_end, chunk_sets = min(ceil_div(CHUNK_WORDS, head), <int64_t>CHUNK_SETS)
    cdef int64_t[TASK_TILES] window_starts
    cdef Notes notes
    open_notes(&notes, job.join)
    for i in range(n_tiles):
        gather_tile(sets, piece.first + i * TILE, piece.end, 0, head, tiles + i * TILE * head)
        window_starts[i] = window_start(sets, class_of(sets, piece.first + i * TILE))
    cdef int64_t chunk_first = window_starts[0]
    while chunk_first < piece.end and checkpoint(job.join.control) == OK:
        for i in range(n_tiles):
            first = piece.first + i * TILE
            end = min(first + TILE, piece.end)
            chunk_end = min(chunk_first + chunk_sets, end - 1)
            if max(chunk_first, window_starts[i]) < chunk_end:
                compare_chunk(&notes, piece.band, tiles + i * TILE * head, first, end,
                              max(chunk_first, window_starts[i]), chunk_end)
        chunk_first += chunk_sets
    report_piece(job.join, piece)
    return hand_in(&notes)


cdef inline int64_t sets_in_tiled_piece(const Band* band) noexcept nogil:
    return TILE * min(max(TASK_TILE_WORDS // band.head_words, 1), <int64_t>TASK_TILES)


cdef Status compare_in_tiles(Join* join, const Buffer* pieces, double cycles) noexcept nogil:
    cdef Tiling job = Tiling(join, <Piece*>pieces.data, new_scratch(), NULL)
    cdef int64_t n_words = TILE * max(join.sets.words, <int64_t>TASK_TILE_WORDS)
    cdef int n_workers = workers_within(&join.sets, join.control, cycles, 8.0 * n_words)
    plan_array(&job.scratch, &job.tiles, n_words + LINE_WORDS, sizeof(uint64_t))
    if not allocate_scratch(&job.scratch, n_workers):
        return NO_MEMORY
    cdef Status status = run_tasks(join.control, compare_piece, &job, pieces.length, n_workers)
    release(job.scratch.block)
    return status
