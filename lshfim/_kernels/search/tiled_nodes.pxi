"""Dense nodes whose bit vectors are too long for the cache.

ANDing them one pair at a time would wait on memory. So all pairs of children are counted on one tile of rows after
another, and no AND is stored: the nodes below keep these columns, with a mask of their own rows.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, ceil_div, checkpoint, run_tasks


cdef enum:
    TILE_WORDS = 1 << 15  # over all columns
    # A column's words in one tile are a multiple of 24, and so no power of two, which would crowd a few cache sets.
    WORDS_STEP = 24
    MIN_WORDS = 5 * WORDS_STEP
    MAX_WORDS = 21 * WORDS_STEP
    STOP_CHECK_CHILDREN = 64
    STRIPE_GAP_WORDS = 16  # keeps the arrays of two threads off one cache line

# One thread's share of the rows.
cdef struct Stripe:
    int64_t* totals
    int64_t* counts
    const uint64_t** columns
    uint64_t* masked

cdef struct Tiling:
    const Workspace* space
    const Node* node
    Stripe* stripes
    int64_t n_stripes
    int64_t tile_words


cdef Status count_stripe(void* context, int64_t number, int worker) noexcept nogil:
    cdef Tiling* job = <Tiling*>context
    cdef const Node* node = job.node
    cdef Stripe* stripe = job.stripes + number
    cdef const uint64_t* rows
    cdef const uint64_t* shifts = NULL
    cdef int64_t* totals
    cdef int64_t child, i, words, n = node.n_children
    cdef int64_t first = node.words * number // job.n_stripes, end = node.words * (number + 1) // job.n_stripes
    memset(stripe.totals, 0, first_pair(node, n) * sizeof(int64_t))
    while first < end:
        words = min(job.tile_words, end - first)
        if node.is_weighted:
            shifts = node.shifts + first
        for child in range(n):
            stripe.columns[child] = node.columns[child] + first
        for child in range(n - 1):
            if child % STOP_CHECK_CHILDREN == 0 and checkpoint(job.space.control) != OK:
                return checkpoint(job.space.control)
            rows = stripe.columns[child]
            if node.form == MASKED:
                job.space.simd.and_store(rows, node.mask + first, stripe.masked, words)
                rows = stripe.masked
            job.space.simd.count_many(rows, stripe.columns + child + 1, n - child - 1, words, shifts, stripe.counts)
            totals = stripe.totals + first_pair(node, child)
            for i in range(n - child - 1):
                totals[i] += stripe.counts[i]
        first += words
    return OK


cdef Status count_pairs(Workspace* space, Node* node, int n_threads) noexcept nogil:
    """Fill node.pair_counts, which makes a dense node a tiled one."""
    cdef int64_t i, number, n = node.n_children, n_pairs = first_pair(node, n)
    cdef int64_t* totals = <int64_t*>take(&space.arena, n_pairs, sizeof(int64_t))
    cdef Mark mark = space.arena.mark
    cdef Tiling job = Tiling(space, node, NULL, min(<int64_t>n_threads, ceil_div(node.words, 4 * MIN_WORDS)), 0)
    cdef Stripe* stripe
    job.tile_words = max(<int64_t>MIN_WORDS, min(TILE_WORDS // n // WORDS_STEP * WORDS_STEP, <int64_t>MAX_WORDS))
    job.stripes = <Stripe*>take(&space.arena, job.n_stripes, sizeof(Stripe))
    if totals == NULL or job.stripes == NULL:
        return NO_MEMORY
    for number in range(job.n_stripes):
        stripe = job.stripes + number
        stripe.totals = <int64_t*>take(&space.arena, n_pairs, sizeof(int64_t)) if number else totals
        stripe.counts = <int64_t*>take(&space.arena, n, sizeof(int64_t))
        stripe.columns = <const uint64_t**>take(&space.arena, n, sizeof(uint64_t*))
        stripe.masked = <uint64_t*>take(&space.arena, job.tile_words + STRIPE_GAP_WORDS, sizeof(uint64_t))
        if stripe.totals == NULL or stripe.counts == NULL or stripe.columns == NULL or stripe.masked == NULL:
            return NO_MEMORY
    cdef Status status = run_tasks(space.control, count_stripe, &job, job.n_stripes, <int>job.n_stripes)
    if status != OK:
        return status
    for number in range(1, job.n_stripes):
        for i in range(n_pairs):
            totals[i] += job.stripes[number].totals[i]
    space.arena.mark = mark
    node.pair_counts = totals
    if node.form == DENSE:
        node.form = TILED
    return OK
