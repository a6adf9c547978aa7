"""Mining itemsets for a C caller."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from lshfim.capi cimport (
    LSHFIM_BAD_ARGUMENT,
    LSHFIM_BAD_ITEM,
    LSHFIM_BAD_OPTION,
    LSHFIM_BY_ALL_CONFIDENCE,
    LSHFIM_BY_COUNT,
    LSHFIM_CLOSED,
    LSHFIM_GENERATORS,
    lshfim_batch,
    lshfim_batch_callback,
    lshfim_db,
    lshfim_mine_options,
    lshfim_status,
)
from lshfim._kernels.base cimport NO_MEMORY, OK, STOPPED, TOO_DEEP, TOO_LARGE, Control, Status, allocate_zeroed, release
from lshfim._kernels.data cimport DEFAULT_MAX_SETS, Rows, Sets, all_below, allocate_sets, release_sets
from lshfim._kernels.eclat cimport Query, Sink, Target, least_count, make_room_for_ids, new_query, run_query


cdef struct Delivery:
    lshfim_batch_callback callback
    void* context


cdef Status deliver(Sink* sink, int64_t next_size) noexcept nogil:
    """Empty the sink into the callback, and make sure that the next itemset fits."""
    cdef Delivery* delivery = <Delivery*>sink.context
    cdef lshfim_batch batch = lshfim_batch(
        sizeof(lshfim_batch), sink.sets.n, sink.sets.offsets, sink.sets.item_ids, sink.sets.counts
    )
    if sink.sets.n and delivery.callback(&batch, delivery.context):
        return STOPPED
    sink.sets.n = sink.n_entries = 0
    return make_room_for_ids(sink, next_size)


cdef Status deliver_in_batches(const Sets* sets, Sink* sink) noexcept nogil:
    cdef int64_t i, size
    cdef Status status
    for i in range(sets.n):
        size = sets.offsets[i + 1] - sets.offsets[i]
        if sink.sets.n == sink.max_sets or sink.n_entries + size > sink.max_entries:
            status = deliver(sink, size)
            if status != OK:
                return status
        memcpy(sink.sets.item_ids + sink.n_entries, sets.item_ids + sets.offsets[i], size * sizeof(int32_t))
        sink.sets.counts[sink.sets.n] = sets.counts[i]
        sink.sets.n += 1
        sink.n_entries += size
        sink.sets.offsets[sink.sets.n] = sink.n_entries
    return deliver(sink, 0)


cdef lshfim_status check_items(const lshfim_mine_options* options, int64_t n_items) noexcept nogil:
    cdef int64_t i
    cdef bint clashes = False
    if options.n_include < 0 or options.n_exclude < 0:
        return LSHFIM_BAD_ARGUMENT
    if (options.n_include and options.include_ == NULL) or (options.n_exclude and options.exclude == NULL):
        return LSHFIM_BAD_ARGUMENT
    if not all_below(options.include_, options.n_include, n_items):
        return LSHFIM_BAD_ITEM
    if not all_below(options.exclude, options.n_exclude, n_items):
        return LSHFIM_BAD_ITEM
    cdef uint8_t* is_included = <uint8_t*>allocate_zeroed(n_items, 1)
    if is_included == NULL:
        return NO_MEMORY
    for i in range(options.n_include):
        clashes |= is_included[options.include_[i]]
        is_included[options.include_[i]] = True
    for i in range(options.n_exclude):
        clashes |= is_included[options.exclude[i]]
    release(is_included)
    return <lshfim_status>LSHFIM_BAD_OPTION if clashes else <lshfim_status>OK


cdef lshfim_status make_query(const lshfim_mine_options* options, const Rows* rows, Query* query) noexcept nogil:
    cdef bint has_threshold = options.min_support > 0 or options.min_count
    cdef bint is_by_all_confidence = options.by == LSHFIM_BY_ALL_CONFIDENCE
    if not (
        0 <= options.min_support <= 1 and 0 <= options.target <= LSHFIM_GENERATORS and options.max_itemsets >= -1
        and min(options.min_count, options.top_k, options.min_len, options.max_len, options.batch_size) >= 0
        and options.n_threads >= 0 and (options.max_len == 0 or options.max_len >= options.min_len)
        and (has_threshold or options.top_k or options.min_all_confidence > 0)
        and not (options.min_support > 0 and options.min_count) and 0 <= options.min_all_confidence <= 1
        and (options.by == LSHFIM_BY_COUNT or (is_by_all_confidence and options.top_k))
    ):
        return LSHFIM_BAD_OPTION
    if options.target in (LSHFIM_CLOSED, LSHFIM_GENERATORS) and (options.min_all_confidence or options.by):
        return LSHFIM_BAD_OPTION
    query[0] = new_query()
    query.target, query.top_k, query.min_len = <Target>options.target, options.top_k, max(options.min_len, 1)
    query.min_all_confidence, query.by_all_confidence = options.min_all_confidence, is_by_all_confidence
    query.included, query.n_included = options.include_, options.n_include
    query.excluded, query.n_excluded = options.exclude, options.n_exclude
    if options.min_all_confidence and not has_threshold:
        query.min_count = 2
    else:
        query.min_count = max(options.min_count, least_count(options.min_support, rows.n_rows))
    if options.max_len:
        query.max_len = options.max_len
    if options.max_itemsets >= 0:
        query.max_sets = options.max_itemsets or DEFAULT_MAX_SETS
    return check_items(options, rows.n_items)


cdef lshfim_status mine(const lshfim_db* db, const lshfim_mine_options* given, lshfim_batch_callback callback,
                        void* context) noexcept nogil:
    cdef Query query
    cdef lshfim_mine_options options
    if db == NULL or callback == NULL:
        return LSHFIM_BAD_ARGUMENT
    cdef size_t first_size = <char*>&options.min_all_confidence - <char*>&options  # in the first header
    cdef lshfim_status status = check_tag(given, first_size, sizeof(options))
    if status == OK:
        memset(&options, 0, sizeof(options))
        memcpy(&options, given, min(given.size, sizeof(options)))
        status = make_query(&options, rows_of(db), &query)
    if status != OK:
        return status

    cdef Delivery delivery = Delivery(callback, context)
    cdef Caller caller = Caller(options.should_stop, context)
    cdef Control control
    open_control(&control, options.n_threads, &caller)
    cdef int64_t reads = 0, batch_size = batch_size_for(options.batch_size)
    cdef Sets held = Sets(0, NULL, NULL, NULL)
    cdef Sink sink = Sink(held, 0, batch_size, 16 * batch_size, deliver, &delivery)
    if not allocate_sets(&sink.sets, sink.max_sets, sink.max_entries):
        return NO_MEMORY
    sink.sets.n = 0
    status = run_query(rows_of(db), &query, &held, &sink, &reads, &control)
    if status == TOO_DEEP:
        status = TOO_LARGE
    if status == OK:
        status = deliver_in_batches(&held, &sink)
    release_sets(&held)
    release_sets(&sink.sets)
    return status
