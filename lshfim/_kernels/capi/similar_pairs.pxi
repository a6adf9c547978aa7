"""Finding similar pairs for a C caller."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim.capi cimport (
    LSHFIM_ALL_CONFIDENCE,
    LSHFIM_BAD_ARGUMENT,
    LSHFIM_BAD_OPTION,
    LSHFIM_JOIN_MINHASH,
    LSHFIM_OF_TRANSACTIONS,
    lshfim_db,
    lshfim_pair_batch,
    lshfim_pair_callback,
    lshfim_similar_options,
    lshfim_status,
)
from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    STOPPED,
    Control,
    Scratch,
    Status,
    allocate_scratch,
    new_scratch,
    plan_array,
    release,
)
from lshfim._kernels.data cimport DEFAULT_MAX_SETS, Rows
from lshfim._kernels.similar cimport (
    JoinMethod,
    Measure,
    PairColumns,
    PairQuery,
    Pairs,
    Threshold,
    find_pairs,
    new_pair_query,
    release_pairs,
    unpack_pairs,
)


cdef lshfim_status make_pair_query(const lshfim_similar_options* options, const Rows* rows,
                                   PairQuery* query) noexcept nogil:
    if not (
        0 < options.min_similarity <= 1 and 0 <= options.delta < 1 and options.max_pairs >= -1
        and min(options.min_count, options.batch_size, options.n_threads) >= 0
        and 0 <= options.of <= LSHFIM_OF_TRANSACTIONS and 0 <= options.measure <= LSHFIM_ALL_CONFIDENCE
        and 0 <= options.method <= LSHFIM_JOIN_MINHASH
    ):
        return LSHFIM_BAD_OPTION
    cdef Threshold threshold = Threshold(<Measure>options.measure, options.min_similarity, max(options.min_count, 1))
    query[0] = new_pair_query(rows, options.of == LSHFIM_OF_TRANSACTIONS, threshold)
    query.method, query.delta, query.seed = <JoinMethod>options.method, options.delta or 0.01, options.seed
    if options.max_pairs >= 0:
        query.max_pairs = options.max_pairs or DEFAULT_MAX_SETS
    return OK


cdef Status deliver_pairs(const PairQuery* query, const Pairs* pairs, int64_t batch_size, lshfim_pair_callback callback,
                          void* context) noexcept nogil:
    cdef PairColumns room = PairColumns(NULL, NULL, NULL, NULL)
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &room.first, batch_size, sizeof(int32_t))
    plan_array(&scratch, &room.second, batch_size, sizeof(int32_t))
    plan_array(&scratch, &room.counts, batch_size, sizeof(int64_t))
    plan_array(&scratch, &room.similarities, batch_size, sizeof(double))
    if not allocate_scratch(&scratch, 1):
        return NO_MEMORY
    cdef lshfim_pair_batch batch = lshfim_pair_batch(
        sizeof(lshfim_pair_batch), 0, room.first, room.second, room.counts, room.similarities
    )
    cdef int64_t start = 0, total = pairs.starts[query.n_numbers]
    cdef Status status = OK
    while start < total and status == OK:
        batch.n_pairs = min(total - start, batch_size)
        unpack_pairs(query, pairs, start, batch.n_pairs, room)
        start += batch.n_pairs
        if callback(&batch, context):
            status = STOPPED
    release(scratch.block)
    return status


cdef lshfim_status mine_similar(const lshfim_db* db, const lshfim_similar_options* options,
                                lshfim_pair_callback callback, void* context) noexcept nogil:
    cdef PairQuery query
    if db == NULL or callback == NULL:
        return LSHFIM_BAD_ARGUMENT
    cdef lshfim_status status = check_tag(options, sizeof(lshfim_similar_options), sizeof(lshfim_similar_options))
    if status == OK:
        status = make_pair_query(options, rows_of(db), &query)
    if status != OK:
        return status
    cdef Caller caller = Caller(options.should_stop, context)
    cdef Control control
    cdef Pairs pairs
    open_control(&control, options.n_threads, &caller)
    memset(&pairs, 0, sizeof(Pairs))
    status = find_pairs(&query, &pairs, &control)
    if status == OK:
        status = deliver_pairs(&query, &pairs, batch_size_for(options.batch_size), callback, context)
    release_pairs(&pairs)
    return status
