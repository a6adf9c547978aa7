"""A query, as Python makes and runs it."""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t

from lshfim._kernels.base cimport OK, TOO_DEEP, TOO_MANY, Control, Run, Status
from lshfim._kernels.data cimport Database, Rows, Sets, adopt_sets, ids_below, release_sets
from lshfim._kernels.search cimport MAX_DEPTH

from lshfim._common.errors import LimitError
from lshfim._common.messages import say

TARGETS = {"frequent": FREQUENT, "closed": CLOSED, "maximal": MAXIMAL, "generators": GENERATORS}


cdef int check_search(Run run, Status status) except -1:
    if status == TOO_DEEP:
        raise LimitError(say(
            "The search has reached its depth limit: an itemset has over {} items that each lower its count. "
            "Set {max_len}, or raise {min_support} or {min_count}.", MAX_DEPTH,
        ))
    return run.check(status)


@cython.final
@cython.no_gc_clear  # a search on another thread may be reading the arrays
cdef class ItemsetQuery:
    """The arguments are the fields of Query."""

    cdef Query query
    cdef const Rows* rows
    cdef object owners  # of the arrays that those two point into

    def __cinit__(self, Database database not None, *, int64_t min_count, int64_t max_sets, included, excluded,
                  str target="frequent", double min_all_confidence=0, bint by_all_confidence=False, int64_t min_len=1,
                  int64_t max_len=INT64_MAX, int64_t top_k=0):
        cdef Query query = new_query()
        query.target, query.min_count, query.max_sets = TARGETS[target], max(min_count, 1), max_sets
        query.min_all_confidence, query.by_all_confidence = min_all_confidence, by_all_confidence
        query.min_len, query.max_len, query.top_k = max(min_len, 1), max_len, max(top_k, 0)
        query.included, query.n_included = ids_below(included, database.rows.n_items), len(included)
        query.excluded, query.n_excluded = ids_below(excluded, database.rows.n_items), len(excluded)
        self.query, self.rows, self.owners = query, &database.rows, (database, included, excluded)

    def mine(self, Run run not None):
        """(offsets, item_ids, counts, reads), or None if there are more than max_sets sets."""
        cdef Sets sets = Sets(0, NULL, NULL, NULL)
        cdef int64_t reads = 0
        cdef Control* control = run.begin()
        cdef Status status
        with nogil:
            status = run_query(self.rows, &self.query, &sets, NULL, &reads, control)
        if status == OK:
            return (*adopt_sets(&sets), reads)
        release_sets(&sets)
        if status != TOO_MANY:
            check_search(run, status)
        return None

    def count(self, Run run not None):
        """The number that count_query gives, or None if it is more than max_sets."""
        cdef int64_t n_sets = 0
        cdef Control* control = run.begin()
        cdef Status status
        with nogil:
            status = count_query(self.rows, &self.query, &n_sets, control)
        if status == TOO_MANY:
            return None
        check_search(run, status)
        return n_sets
