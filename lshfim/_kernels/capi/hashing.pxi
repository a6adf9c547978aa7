"""The keys of itemsets in the three LSH families."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim.capi cimport (
    LSHFIM_BAD_ARGUMENT,
    LSHFIM_BAD_OFFSETS,
    LSHFIM_BAD_OPTION,
    LSHFIM_BIT_SAMPLING,
    LSHFIM_COVERING,
    LSHFIM_MINWISE,
    lshfim_db,
    lshfim_hash_options,
    lshfim_status,
)
from lshfim._kernels.base cimport BAD_INPUT, OK, Control, control_init
from lshfim._kernels.data cimport Sets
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
