"""Answering a query, for Python and for the C API alike: which searches to run, and with which collectors."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_MANY,
    Control,
    Status,
    allocate,
    atomic_replace,
    current_account,
    release,
)
from lshfim._kernels.counting cimport count_maximal_rows
from lshfim._kernels.data cimport DEFAULT_MAX_SETS, Rows, Sets, allocate_sets, release_rows, release_sets, rows_holding


cdef int64_t SPARE_CANDIDATES = DEFAULT_MAX_SETS  # how far the candidates that are sifted may pass the result's limit

# What all the searches for one query share.
cdef struct Job:
    const Query* query
    const Rows* all_rows
    Control* control
    int64_t* reads
    SetSearch search
    bint is_hopeless  # no set can be wanted
    const int64_t* item_order  # the keys that settle ties
    # What it owns.
    AllConfidence all_confidence
    Rows rows_with_included
    int32_t* unusable
    int32_t* maximal_counts


cdef inline bint uses_all_confidence(const Query* query) noexcept nogil:
    return query.min_all_confidence > 0 or query.by_all_confidence


cdef inline bint sifts_maximal(const Query* query) noexcept nogil:
    """Whether the search gives only candidates for the maximal sets."""
    return query.target == MAXIMAL and query.min_all_confidence > 0


cdef inline bint can_be_streamed(const Query* query) noexcept nogil:
    """Whether the sets need no sorting or sifting."""
    return query.top_k == 0 and query.target != GENERATORS and not sifts_maximal(query)


cdef void describe_search(Job* job) noexcept nogil:
    cdef const Query* query = job.query
    cdef SetSearch* search = &job.search
    search.rows, search.target, search.min_count = job.all_rows, query.target, query.min_count
    search.prefix, search.n_prefix = query.included, query.n_included
    search.skipped, search.n_skipped = query.excluded, query.n_excluded
    search.lengths = Lengths(max(query.min_len, query.n_included), query.max_len)
    if query.by_all_confidence:  # every single item has an all-confidence of 1
        search.lengths.shortest = max(search.lengths.shortest, 2)
    if sifts_maximal(query):  # a set that is too long can still show that another is not maximal
        search.lengths.longest = INT64_MAX


cdef Status prepare_included(Job* job) noexcept nogil:
    cdef const Query* query = job.query
    job.reads[0] += job.all_rows.n_rows
    job.search.rows = &job.rows_with_included
    cdef Status status = rows_holding(
        job.all_rows, query.included, query.n_included, &job.rows_with_included, job.control
    )
    if status != OK or query.target != GENERATORS:
        return status
    job.search.skipped = job.unusable = <int32_t*>allocate(job.all_rows.n_items, sizeof(int32_t))
    if job.unusable == NULL:
        return NO_MEMORY
    return list_unusable(job.all_rows, query, job.unusable, &job.search.n_skipped, &job.is_hopeless, job.control)


cdef Status prepare_all_confidence(Job* job) noexcept nogil:
    cdef const Query* query = job.query
    if not open_all_confidence(&job.all_confidence, job.all_rows, query):
        return NO_MEMORY
    job.item_order = job.all_confidence.order
    if query.target == MAXIMAL and not sifts_maximal(query):  # it only ranks the sets, once all are found
        return OK
    job.search.all_confidence = &job.all_confidence
    job.search.min_count = max(
        query.min_count, least_count(query.min_all_confidence, job.all_confidence.prefix_top_item_count)
    )
    return OK


cdef Status prepare_maximal_rows(Job* job) noexcept nogil:
    cdef const SetSearch* search = &job.search
    job.search.maximal_counts = job.maximal_counts = <int32_t*>allocate(search.rows.n_rows, sizeof(int32_t))
    if job.maximal_counts == NULL:
        return NO_MEMORY
    return count_maximal_rows(search.rows, search.skipped, search.n_skipped, job.maximal_counts, job.control)


cdef Status open_job(Job* job, const Rows* rows, const Query* query, int64_t* reads, Control* control) noexcept nogil:
    """Call close_job whatever the status."""
    cdef Status status
    memset(job, 0, sizeof(Job))
    job.all_rows, job.query, job.control, job.reads = rows, query, control, reads
    describe_search(job)
    if query.n_included:
        status = prepare_included(job)
        if status != OK:
            return status
    job.item_order = job.search.rows.item_counts
    if uses_all_confidence(query):
        status = prepare_all_confidence(job)
        if status != OK:
            return status
    if query.target == MAXIMAL and query.min_count == 1 and not sifts_maximal(query):
        return prepare_maximal_rows(job)
    return OK


cdef void close_job(Job* job) noexcept nogil:
    release_rows(&job.rows_with_included)
    close_all_confidence(&job.all_confidence)
    release(job.unusable)
    release(job.maximal_counts)


cdef Status search_into(const Job* job, SetSearch search, Collector* collector) noexcept nogil:
    return OK if job.is_hopeless else run_search(search, collector, job.reads, job.control)


cdef Status find_all(const Job* job, int64_t max_sets, Sets* sets, Sink* sink) noexcept nogil:
    """The sets go to the sink if there is one."""
    cdef Recording recording
    open_recording(&recording, min(max_sets, MOST_SETS))
    cdef Status status = search_into(job, job.search, &recording.collector)
    if status == OK:
        if sink != NULL:
            status = expand_in_order(&recording.records, sink, job.control)
        else:
            status = expand_all(&recording.records, sets, job.control)
    close_recording(&recording)
    return status


cdef Status find_by_sifting(const Job* job, Sets* sets) noexcept nogil:
    """Closed or maximal sets, as find_all gives them. That is used if the candidates are too many."""
    cdef Recording recording
    open_recording(&recording, min(job.query.max_sets, <int64_t>MOST_SIFTED))
    recording.collector.takes_candidates = True
    cdef Status status = search_into(job, job.search, &recording.collector)
    cdef bint has_candidates = recording.collector.has_candidates
    if status == OK:
        status = expand_all(&recording.records, sets, job.control)
    close_recording(&recording)
    if status == OK and has_candidates:
        return keep_uncovered(sets, job.search.rows, job.query.target, job.control)
    if status == TOO_MANY and (has_candidates or job.query.max_sets > MOST_SIFTED):
        if atomic_replace(&job.control.status, TOO_MANY, OK):
            return find_all(job, job.query.max_sets, sets, NULL)
    return status


cdef inline bint may_be_sifted(const Job* job) noexcept nogil:
    """A candidate is dropped for a longer one, and all must be held, for which a memory limit may have no room."""
    cdef const Query* query = job.query
    return (
        (query.target == CLOSED or query.target == MAXIMAL) and query.max_len >= job.all_rows.n_items
        and current_account() == NULL
    )


cdef Status find_and_drain(const Job* job, Flow* flow, int64_t max_sets, Sink* sink) noexcept nogil:
    cdef Drain drain
    open_drain(&drain, flow[0], sink, max_sets)
    cdef Status status = search_into(job, job.search, &drain.recording.collector)
    if status == OK and drain.flow != DROPPING:
        status = expand_in_order(&drain.recording.records, sink, job.control)
    flow[0] = drain.flow
    close_drain(&drain)
    return status


cdef Status stream_all(const Job* job, Sink* sink) noexcept nogil:
    """Nothing is streamed until the limit is known to hold. If the records are too many to wait, it searches again."""
    cdef Flow flow = HOLDING
    cdef Status status
    if job.query.max_sets < MOST_SETS:
        status = find_and_drain(job, &flow, job.query.max_sets, sink)
        if status != OK or flow == HOLDING:
            return status
    flow = PASSING
    return find_and_drain(job, &flow, INT64_MAX, sink)


cdef Status find_cutoff(const Job* job, int64_t k, RankCount* last, int64_t* n_sets) noexcept nogil:
    """Find the last places among the best k sets, and how many of those k exist."""
    cdef CutoffCollector finder
    open_cutoff_collector(&finder, k)
    cdef Status status = search_into(job, job.search, &finder.collector)
    last[0], n_sets[0] = last_places(&finder.ranking), min(k, finder.ranking.n_sets)
    release(finder.ranking.heap.data)
    return status


cdef Status find_better(const Job* job, Rank cutoff, Sets* sets) noexcept nogil:
    cdef BetterCollector better
    open_better_collector(&better, cutoff, &job.search)
    cdef Status status = search_into(job, job.search, &better.recording.collector)
    if status == OK:
        status = expand_all(&better.recording.records, sets, job.control)
    close_recording(&better.recording)
    return status


cdef Status add_ties(const Job* job, RankCount last, Sets* sets) noexcept nogil:
    cdef TieCollector tied
    cdef SetSearch search = job.search
    cdef Status status = NO_MEMORY
    search.lengths = Lengths(last.rank.size, last.rank.size)
    if open_tie_collector(&tied, last, job.item_order):
        status = search_into(job, search, &tied.collector)
    if status == OK:
        status = append_ties(&tied.ties, sets, job.control)
    close_ties(&tied.ties)
    return status


cdef Status find_best(const Job* job, int64_t k, int64_t max_sets, Sets* sets, bint* are_all) noexcept nogil:
    """The best k sets, unsorted, and whether those are known to be all that there are."""
    cdef RankCount last
    cdef int64_t n_sets
    max_sets = min(max_sets, MOST_SETS)
    cdef Status status = find_cutoff(job, min(k, max_sets + 1), &last, &n_sets)
    if status != OK:
        return status
    if n_sets > max_sets:
        return TOO_MANY
    are_all[0] = last.n_sets == 0
    # Each search for generators has candidates of its own, so the second may find some that the first did not.
    if n_sets > last.n_sets or job.query.target == GENERATORS:
        status = find_better(job, last.rank, sets)
    elif not allocate_sets(sets, 0, 0):
        status = NO_MEMORY
    if status != OK or last.n_sets == 0:
        return status
    return add_ties(job, last, sets)


cdef Status find_generators(const Job* job, Sets* sets) noexcept nogil:
    """For top_k, it asks for twice as many candidates each time, until enough of them are generators."""
    cdef const Query* query = job.query
    cdef int64_t max_candidates = min(query.max_sets, MOST_SETS) + SPARE_CANDIDATES
    cdef int64_t wanted = min(query.top_k, MOST_SETS)
    cdef bint are_all = True
    cdef Status status
    while True:
        if query.top_k:
            wanted = min(2 * wanted, max_candidates + 1)
            status = find_best(job, wanted, max_candidates, sets, &are_all)
        else:
            status = find_all(job, max_candidates, sets, NULL)
        if status != OK:
            return status
        status = keep_generators(sets, job.all_rows, query, job.control)
        if status != OK or sets.n >= query.top_k or are_all:
            return status
        release_sets(sets)


cdef Status find_maximal_by_all_confidence(const Job* job, Sets* sets) noexcept nogil:
    """All of them, even for top_k: a set that is left out could be the only one to show that another is not maximal."""
    cdef Status status = find_all(job, min(job.query.max_sets, MOST_SETS) + SPARE_CANDIDATES, sets, NULL)
    if status != OK or not sifts_maximal(job.query):
        return status
    return keep_maximal(sets, &job.all_confidence, job.query, job.control)


cdef Status keep_best(const Job* job, Sets* sets) noexcept nogil:
    cdef Sets best = Sets(0, NULL, NULL, NULL)
    cdef const int64_t* top_item_counts = job.all_confidence.top_item_counts if job.query.by_all_confidence else NULL
    cdef Status status = select_best(sets, job.query.top_k, job.item_order, top_item_counts, &best, job.control)
    release_sets(sets)
    sets[0] = best
    return status


cdef Status answer(const Job* job, Sets* sets, Sink* sink) noexcept nogil:
    cdef const Query* query = job.query
    cdef bint are_all
    cdef Status status
    if query.target == GENERATORS:
        status = find_generators(job, sets)
    elif query.target == MAXIMAL and uses_all_confidence(query):
        status = find_maximal_by_all_confidence(job, sets)
    elif query.top_k:
        status = find_best(job, query.top_k, query.max_sets, sets, &are_all)
    elif sink == NULL and may_be_sifted(job):
        status = find_by_sifting(job, sets)
    else:
        status = find_all(job, query.max_sets, sets, sink)
    if status == OK and query.top_k:
        status = keep_best(job, sets)
    if status == OK and sets.n > query.max_sets:
        return TOO_MANY
    return status


cdef Status run_query(const Rows* rows, const Query* query, Sets* sets, Sink* sink, int64_t* reads,
                      Control* control) noexcept nogil:
    """Fill `sets`, which must be all zeros. Call release_sets on it whatever the status.

    If there is a `sink` and the query can be streamed, the sets go there instead, on this thread, after the search.
    """
    cdef Job job
    cdef Status status = open_job(&job, rows, query, reads, control)
    if status == OK:
        status = answer(&job, sets, sink)
    close_job(&job)
    return status


cdef Status stream_query(const Rows* rows, const Query* query, Sink* sink, int64_t* reads,
                         Control* control) noexcept nogil:
    """For a query that can be streamed. Any thread may fill the sink, while the search runs."""
    cdef Job job
    cdef Status status = open_job(&job, rows, query, reads, control)
    if status == OK:
        status = stream_all(&job, sink)
    close_job(&job)
    return status


cdef Status count_query(const Rows* rows, const Query* query, int64_t* n_sets, Control* control) noexcept nogil:
    """The number of sets without top_k.

    For generators, and for maximal sets with all-confidence, it is the number of candidates.
    """
    cdef Job job
    cdef SetCounter counter
    cdef int64_t reads = 0
    open_counter(&counter, query.max_sets)
    cdef Status status = open_job(&job, rows, query, &reads, control)
    if status == OK:
        status = search_into(&job, job.search, &counter.collector)
    close_job(&job)
    n_sets[0] = counter.limit.n_sets
    return status
