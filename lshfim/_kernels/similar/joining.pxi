"""One join, from the rows to the pairs, for Python, the search for itemsets and the C API alike."""

from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_LARGE,
    TOO_MANY,
    Buffer,
    Control,
    Status,
    allocate,
    atomic_replace,
    atomic_store,
    monitor_destroy,
    monitor_init,
    release,
)
from lshfim._kernels.levels cimport NO_FAMILY


cdef Status compare_direct_bands(Join* join, const Pairs* pairs, const PrefixIndex* index,
                                 bint as_bits) noexcept nogil:
    cdef Buffer pieces = Buffer(NULL, 0, 0)
    cdef const Band* band
    cdef double cycles = 0
    cdef Status status = OK
    cdef int64_t i
    for i in range(pairs.n_bands):
        band = pairs.bands + i
        if band.recipe.kind != NO_FAMILY or band.are_bits != as_bits:
            continue
        cycles += band.cycles
        if not add_pieces(&pieces, band, sets_in_tiled_piece(band) if as_bits else <int64_t>PROBED_PIECE_SETS):
            status = NO_MEMORY
    if status == OK and pieces.length > 0:
        if as_bits:
            status = compare_in_tiles(join, &pieces, cycles)
        else:
            status = compare_by_prefixes(join, index, &pieces, cycles)
    release(pieces.data)
    return status


cdef Status hash_bands(Join* join, const Pairs* pairs) noexcept nogil:
    cdef Matching job
    cdef Status status = OK
    cdef int64_t i
    memset(&job, 0, sizeof(Matching))
    for i in range(pairs.n_bands):
        if status == OK and pairs.bands[i].recipe.kind != NO_FAMILY:
            status = hash_band(&job, join, pairs.bands + i)
    release_matching(&job)
    return status


cdef void write_account(const Join* join, Pairs* pairs) noexcept nogil:
    """A set that is hashed, or a pair that is counted, is charged a read for each position. A head is charged less."""
    cdef const PairQuery* query = join.query
    cdef const Band* band
    cdef double n_counted = join.n_counted, n_hashed = 0, head_reads = 0
    cdef double n_positions = query.rows.n_items if query.of_rows else query.rows.n_rows
    cdef int64_t i, n_distinct = pairs.n_equal + join.n_collided
    for i in range(pairs.n_bands):
        band = pairs.bands + i
        if band.was_hashed:
            n_hashed += band.end - band.first_partner
        if band.recipe.kind != NO_FAMILY:
            continue
        n_distinct += band.n_candidates
        if band.are_bits and band.head_words == join.sets.words:
            n_counted += band.n_pairs
        elif band.are_bits:
            head_reads += 64 * band.head_words * band.n_pairs
    pairs.n_counted = n_distinct if query.counts_pairs_once else <int64_t>n_counted
    pairs.hash_reads = <int64_t>min(n_hashed * n_positions, <double>(INT64_MAX // 4))
    pairs.count_reads = <int64_t>min(n_counted * n_positions + head_reads, <double>(INT64_MAX // 4))


cdef Status compare_bands(Join* join, Pairs* pairs, PrefixIndex* index) noexcept nogil:
    cdef double n_pairs = 0, cycles = 0, n_expected = 0
    cdef int64_t i
    cdef Status status = list_classes(&join.sets, &join.query.threshold)
    if status == OK and join.sets.n_listed > 0:
        status = index_prefixes(index, join)
    if status != OK:
        return status
    pairs.bands = <Band*>allocate(join.sets.n_classes, sizeof(Band))
    if pairs.bands == NULL:
        return NO_MEMORY
    status = plan_bands(join, index, pairs.bands, &pairs.n_bands)
    if status != OK:
        return status
    for i in range(pairs.n_bands):
        n_pairs += pairs.bands[i].n_pairs
        cycles += pairs.bands[i].cycles
        n_expected += pairs.bands[i].n_expected
    if cycles > join.query.most_cycles or n_expected > join.query.most_expected_pairs:
        return TOO_LARGE
    atomic_store(&join.control.done, 0)
    atomic_store(&join.control.total, <int64_t>n_pairs)
    status = hash_bands(join, pairs)
    if status == OK:
        status = compare_direct_bands(join, pairs, index, False)
    if status == OK:
        status = compare_direct_bands(join, pairs, index, True)
    return status


cdef Status run_join(Join* join, Pairs* pairs) noexcept nogil:
    cdef PrefixIndex index = PrefixIndex(NULL, NULL, NULL)
    cdef Status status = collect_sets(&join.sets, join.query, join.control)
    if status == OK:
        status = merge_equal_sets(&join.sets, join.query.n_numbers, join.control)
    if status != OK:
        return status
    pairs.n_equal = join.n_pairs = count_equal_pairs(&join.sets)
    if join.n_pairs > join.query.max_pairs:
        return TOO_MANY
    status = compare_bands(join, pairs, &index)
    release_prefix_index(&index)
    if status != OK:
        return status
    write_account(join, pairs)
    release_contents(&join.sets)
    return list_all_partners(join, pairs)


cdef Status find_pairs(const PairQuery* query, Pairs* pairs, Control* control) noexcept nogil:
    """Fill `pairs`, which must be all zeros. Progress is in the pairs whose sizes allow the threshold.

    After TOO_MANY or TOO_LARGE the control is not stopped, so the caller may go on in another way.
    """
    cdef Join join
    memset(&join, 0, sizeof(Join))
    join.query, join.control = query, control
    monitor_init(&join.monitor)
    cdef Status status = run_join(&join, pairs)
    atomic_replace(&control.status, TOO_MANY, OK)
    monitor_destroy(&join.monitor)
    release(join.found.data)
    release_collection(&join.sets)
    return status


cdef void release_pairs(Pairs* pairs) noexcept nogil:
    release(pairs.starts)
    release(pairs.entries)
    release(pairs.bands)
    memset(pairs, 0, sizeof(Pairs))
