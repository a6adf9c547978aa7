"""The functions behind lshfim.h. They check their arguments, and call the kernels that Python calls."""

from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim.capi cimport (
    LSHFIM_API_VERSION,
    LSHFIM_BAD_ARGUMENT,
    LSHFIM_BAD_ITEM,
    LSHFIM_BAD_OFFSETS,
    LSHFIM_BAD_OPTION,
    LSHFIM_BAD_STRUCT_SIZE,
    LSHFIM_BIT_SAMPLING,
    LSHFIM_BY_ALL_CONFIDENCE,
    LSHFIM_BY_COUNT,
    LSHFIM_CLOSED,
    LSHFIM_COVERING,
    LSHFIM_GENERATORS,
    LSHFIM_MINWISE,
    lshfim_batch,
    lshfim_batch_callback,
    lshfim_db,
    lshfim_hash_options,
    lshfim_mine_options,
    lshfim_status,
)
from lshfim._kernels.base cimport (
    BAD_INPUT,
    NO_MEMORY,
    OK,
    STOPPED,
    TOO_DEEP,
    TOO_LARGE,
    Control,
    PythonReference,
    Status,
    allocate,
    allocate_zeroed,
    ceil_div,
    control_init,
    new_reference,
    release,
    release_reference,
)
from lshfim._kernels.counting cimport count_sets, rows_of_bits
from lshfim._kernels.data cimport (
    DEFAULT_MAX_SETS,
    MAX_ITEMS,
    MAX_ROWS,
    Database,
    Rows,
    Sets,
    all_below,
    allocate_sets,
    release_rows,
    release_sets,
    rises_from_zero,
    tidy_rows,
)
from lshfim._kernels.eclat cimport Query, Sink, Target, least_count, make_room_for_ids, new_query, run_query
from lshfim._kernels.levels cimport (
    Basis,
    Family,
    covering_tables,
    hamming_tables,
    hash_sets,
    minhash_tables,
    new_covering,
    new_hamming,
    new_minhash,
    release_family,
)
from lshfim._kernels.simd cimport active_simd


cdef extern from "lshfim.h":
    const char* LSHFIM_API_CAPSULE
    ctypedef struct lshfim_api:
        uint32_t version
        const char* (*status_message)(lshfim_status) noexcept nogil
        const char* (*simd_name)() noexcept nogil
        lshfim_status (*db_from_csr)(int64_t, int64_t, const int64_t*, const int32_t*, int64_t,
                                     lshfim_db**) noexcept nogil
        lshfim_status (*db_from_bits)(int64_t, int64_t, const uint64_t*, int64_t, lshfim_db**) noexcept nogil
        lshfim_status (*db_borrow)(PyObject*, lshfim_db**) noexcept
        void (*db_free)(lshfim_db*) noexcept nogil
        int64_t (*db_n_rows)(const lshfim_db*) noexcept nogil
        int64_t (*db_n_items)(const lshfim_db*) noexcept nogil
        lshfim_status (*count)(const lshfim_db*, int64_t, const int64_t*, const int32_t*, int64_t, int32_t,
                               int64_t*) noexcept nogil
        int64_t (*popcount)(const uint64_t*, int64_t) noexcept nogil
        int64_t (*and_popcount)(const uint64_t*, const uint64_t*, int64_t) noexcept nogil
        lshfim_status (*hash_tables)(const lshfim_hash_options*, int64_t*) noexcept nogil
        lshfim_status (*hash)(const lshfim_db*, const lshfim_hash_options*, int64_t, const int64_t*, const int32_t*,
                              int64_t, uint64_t*, uint64_t*) noexcept nogil
        lshfim_status (*mine)(const lshfim_db*, const lshfim_mine_options*, lshfim_batch_callback, void*) noexcept nogil

cdef enum:
    DEFAULT_BATCH = 1 << 14
    LARGEST_BATCH = 1 << 22
    LARGEST_STRUCT = 4096

cdef struct Handle:
    Rows rows
    PythonReference* lender  # NULL if the rows are the handle's own

# The kernels' statuses have the header's first six values.
cdef const char* MESSAGES[10]
MESSAGES[:] = [
    "success",
    "out of memory",
    "a callback stopped the run",
    "a pointer is NULL, a size is out of range, or the object is no Transactions",
    "there are more itemsets than max_itemsets; raise the threshold or the limit, or set max_len",
    "the job is past a limit of the library; raise the threshold or set max_len",
    "the offsets must rise from 0 to the number of ids",
    "an item id is negative, or not below the number of items",
    "an option is out of range, or contradicts another",
    "the struct's size field is not its sizeof, or it sets an option that this lshfim does not have",
]


cdef const char* status_message(lshfim_status status) noexcept nogil:
    return MESSAGES[status] if 0 <= status < 10 else <const char*>"unknown status"


cdef const char* simd_name() noexcept nogil:
    return active_simd().name


