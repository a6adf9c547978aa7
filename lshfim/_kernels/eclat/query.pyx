"""A whole exact run, for Python and for the C API alike: constraints, top_k and generators around the search."""

from libc.stdint cimport INT64_MAX
from libc.string cimport memset

from lshfim._kernels.base.memory cimport release
from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, TOO_MANY, Run
from lshfim._kernels.data.database cimport Database, ids_below, release_rows
from lshfim._kernels.data.row_selection cimport rows_holding
from lshfim._kernels.data.sets cimport DEFAULT_MAX_SETS, adopt_sets, allocate_sets, release_sets
from lshfim._kernels.eclat.expansion cimport expand_all, expand_in_order, make_room_for_ids, release_expander
from lshfim._kernels.eclat.generators cimport keep_generators
from lshfim._kernels.eclat.nodes cimport CLOSED, FREQUENT, GENERATORS, MAXIMAL
from lshfim._kernels.eclat.ranking cimport Rank, Ranking, cutoff, is_worse, keep_best
from lshfim._kernels.eclat.record_drain cimport DROPPING, HOLDING, PASSING, Drain, Flow
from lshfim._kernels.eclat.records cimport Lengths
from lshfim._kernels.eclat.search_setup cimport Search, release_search, run_search


cdef int64_t MOST_SETS = 1LL << 49  # below the point where records stop counting
cdef int64_t SPARE_CANDIDATES = DEFAULT_MAX_SETS  # how far the candidates for generators may pass the result's limit

cdef struct Job:
    const Rows* rows  # those that hold the included items
    const Query* query
    Control* control
    int64_t* reads


cpdef int64_t least_count(double min_support, int64_t n_rows) noexcept nogil:
    """The least positive c with c / n >= min_support. The product min_support * n can round either way."""
    cdef int64_t count = max(<int64_t>(min_support * n_rows) - 1, 1)
    while count < n_rows and <double>count / n_rows < min_support:
        count += 1
    return count


cdef Search new_search(const Job* job, int64_t max_sets) noexcept nogil:
    cdef Search search
    memset(&search, 0, sizeof(Search))
    search.target, search.min_count, search.max_sets = job.query.target, job.query.min_count, max_sets
    search.lengths, search.control = Lengths(job.query.min_len, job.query.max_len, 0, 0), job.control
    return search


cdef Status perform(const Job* job, Search* search) noexcept nogil:
    cdef const Query* query = job.query
    cdef Status status = run_search(
        search, job.rows, query.included, query.n_included, query.excluded, query.n_excluded
    )
    job.reads[0] += search.reads
    return status


cdef Status find_all(const Job* job, int64_t max_sets, Sets* sets, Sink* stream) noexcept nogil:
    cdef Search search = new_search(job, min(max_sets, MOST_SETS))
    cdef Status status = perform(job, &search)
    if status == OK and stream != NULL:
        status = expand_in_order(&search.records, &search.lengths, INT64_MAX, stream, job.control)
    elif status == OK:
        status = expand_all(&search.records, &search.lengths, sets, job.control)
    release_search(&search)
    return status


cdef Status find_and_drain(const Job* job, Flow* flow, int64_t max_sets, Sink* stream) noexcept nogil:
    cdef Drain drain = Drain(flow[0], stream, NULL, False)
    cdef Search search = new_search(job, max_sets)
    search.drain = &drain
    cdef Status status = perform(job, &search)
    release_expander(drain.expander)
    if status == OK and drain.flow != DROPPING:
        status = expand_in_order(&search.records, &search.lengths, INT64_MAX, stream, job.control)
    release_search(&search)
    flow[0] = drain.flow
    return status


cdef Status stream_all(const Job* job, Sink* stream) noexcept nogil:
    """Nothing is streamed until the limit is known to hold. If the records are too many to wait, it searches again."""
    cdef Flow flow = HOLDING
    cdef Status status
    if job.query.max_sets < MOST_SETS:
        status = find_and_drain(job, &flow, job.query.max_sets, stream)
        if status != OK or flow == HOLDING:
            return status
    flow = PASSING
    return find_and_drain(job, &flow, INT64_MAX, stream)


