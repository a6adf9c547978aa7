"""The three collectors that find the best k sets, each in a search of its own.

The first raises its floor as it goes, and finds the rank of the kth set. The second records the sets that are better
than that. The third takes only as many of the sets of that rank as are needed, for there may be billions.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, binomial
from lshfim._kernels.search cimport Path, Worker


cdef struct CutoffCollector:
    Collector collector
    Ranking ranking

cdef struct BetterCollector:
    Recording recording
    Rank cutoff

cdef struct TieCollector:
    Collector collector
    Ties ties
    int64_t divisor  # of the sets that tie


cdef int64_t floor_for_ranking(const SetSearch* search, int64_t divisor) noexcept nogil:
    cdef const Rank* cutoff = cutoff_of(&(<CutoffCollector*>search.collector).ranking)
    return 0 if cutoff == NULL else count_to_beat(cutoff, divisor, search.lengths.shortest)


cdef Status rank_sets_of_path(Worker* worker, int64_t count) noexcept nogil:
    cdef const SetSearch* search = search_of(worker)
    cdef Ranking* ranking = &(<CutoffCollector*>search.collector).ranking
    cdef const Path* path = &worker.path
    cdef Rank rank = Rank(count, divisor_of_path(worker), max(search.lengths.shortest, path.n_required))
    cdef double n_sets
    while rank.size <= min(search.lengths.longest, path.length) and beats_cutoff(ranking, &rank):
        n_sets = binomial(path.length - path.n_required, rank.size - path.n_required)
        if not add_to_ranking(ranking, rank, <int64_t>n_sets):
            return NO_MEMORY
        rank.size += 1
    worker.floor = max(worker.floor, floor_for_ranking(search, rank.divisor))
    return OK


cdef void open_cutoff_collector(CutoffCollector* self, int64_t k) noexcept nogil:
    """Release the ranking's heap afterwards."""
    memset(self, 0, sizeof(CutoffCollector))
    self.collector.collect, self.collector.floor_for = rank_sets_of_path, floor_for_ranking
    self.collector.needs_one_thread = self.collector.wants_best_first = True
    self.ranking.k = k


cdef int64_t floor_for_better(const SetSearch* search, int64_t divisor) noexcept nogil:
    return count_to_beat(&(<BetterCollector*>search.collector).cutoff, divisor, search.lengths.shortest)


cdef Status record_better_sets(Worker* worker, int64_t count) noexcept nogil:
    """A set with the cutoff's own count and divisor is better only if it is shorter."""
    cdef const SetSearch* search = search_of(worker)
    cdef const Rank* cutoff = &(<BetterCollector*>search.collector).cutoff
    cdef int64_t longest = search.lengths.longest
    if count == cutoff.count and worker.path.length >= cutoff.size and divisor_of_path(worker) == cutoff.divisor:
        if worker.path.n_required >= cutoff.size:
            return OK
        longest = cutoff.size - 1
    set_longest(recorder_of(worker), longest)
    return record_sets_of_path(worker, count)


cdef void open_better_collector(BetterCollector* self, Rank cutoff, const SetSearch* search) noexcept nogil:
    """Call close_recording once the records are expanded."""
    open_recording(&self.recording, INT64_MAX)
    self.recording.collector.collect, self.recording.collector.floor_for = record_better_sets, floor_for_better
    self.cutoff = cutoff
    if search.all_confidence == NULL or not search.all_confidence.is_ranked:
        self.recording.collector.floor = count_to_beat(&cutoff, 1, search.lengths.shortest)


cdef int64_t floor_for_ties(const SetSearch* search, int64_t divisor) noexcept nogil:
    cdef const TieCollector* self = <TieCollector*>search.collector
    return self.ties.count if divisor == self.divisor else INT64_MAX


cdef bint starts_too_late(const Collector* collector, int32_t item) noexcept nogil:
    cdef const Ties* ties = &(<const TieCollector*>collector).ties
    return key_of(ties, item) > ties.last_first_key


cdef Status offer_ties_of_path(Worker* worker, int64_t count) noexcept nogil:
    cdef Ties* ties = &(<TieCollector*>search_of(worker).collector).ties
    if count > ties.count:
        return OK
    return offer_ties(ties, &worker.path, &worker.space.arena, worker.frame.control)


cdef bint open_tie_collector(TieCollector* self, RankCount wanted, const int64_t* item_order) noexcept nogil:
    """False if memory ran out. Either way, call close_ties."""
    memset(self, 0, sizeof(TieCollector))
    self.collector.collect, self.collector.needs_one_thread = offer_ties_of_path, True
    self.collector.floor, self.collector.floor_for = wanted.rank.count, floor_for_ties
    self.collector.rules_out = starts_too_late
    self.divisor = wanted.rank.divisor
    return open_ties(&self.ties, wanted.rank.count, wanted.rank.size, wanted.n_sets, item_order)