cdef lshfim_status check_tag(const void* options, size_t least, size_t known) noexcept nogil:
    """Check the size that a struct of options starts with.

    A longer struct, from a newer header, is fine as long as its new fields have their defaults.
    """
    if options == NULL:
        return LSHFIM_BAD_ARGUMENT
    cdef size_t at, size = (<const size_t*>options)[0]
    if size < least or size > LARGEST_STRUCT:
        return LSHFIM_BAD_STRUCT_SIZE
    for at in range(known, size):
        if (<const uint8_t*>options)[at]:
            return LSHFIM_BAD_STRUCT_SIZE
    return OK


cdef lshfim_status check_sets(int64_t n, const int64_t* offsets, const int32_t* ids, int64_t n_ids,
                              int64_t n_items) noexcept nogil:
    if n < 0 or n_ids < 0 or offsets == NULL or (ids == NULL and n_ids):
        return LSHFIM_BAD_ARGUMENT
    if not rises_from_zero(offsets, n, n_ids):
        return LSHFIM_BAD_OFFSETS
    if not all_below(ids, n_ids, n_items):
        return LSHFIM_BAD_ITEM
    return OK


cdef lshfim_status new_handle(int64_t n_rows, int64_t n_items, lshfim_db** db) noexcept nogil:
    if db == NULL:
        return LSHFIM_BAD_ARGUMENT
    db[0] = NULL
    if n_rows < 0 or n_items < 0:
        return LSHFIM_BAD_ARGUMENT
    if n_rows > MAX_ROWS or n_items > MAX_ITEMS:
        return TOO_LARGE
    db[0] = <lshfim_db*>allocate_zeroed(1, sizeof(Handle))
    if db[0] == NULL:
        return NO_MEMORY
    (<Handle*>db[0]).rows.n_rows, (<Handle*>db[0]).rows.n_items = n_rows, n_items
    return OK


cdef lshfim_status kept_if_ok(lshfim_status status, lshfim_db** db) noexcept nogil:
    """Return the status, and free the new handle unless that is OK."""
    if status != OK and db != NULL:
        db_free(db[0])
        db[0] = NULL
    return status


cdef lshfim_status db_from_csr(int64_t n_rows, int64_t n_items, const int64_t* indptr, const int32_t* indices,
                               int64_t n_indices, lshfim_db** db) noexcept nogil:
    cdef Control control
    cdef lshfim_status status = new_handle(n_rows, n_items, db)
    if status != OK:
        return status
    status = check_sets(n_rows, indptr, indices, n_indices, n_items)
    if status != OK:
        return kept_if_ok(status, db)
    cdef Rows* rows = &(<Handle*>db[0]).rows
    rows.indptr = <int64_t*>allocate(n_rows + 1, sizeof(int64_t))
    rows.indices = <int32_t*>allocate(n_indices, sizeof(int32_t))
    rows.item_counts = <int64_t*>allocate(n_items, sizeof(int64_t))
    if rows.indptr == NULL or rows.indices == NULL or rows.item_counts == NULL:
        return kept_if_ok(NO_MEMORY, db)
    memcpy(rows.indptr, indptr, (n_rows + 1) * sizeof(int64_t))
    if n_indices:
        memcpy(rows.indices, indices, n_indices * sizeof(int32_t))
    control_init(&control, 1)
    return kept_if_ok(tidy_rows(rows, &control), db)


cdef lshfim_status db_from_bits(int64_t n_rows, int64_t n_items, const uint64_t* bits, int64_t stride,
                                lshfim_db** db) noexcept nogil:
    cdef lshfim_status status = new_handle(n_rows, n_items, db)
    if status != OK:
        return status
    if stride < ceil_div(n_rows, 64) or (bits == NULL and n_rows and n_items):
        return kept_if_ok(LSHFIM_BAD_ARGUMENT, db)
    return kept_if_ok(rows_of_bits(bits, stride, &(<Handle*>db[0]).rows), db)


cdef lshfim_status db_borrow(PyObject* transactions, lshfim_db** db) noexcept:
    cdef Database database
    cdef lshfim_status status = new_handle(0, 0, db)
    if status != OK:
        return status
    try:
        # Transactions is in a higher layer, so its accessor cannot be imported here.
        database = <Database?>(<object>transactions if transactions != NULL else None)._database
    except Exception:
        return kept_if_ok(LSHFIM_BAD_ARGUMENT, db)
    cdef Handle* handle = <Handle*>db[0]
    handle.lender = new_reference(database)
    if handle.lender == NULL:
        return kept_if_ok(NO_MEMORY, db)
    handle.rows = database.rows
    return OK


cdef void db_free(lshfim_db* db) noexcept nogil:
    cdef Handle* handle = <Handle*>db
    if handle == NULL:
        return
    if handle.lender != NULL:
        release_reference(handle.lender)
    else:
        release_rows(&handle.rows)
    release(handle)


cdef inline const Rows* rows_of(const lshfim_db* db) noexcept nogil:
    return &(<Handle*>db).rows


cdef int64_t db_n_rows(const lshfim_db* db) noexcept nogil:
    return -1 if db == NULL else rows_of(db).n_rows


cdef int64_t db_n_items(const lshfim_db* db) noexcept nogil:
    return -1 if db == NULL else rows_of(db).n_items


