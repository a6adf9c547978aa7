"""A whole exact run, for Python and for the C API alike: constraints, top_k and generators around the search."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, TOO_DEEP, TOO_MANY, Control, Run, Status, allocate, release
from lshfim._kernels.counting cimport count_maximal_rows
from lshfim._kernels.data cimport (
    DEFAULT_MAX_SETS,
    Database,
    Rows,
    Sets,
    adopt_sets,
    ids_below,
    release_rows,
    release_sets,
    rows_holding,
)

from lshfim._errors import LimitError
from lshfim._messages import say


cdef int64_t MOST_SETS = 1LL << 49  # below the point where records stop counting
cdef int64_t SPARE_CANDIDATES = DEFAULT_MAX_SETS  # how far the candidates for generators may pass the result's limit

cdef struct Job:
    const Rows* rows  # those that hold the included items
    const Query* query
    Control* control
    int64_t* reads
    const int32_t* skipped
    int64_t n_skipped  # -1 if no set can be wanted
    const int64_t* item_order  # the keys that settle ties
    # What it owns.
    Weights weights
    Rows projected
    int32_t* own_skipped
    int32_t* maximal_counts


cpdef int64_t least_count(double min_support, int64_t n_rows) noexcept nogil:
    return least_count_for(min_support, n_rows)


cdef inline bint sifts_maximal(const Job* job) noexcept nogil:
    """Whether the search gives only candidates for the maximal sets."""
    return job.query.target == MAXIMAL and job.query.min_all_confidence > 0


cdef Search new_search(const Job* job, int64_t max_sets) noexcept nogil:
    cdef const Query* query = job.query
    cdef Search search
    memset(&search, 0, sizeof(Search))
    search.target, search.min_count, search.max_sets = query.target, query.min_count, max_sets
    search.lengths = Lengths(
        max(query.min_len, query.n_included, 2 * query.by_all_confidence),
        INT64_MAX if sifts_maximal(job) else query.max_len, 0, 0,
    )
    search.control, search.maximal_counts = job.control, job.maximal_counts
    if query.min_all_confidence > 0 or (query.by_all_confidence and query.target != MAXIMAL):
        search.weights = &job.weights
        search.min_count = max(search.min_count, least_count_for(query.min_all_confidence, job.weights.of_prefix))
    return search


cdef Status perform(const Job* job, Search* search) noexcept nogil:
    cdef const Query* query = job.query
    if job.n_skipped < 0:
        return OK
    cdef Status status = run_search(search, job.rows, query.included, query.n_included, job.skipped, job.n_skipped)
    job.reads[0] += search.reads
    return status


cdef Status find_all(const Job* job, int64_t max_sets, Sets* sets, Sink* stream) noexcept nogil:
    cdef Search search = new_search(job, min(max_sets, MOST_SETS))
    cdef Status status = perform(job, &search)
    if status == OK and stream != NULL:
        status = expand_in_order(&search.records, &search.lengths, stream, job.control)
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
        status = expand_in_order(&search.records, &search.lengths, stream, job.control)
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


cdef Status find_cutoff(const Job* job, int64_t k, Rank* last, int64_t* n_sets) noexcept nogil:
    """The rank of the kth best set, and how many of the best k have that rank; or a count of 0 if there are fewer."""
    cdef Ranking ranking
    cdef Search search = new_search(job, INT64_MAX)
    cdef int64_t i
    memset(&ranking, 0, sizeof(Ranking))
    ranking.k, search.ranking = k, &ranking
    cdef Status status = perform(job, &search)
    release_search(&search)
    cdef const Rank* heap = cutoff(&ranking)
    last[0], n_sets[0] = Rank(0, 1, 0, 0), min(k, ranking.n_sets)
    if status == OK and heap != NULL:
        last[0] = Rank(heap.count, heap.weight, heap.size, k)
        for i in range(ranking.heap.length):
            last.number -= heap[i].number if is_worse(heap, heap + i) else 0
    release(ranking.heap.data)
    return status


cdef Status add_ties(const Job* job, const Rank* last, Sets* sets) noexcept nogil:
    cdef Search search = new_search(job, INT64_MAX)
    cdef Ties ties
    cdef Status status = NO_MEMORY
    search.ties, search.last, search.floor = &ties, last, last.count
    search.lengths = Lengths(last.size, last.size, 0, 0)
    if open_ties(&ties, last.count, last.size, last.number, job.item_order):
        status = perform(job, &search)
    release_search(&search)
    if status == OK:
        status = append_ties(&ties, sets, job.control)
    close_ties(&ties)
    return status


cdef Status find_best(const Job* job, int64_t k, int64_t max_sets, Sets* sets, bint* are_all) noexcept nogil:
    """The best k sets, unsorted, and whether those are known to be all that there are.

    A first search, with a threshold that rises, finds the rank of the kth. A second collects the better
    sets, and a third only as many of the ties as are needed.
    """
    cdef Rank last
    cdef int64_t i, n_sets
    max_sets = min(max_sets, MOST_SETS)
    cdef Status status = find_cutoff(job, min(k, max_sets + 1), &last, &n_sets)
    are_all[0] = last.number == 0
    if status != OK or n_sets > max_sets:
        return status if status != OK else TOO_MANY
    cdef Search search = new_search(job, INT64_MAX)
    search.last, search.lengths.tie_count, search.lengths.tie_len = &last, -last.count, last.size - 1
    if not job.query.by_all_confidence:
        search.floor = count_to_beat(&last, 1, search.lengths.shortest)
    if n_sets > last.number or job.query.target == GENERATORS:  # each search has candidates of its own
        status = perform(job, &search)
    if status == OK:
        status = expand_all(&search.records, &search.lengths, sets, job.control)
    release_search(&search)
    for i in range(sets.n if status == OK else 0):
        sets.counts[i] = max(sets.counts[i], -sets.counts[i])
    return add_ties(job, &last, sets) if status == OK and last.number else status


cdef Status find_generators(const Job* job, const Rows* all_rows, Sets* sets) noexcept nogil:
    cdef const Query* query = job.query
    cdef int64_t max_candidates = min(query.max_sets, MOST_SETS) + SPARE_CANDIDATES
    cdef int64_t wanted = min(query.top_k, MOST_SETS)
    cdef bint are_all = True
    cdef Status status
    while True:
        wanted = min(2 * wanted, max_candidates + 1)
        if query.top_k:
            status = find_best(job, wanted, max_candidates, sets, &are_all)
        else:
            status = find_all(job, max_candidates, sets, NULL)
        if status != OK:
            return status
        status = keep_generators(sets, all_rows, query.included, query.n_included, query.min_len, job.control)
        if status != OK or sets.n >= query.top_k or are_all:
            return status
        release_sets(sets)


cdef Status find_maximal_by_all_confidence(const Job* job, Sets* sets) noexcept nogil:
    """All of them, even for top_k: a set that is left out could be the only one to show that another is not maximal."""
    cdef const Query* query = job.query
    cdef Status status = find_all(job, min(query.max_sets, MOST_SETS) + SPARE_CANDIDATES, sets, NULL)
    if status != OK or not sifts_maximal(job):
        return status
    return keep_maximal(sets, &job.weights, query.included, query.n_included, query.max_len, job.control)


cdef Status open_job(Job* job, const Rows* rows, const Query* query, int64_t* reads, Control* control) noexcept nogil:
    """Call close_job whatever the status."""
    cdef Status status = OK
    memset(job, 0, sizeof(Job))
    job.rows, job.query, job.control, job.reads = rows, query, control, reads
    job.skipped, job.n_skipped = query.excluded, query.n_excluded
    if query.n_included:
        job.rows = &job.projected
        reads[0] += rows.n_rows
        status = rows_holding(rows, query.included, query.n_included, &job.projected, control)
    job.item_order = job.rows.item_counts
    if status == OK and (query.min_all_confidence > 0 or query.by_all_confidence):
        job.weights.min_all_confidence, job.weights.are_ranked = query.min_all_confidence, query.by_all_confidence
        status = OK if open_weights(&job.weights, rows, query.included, query.n_included) else NO_MEMORY
        job.item_order = job.weights.order
    if status == OK and query.target == GENERATORS and query.n_included:
        job.skipped = job.own_skipped = <int32_t*>allocate(rows.n_items, sizeof(int32_t))
        status = NO_MEMORY if job.skipped == NULL else list_unusable(
            rows, query.included, query.n_included, query.excluded, query.n_excluded, job.own_skipped, &job.n_skipped,
            control,
        )
    if status == OK and query.target == MAXIMAL and query.min_count == 1 and not sifts_maximal(job):
        job.maximal_counts = <int32_t*>allocate(job.rows.n_rows, sizeof(int32_t))
        status = NO_MEMORY if job.maximal_counts == NULL else count_maximal_rows(
            job.rows, job.skipped, job.n_skipped, job.maximal_counts, control
        )
    return status


cdef void close_job(Job* job) noexcept nogil:
    release_rows(&job.projected)
    release(job.weights.of_item)
    release(job.own_skipped)
    release(job.maximal_counts)


cdef Status run_query(const Rows* rows, const Query* query, Sets* sets, Sink* stream, int64_t* reads,
                      Control* control) noexcept nogil:
    """Fill `sets`, which must be all zeros. Call release_sets on it whatever the status.

    If there is a `stream`, and the sets need no sorting or sifting, they go there instead and are never all held.
    """
    cdef Job job
    cdef Sets best = Sets(0, NULL, NULL, NULL)
    cdef bint are_all
    cdef Status status = open_job(&job, rows, query, reads, control)
    if status == OK and query.target == GENERATORS:
        status = find_generators(&job, rows, sets)
    elif status == OK and query.target == MAXIMAL and job.weights.of_item != NULL:
        status = find_maximal_by_all_confidence(&job, sets)
    elif status == OK and query.top_k:
        status = find_best(&job, query.top_k, query.max_sets, sets, &are_all)
    elif status == OK and query.streams_early:
        status = stream_all(&job, stream)
    elif status == OK:
        status = find_all(&job, query.max_sets, sets, stream)
    if status == OK and query.top_k:
        status = select_best(
            sets, query.top_k, job.item_order, job.weights.of_item if query.by_all_confidence else NULL, &best, control
        )
        release_sets(sets)
        sets[0] = best
    close_job(&job)
    return TOO_MANY if status == OK and sets.n > query.max_sets else status


TARGETS = {"frequent": FREQUENT, "closed": CLOSED, "maximal": MAXIMAL, "generators": GENERATORS}


cdef Query query_of(const Rows* rows, dict options) except *:
    """It points into the options' arrays."""
    included, excluded = options["included"], options["excluded"]
    return Query(
        TARGETS[options["target"]], max(options["min_count"], 1), options["min_all_confidence"],
        options["by_all_confidence"], max(options["min_len"], 1), options["max_len"], max(options["top_k"], 0),
        options["max_sets"],
        ids_below(included, rows.n_items), len(included), ids_below(excluded, rows.n_items), len(excluded), False,
    )


cdef int check_search(Run run, Status status) except -1:
    if status == TOO_DEEP:
        raise LimitError(say(
            "The search has reached its depth limit: an itemset has over {} items that each lower its count. "
            "Set {max_len}, or raise {min_support} or {min_count}.", MAX_DEPTH,
        ))
    return run.check(status)


def mine_query(Database database not None, dict options not None, Run run not None):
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
        check_search(run, status)
    return None


def count_query(Database database not None, dict options not None, Run run not None):
    """The number of sets without top_k, or None if more than max_sets. Where sets are sifted, it counts candidates."""
    cdef Query query = query_of(&database.rows, options)
    cdef Job job
    cdef Search search
    cdef int64_t reads = 0
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = open_job(&job, &database.rows, &query, &reads, control)
        search = new_search(&job, min(query.max_sets, MOST_SETS))
        search.only_counts = True
        if status == OK:
            status = perform(&job, &search)
        release_search(&search)
        close_job(&job)
    if status != TOO_MANY:
        check_search(run, status)
    return search.n_sets if status == OK else None
