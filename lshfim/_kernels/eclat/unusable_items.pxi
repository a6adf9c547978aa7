"""The items that are in no generator with the included ones, which the search can leave out."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate_zeroed_scratch,
    checkpoint,
    new_scratch,
    plan_array,
    release,
)
from lshfim._kernels.data cimport Rows


cdef enum:
    STOP_CHECK_ROWS = 4096


cdef bint test_rows_lacking(const Rows* rows, const Query* query, int64_t test, const uint8_t* is_included,
                            int32_t* n_passed, Control* control) noexcept nogil:
    """Find the rows that have all included items but number `test`, and say whether there are any.

    An item of such a row passes this test, if it has passed all the earlier ones.
    """
    cdef int64_t row, n_included
    cdef int32_t item, lacked = query.included[test]
    cdef bint has_lacked, has_found = False
    for row in range(rows.n_rows):
        if row % STOP_CHECK_ROWS == 0 and checkpoint(control) != OK:
            break
        n_included, has_lacked = 0, False
        for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
            n_included += is_included[item]
            has_lacked |= item == lacked
        if n_included == query.n_included - 1 and not has_lacked:
            has_found = True
            for item in rows.indices[rows.indptr[row]:rows.indptr[row + 1]]:
                n_passed[item] += n_passed[item] == test
    return has_found


cdef Status list_unusable(const Rows* rows, const Query* query, int32_t* unusable, int64_t* n_unusable,
                          bint* is_hopeless, Control* control) noexcept nogil:
    """List the items that are excluded, or in no generator with the included items. There may be no such generator.

    For each item of a generator, some row has all the others and lacks that one. Each included item is one such test.
    """
    cdef uint8_t* is_included = NULL
    cdef int32_t* n_passed = NULL
    cdef Scratch scratch = new_scratch()
    cdef int64_t i
    plan_array(&scratch, &is_included, rows.n_items, 1)
    plan_array(&scratch, &n_passed, rows.n_items, sizeof(int32_t))
    if not allocate_zeroed_scratch(&scratch, 1):
        return NO_MEMORY
    for i in range(query.n_included):
        is_included[query.included[i]] = True
    for i in range(query.n_included):
        if not test_rows_lacking(rows, query, i, is_included, n_passed, control):
            is_hopeless[0] = True
            break
    for i in range(query.n_excluded):
        n_passed[query.excluded[i]] = 0
    n_unusable[0] = 0
    for i in range(rows.n_items):
        if n_passed[i] < query.n_included:
            unusable[n_unusable[0]] = <int32_t>i
            n_unusable[0] += 1
    release(scratch.block)
    return checkpoint(control)
