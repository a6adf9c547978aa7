"""The formula of a link, which docs/recommending.md explains.

Weights and strengths are whole numbers of small units. Their sums are then exact, up to 2^53 units, and so do not
depend on the order of the rows or of a basket's items. `pow` is not used, since its last digit differs between CPUs.
"""

from libc.math cimport rint, sqrt
from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport OK, Control, Status, checkpoint
from lshfim._kernels.data cimport Rows


cdef enum:
    WHOLE_WEIGHT = 1 << 24
    WHOLE_STRENGTH = 1 << 30  # Strengths and head starts are in units of one over this.
    WEIGHED_ENTRIES = 1 << 18  # between two looks at the stop flag

cdef double CHANCE_DISCOUNT = 0.95  # the part of what chance explains that a link loses
cdef double PRIOR_ROWS = 10  # So many rows of the mean weight shrink the links of an item that is in few.
cdef double HEAD_START = 0.25  # times an item's share of the weight

# Sums over the rows that have an item, or over all rows.
cdef struct Totals:
    double weight
    double pair_weight  # Each pair of the item with another adds its row's weight.
    int64_t n_pairs

# What the strengths of one item's links share.
cdef struct Source:
    double expected_share  # Times the other item's pair_weight, it is the weight that chance gives the pair.
    double units  # of strength, for each unit of weight


cdef inline double weight_of_row(int64_t length) noexcept nogil:
    """(length - 1) to the power of -3/4, and 1 for a single item."""
    cdef double root = sqrt(<double>max(length - 1, 1))
    return rint(WHOLE_WEIGHT / (root * sqrt(root)))


cdef Status sum_weights(const Rows* rows, Totals* of_items, Totals* of_all, Control* control) noexcept nogil:
    """Add to totals that start at zero. An empty row has no weight. of_all.n_pairs counts both orders of a pair."""
    cdef int64_t row, length, next_check = WEIGHED_ENTRIES
    cdef int32_t item
    cdef double weight
    for row in range(rows.n_rows):
        length = rows.indptr[row + 1] - rows.indptr[row]
        if length == 0:
            continue
        weight = weight_of_row(length)
        for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
            of_items[item].weight += weight
            of_items[item].pair_weight += weight * (length - 1)
            of_items[item].n_pairs += length - 1
        of_all.weight += weight
        of_all.pair_weight += weight * (length - 1) * length
        of_all.n_pairs += (length - 1) * length
        if rows.indptr[row] > next_check:
            next_check = rows.indptr[row] + WEIGHED_ENTRIES
            if checkpoint(control) != OK:
                break
    return checkpoint(control)


cdef inline Source source_of(const Totals* item, const Totals* of_all, double mean_weight) noexcept nogil:
    return Source(item.pair_weight / of_all.pair_weight, WHOLE_STRENGTH / (item.weight + PRIOR_ROWS * mean_weight))


cdef inline int32_t strength_of(Source source, double shared_weight, double other_pair_weight) noexcept nogil:
    """It is rounded up, so that every link counts. It stays below a whole, since the source has the shared weight."""
    cdef double by_chance = min(shared_weight, source.expected_share * other_pair_weight)
    return 1 + <int32_t>((shared_weight - CHANCE_DISCOUNT * by_chance) * source.units)


cdef inline int32_t head_start_of(const Totals* item, const Totals* of_all) noexcept nogil:
    return <int32_t>(HEAD_START * WHOLE_STRENGTH * item.weight / of_all.weight) if item.weight > 0 else 0