cdef Status find_best(const Job* job, int64_t k, int64_t max_sets, Sets* sets) noexcept nogil:
    """The best k sets, unsorted.

    A first search, with a threshold that rises, finds the count and size of the kth. A second collects the sets
    down to that, so that which of the last ties are taken depends on the data alone.
    """
    cdef Ranking ranking
    memset(&ranking, 0, sizeof(Ranking))
    ranking.k = min(k, min(max_sets, MOST_SETS) + 1)
    cdef Search search = new_search(job, INT64_MAX)
    search.ranking = &ranking
    cdef Status status = perform(job, &search)
    release_search(&search)

    cdef const Rank* last = cutoff(&ranking)
    cdef int64_t i, n = min(ranking.k, ranking.n_sets), n_ties = n
    search = new_search(job, INT64_MAX)
    if status == OK and last != NULL:
        search.floor = search.lengths.tie_count = last.count
        search.lengths.tie_len = last.size
        for i in range(ranking.heap.length):
            if is_worse(last, last + i):
                n_ties -= last[i].number
    release(ranking.heap.data)
    if status == OK and n > min(max_sets, MOST_SETS):
        return TOO_MANY

    cdef Sink sink = Sink(sets[0], 0, n, n, make_room_for_ids, NULL)
    if status == OK:
        status = perform(job, &search) if allocate_sets(&sink.sets, n, n) else NO_MEMORY
    if status == OK:
        sink.sets.n = 0
        status = expand_in_order(&search.records, &search.lengths, n_ties, &sink, job.control)
    sets[0] = sink.sets
    release_search(&search)
    return status


cdef Status find_generators(const Job* job, const Rows* all_rows, Sets* sets) noexcept nogil:
    cdef const Query* query = job.query
    cdef int64_t max_candidates = min(query.max_sets, MOST_SETS) + SPARE_CANDIDATES
    cdef int64_t n_candidates, wanted = min(query.top_k, MOST_SETS)
    cdef Status status
    while True:
        wanted = min(2 * wanted, max_candidates + 1)
        if query.top_k:
            status = find_best(job, wanted, max_candidates, sets)
        else:
            status = find_all(job, max_candidates, sets, NULL)
        if status != OK:
            return status
        n_candidates = sets.n
        status = keep_generators(sets, all_rows, query.included, query.n_included, query.min_len, job.control)
        if status != OK or sets.n >= query.top_k or n_candidates < wanted:
            return status
        release_sets(sets)


cdef Status run_query(const Rows* rows, const Query* query, Sets* sets, Sink* stream, int64_t* reads,
                      Control* control) noexcept nogil:
    """Fill `sets`, which must be all zeros. Call release_sets on it whatever the status.

    If there is a `stream`, and the sets need no sorting or sifting, they go there instead and are never all held.
    """
    cdef Rows projected = Rows(0, 0, NULL, NULL, NULL)
    cdef Job job = Job(rows, query, control, reads)
    cdef Status status = OK
    if query.n_included:
        job.rows = &projected
        reads[0] += rows.n_rows
        status = rows_holding(rows, query.included, query.n_included, &projected, control)
    if status == OK and query.target == GENERATORS:
        status = find_generators(&job, rows, sets)
    elif status == OK and query.top_k:
        status = find_best(&job, query.top_k, query.max_sets, sets)
    elif status == OK and query.streams_early:
        status = stream_all(&job, stream)
    elif status == OK:
        status = find_all(&job, query.max_sets, sets, stream)
    release_rows(&projected)
    if status == OK and query.top_k:
        status = keep_best(sets, query.top_k, control)
    return TOO_MANY if status == OK and sets.n > query.max_sets else status


TARGETS = {"frequent": FREQUENT, "closed": CLOSED, "maximal": MAXIMAL, "generators": GENERATORS}


cdef Query query_of(const Rows* rows, dict options) except *:
    """It points into the options' arrays."""
    included, excluded = options["included"], options["excluded"]
    return Query(
        TARGETS[options["target"]], max(options["min_count"], 1), max(options["min_len"], 1), options["max_len"],
        max(options["top_k"], 0), options["max_sets"],
        ids_below(included, rows.n_items), len(included), ids_below(excluded, rows.n_items), len(excluded), False,
    )


def mine(Database database not None, dict options not None, Run run not None):
    """(offsets, item_ids, counts, reads), or None if there are more than max_sets sets. See Query for the options."""
    cdef Query query = query_of(&database.rows, options)
    cdef Sets sets = Sets(0, NULL, NULL, NULL)
    cdef int64_t reads = 0
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = run_query(&database.rows, &query, &sets, NULL, &reads, control)
    if status == OK:
        return (*adopt_sets(&sets), reads)
    release_sets(&sets)
    if status != TOO_MANY:
        run.check(status)
    return None
