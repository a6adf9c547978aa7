"""All-confidence in the search: a set's count over its top item count, which is that of its most frequent item.

The root's children go from the most frequent down, so all the sets below one child have the same top item count, and
one threshold. An earlier child has a higher threshold, so the search tests for maximal sets against later children
only, and keep_maximal makes up for that.
"""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport allocate, release
from lshfim._kernels.data cimport Rows


# The counts are those in all the data, and not only in the rows with the included items.
cdef struct AllConfidence:
    double threshold  # or 0
    bint is_ranked  # top_k goes by all-confidence
    int64_t n_items
    int64_t prefix_top_item_count  # of the included items; at least 1
    int64_t* top_item_counts  # of each item together with those
    int64_t* order  # for each item, a key that ascends as those counts fall


cpdef int64_t least_count(double share, int64_t whole) noexcept nogil:
    """The least positive c with c / whole >= share. The product share * whole can round either way."""
    cdef int64_t count = max(<int64_t>(share * whole) - 1, 1)
    while count < whole and <double>count / whole < share:
        count += 1
    return count


cdef bint open_all_confidence(AllConfidence* self, const Rows* rows, const Query* query) noexcept nogil:
    """False if memory ran out. Either way, call close_all_confidence."""
    cdef int64_t i, of_prefix = 0
    self.threshold, self.is_ranked, self.n_items = query.min_all_confidence, query.by_all_confidence, rows.n_items
    self.top_item_counts = <int64_t*>allocate(rows.n_items, sizeof(int64_t))
    self.order = <int64_t*>allocate(rows.n_items, sizeof(int64_t))
    if self.top_item_counts == NULL or self.order == NULL:
        return False
    for i in range(query.n_included):
        of_prefix = max(of_prefix, rows.item_counts[query.included[i]])
    self.prefix_top_item_count = max(of_prefix, 1)
    for i in range(rows.n_items):
        self.top_item_counts[i] = max(rows.item_counts[i], of_prefix)
        self.order[i] = rows.n_rows - self.top_item_counts[i]
    return True


cdef void close_all_confidence(AllConfidence* self) noexcept nogil:
    release(self.top_item_counts)
    release(self.order)