cdef lshfim_status count(const lshfim_db* db, int64_t n, const int64_t* offsets, const int32_t* ids, int64_t n_ids,
                         int32_t n_threads, int64_t* counts) noexcept nogil:
    cdef Control control
    cdef Sets sets = Sets(n, <int64_t*>offsets, <int32_t*>ids, NULL)
    if db == NULL or n_threads < 0 or (counts == NULL and n):
        return LSHFIM_BAD_ARGUMENT
    cdef lshfim_status status = check_sets(n, offsets, ids, n_ids, rows_of(db).n_items)
    if status != OK:
        return status
    control_init(&control, n_threads)
    return count_sets(rows_of(db), NULL, &sets, counts, &control)


cdef int64_t popcount(const uint64_t* a, int64_t n_words) noexcept nogil:
    if n_words < 0 or (n_words and a == NULL):
        return -1
    return active_simd().popcount(a, n_words)


cdef int64_t and_popcount(const uint64_t* a, const uint64_t* b, int64_t n_words) noexcept nogil:
    if n_words < 0 or (n_words and (a == NULL or b == NULL)):
        return -1
    return active_simd().and_count(a, b, n_words)


cdef lshfim_status hash_tables(const lshfim_hash_options* options, int64_t* n_tables) noexcept nogil:
    cdef size_t size = sizeof(lshfim_hash_options)
    if n_tables == NULL:
        return LSHFIM_BAD_ARGUMENT
    cdef lshfim_status status = check_tag(options, size, size)
    if status != OK:
        return status
    n_tables[0] = 0
    if options.family == LSHFIM_BIT_SAMPLING:
        n_tables[0] = hamming_tables(options.k, options.n_tables)
    elif options.family == LSHFIM_MINWISE:
        n_tables[0] = minhash_tables(options.n_tables)
    elif options.family == LSHFIM_COVERING:
        n_tables[0] = covering_tables(options.radius, options.b, options.t)
    if n_tables[0] == 0:
        return LSHFIM_BAD_OPTION
    return OK


cdef lshfim_status hash_itemsets(const lshfim_db* db, const lshfim_hash_options* options, int64_t n,
                                 const int64_t* offsets, const int32_t* ids, int64_t n_ids, uint64_t* stored_keys,
                                 uint64_t* query_keys) noexcept nogil:
    cdef int64_t i, n_tables
    if db == NULL or (n and (stored_keys == NULL or query_keys == NULL)):
        return LSHFIM_BAD_ARGUMENT
    cdef lshfim_status status = hash_tables(options, &n_tables)
    if status != OK:
        return status
    status = check_sets(n, offsets, ids, n_ids, rows_of(db).n_items)
    if status != OK:
        return status
    for i in range(n):
        if offsets[i] == offsets[i + 1]:
            return LSHFIM_BAD_OFFSETS

    cdef Basis basis
    basis.rows, basis.items, basis.n_items, basis.seed = rows_of(db), ids, n_ids, options.seed
    basis.max_counts[0] = basis.max_counts[1] = options.max_count
    cdef Sets sets = Sets(n, <int64_t*>offsets, <int32_t*>ids, NULL)
    cdef Family* family = NULL
    cdef Control control
    control_init(&control, 1)
    if options.family == LSHFIM_BIT_SAMPLING:
        status = new_hamming(&family, &basis, options.k, options.n_tables)
    elif options.family == LSHFIM_MINWISE:
        status = new_minhash(&family, &basis, options.n_tables)
    else:
        status = new_covering(&family, &basis, options.radius, options.b, options.t)
    if status == OK:
        status = hash_sets(family, NULL, &sets, stored_keys, query_keys, &control)
    release_family(family)
    if status == BAD_INPUT:
        return LSHFIM_BAD_OPTION
    return status


cdef struct Delivery:
    const lshfim_mine_options* options
    lshfim_batch_callback callback
    void* context


cdef bint poll_caller(Control* control) noexcept nogil:
    cdef Delivery* delivery = <Delivery*>control.poll_context
    return delivery.options.should_stop(delivery.context) != 0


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

    cdef Delivery delivery = Delivery(&options, callback, context)
    cdef Control control
    control_init(&control, options.n_threads)
    if options.should_stop != NULL:
        control.poll, control.poll_context = poll_caller, &delivery
    cdef int64_t reads = 0, batch_size = min(options.batch_size or DEFAULT_BATCH, <int64_t>LARGEST_BATCH)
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


cdef lshfim_api table
table.version, table.status_message, table.simd_name = LSHFIM_API_VERSION, status_message, simd_name
table.db_from_csr, table.db_from_bits, table.db_borrow, table.db_free = db_from_csr, db_from_bits, db_borrow, db_free
table.db_n_rows, table.db_n_items, table.count, table.mine = db_n_rows, db_n_items, count, mine
table.popcount, table.and_popcount, table.hash_tables, table.hash = popcount, and_popcount, hash_tables, hash_itemsets
C_API = PyCapsule_New(&table, LSHFIM_API_CAPSULE, NULL)
