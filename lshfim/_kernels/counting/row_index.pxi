"""An index from items to their rows, for counting or listing the rows of one itemset at a time."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    allocate,
    allocate_zeroed,
    ceil_div,
    checkpoint,
    int32s,
    new_array,
    release,
)
from lshfim._kernels.data cimport Database, Rows, ids_below
from lshfim._kernels.simd cimport Simd, active_simd

import numpy as np


cdef enum:
    BLOCK_WORDS = 128
    RAREST_ITEMS = 8  # this many of a set's rarest items are tested first, since few rows hold them all
    STOP_CHECK_ENTRIES = 1 << 18


cdef inline bint has_bits(const Rows* rows, int64_t item) noexcept nogil:
    """Whether the item's bit vector is no larger than the list of its rows."""
    return 32 * rows.item_counts[item] >= rows.n_rows


cdef Status build_index(Index* index, const Rows* rows, int64_t min_count, Control* control) noexcept nogil:
    """Items below the count are left out, and must not be asked about. Call release_index whatever the status."""
    cdef int64_t item, row, at, start, n_words = 0, n_listed = 0, next_check = STOP_CHECK_ENTRIES
    index[0] = Index(rows, <int64_t*>allocate(rows.n_items, sizeof(int64_t)), NULL, NULL)
    if index.starts == NULL:
        return NO_MEMORY
    for item in range(rows.n_items):
        if has_bits(rows, item):
            index.starts[item] = n_words
            n_words += ceil_div(rows.n_rows, 64)
        elif rows.item_counts[item] >= min_count:
            index.starts[item] = n_listed
            n_listed += rows.item_counts[item]
        else:
            index.starts[item] = -1
    index.bits = <uint64_t*>allocate_zeroed(n_words, sizeof(uint64_t))
    index.lists = <int32_t*>allocate(n_listed + 1, sizeof(int32_t))  # the last takes the items that are left out
    if index.bits == NULL or index.lists == NULL:
        return NO_MEMORY
    for row in range(rows.n_rows):
        for at in range(rows.indptr[row], rows.indptr[row + 1]):
            item = rows.indices[at]
            if has_bits(rows, item):
                index.bits[index.starts[item] + (row >> 6)] |= 1ULL << (row & 63)
            else:
                start = index.starts[item]  # it serves as the list's cursor. A branch on it would be mispredicted.
                index.lists[n_listed if start < 0 else start] = <int32_t>row
                index.starts[item] = start + (start >= 0)
        if rows.indptr[row] > next_check:
            next_check = rows.indptr[row] + STOP_CHECK_ENTRIES
            if checkpoint(control) != OK:
                return checkpoint(control)
    for item in range(rows.n_items):
        if not has_bits(rows, item):
            index.starts[item] -= rows.item_counts[item]
    return OK


cdef void release_index(Index* index) noexcept nogil:
    release(index.starts)
    release(index.bits)
    release(index.lists)
    memset(index, 0, sizeof(Index))


cdef inline bint row_holds(const Index* index, int32_t item, int32_t row, int64_t* passed) noexcept nogil:
    """Whether the row holds the item. A list is searched in steps that double, and then halve.

    `passed` is how many rows of the list are known to be lower. It is updated, for a later search for a higher row.
    """
    if has_bits(index.rows, item):
        return index.bits[index.starts[item] + (row >> 6)] >> (row & 63) & 1
    cdef const int32_t* listed = index.lists + index.starts[item]
    cdef int64_t n = index.rows.item_counts[item], step = 1
    while passed[0] + step <= n and listed[passed[0] + step - 1] < row:
        passed[0] += step
        step *= 2
    while step > 1:
        step //= 2
        if passed[0] + step <= n and listed[passed[0] + step - 1] < row:
            passed[0] += step
    return passed[0] < n and listed[passed[0]] == row


cdef int64_t count_by_list(const Index* index, const int32_t* items, int64_t n_items, int64_t end_row,
                           int64_t enough, int32_t* found) noexcept nogil:
    """Test each row of the first item for the other items."""
    cdef int64_t[RAREST_ITEMS + 1] passed  # the items after the rarest share the last, and so start anew each time
    cdef int64_t i, count = 0
    cdef int32_t row
    memset(passed, 0, sizeof(passed))
    for row in (index.lists + index.starts[items[0]])[:index.rows.item_counts[items[0]]]:
        if row >= end_row or count >= enough:
            break
        for i in range(1, n_items):
            passed[RAREST_ITEMS] = 0
            if not row_holds(index, items[i], row, &passed[min(i, <int64_t>RAREST_ITEMS)]):
                break
        else:
            if found != NULL:
                found[count] = row
            count += 1
    return count


cdef inline int64_t and_other_items(const Index* index, const int32_t* items, int64_t n_items, int64_t first,
                                    uint64_t* block, int64_t words) noexcept nogil:
    """`block` has the first item's words from `first` on. AND the others' into it, and return its count."""
    cdef const Simd* simd = active_simd()
    cdef int64_t i, count = 0
    if n_items == 1:
        return simd.popcount(block, words)
    for i in range(1, n_items):
        count = simd.and_store(block, index.bits + index.starts[items[i]] + first, block, words)
        if count == 0:
            break
    return count


cdef int64_t count_by_bits(const Index* index, const int32_t* items, int64_t n_items, int64_t end_row,
                           int64_t enough, int32_t* found) noexcept nogil:
    cdef uint64_t[BLOCK_WORDS] block
    cdef int64_t i, words, n_left, first = 0, count = 0
    while 64 * first < end_row and count < enough:
        words = min(ceil_div(end_row, 64) - first, <int64_t>BLOCK_WORDS)
        memcpy(block, index.bits + index.starts[items[0]] + first, words * sizeof(uint64_t))
        if 64 * (first + words) > end_row:
            block[words - 1] &= (1ULL << (end_row & 63)) - 1
        n_left = and_other_items(index, items, n_items, first, block, words)
        if found != NULL and n_left > 0:
            active_simd().list_bits(block, words, found + count)
            for i in range(n_left):
                found[count + i] += <int32_t>(64 * first)
        count += n_left
        first += words
    return count


cdef inline int64_t find_rows(const Index* index, int32_t* items, int64_t n_items, int64_t end_row, int64_t enough,
                              int32_t* found) noexcept nogil:
    """Move the rarest items to the front, and count the rows that hold all. List them too, unless `found` is NULL."""
    cdef const int64_t* counts = index.rows.item_counts
    cdef int64_t i, place, rarest
    for place in range(min(n_items, <int64_t>RAREST_ITEMS)):
        rarest = place
        for i in range(place + 1, n_items):
            rarest = i if counts[items[i]] < counts[items[rarest]] else rarest
        items[place], items[rarest] = items[rarest], items[place]
    if has_bits(index.rows, items[0]):
        return count_by_bits(index, items, n_items, end_row, enough, found)
    return count_by_list(index, items, n_items, end_row, enough, found)


cdef int64_t count_holding(const Index* index, int32_t* items, int64_t n_items, int64_t end_row,
                           int64_t enough) noexcept nogil:
    """The rows before `end_row` that hold all these items, which it reorders. It may stop once it has `enough`."""
    if n_items == 0:
        return end_row
    return find_rows(index, items, n_items, end_row, enough, NULL)


cdef int64_t list_holding(const Index* index, int32_t* items, int64_t n_items, int32_t* rows) noexcept nogil:
    """Write the ascending rows that hold all of one or more items, which it reorders. Returns their number.

    It may write up to LISTING_SLACK more.
    """
    return find_rows(index, items, n_items, index.rows.n_rows, index.rows.n_rows, rows)


cdef int64_t find_rows_of_ids(const Index* index, item_ids, int32_t* found) except -1:
    copied = np.array(item_ids, np.int32)
    cdef int32_t* items = <int32_t*>ids_below(copied, index.rows.n_items)
    cdef int64_t count = index.rows.n_rows, n = len(copied)
    if n:
        with nogil:
            count = find_rows(index, items, n, count, count, found)
    return count


cdef class RowIndex:
    def __cinit__(self, Database database not None, Run run not None, int64_t min_count=0):
        cdef Control* control = run.begin()
        cdef Status status
        self.database = database
        with nogil:
            status = build_index(&self.index, &database.rows, min_count, control)
        run.check(status)

    def __dealloc__(self):
        release_index(&self.index)

    def count(self, item_ids):
        return find_rows_of_ids(&self.index, item_ids, NULL)

    def rows(self, item_ids):
        """The ascending int32 positions of the rows that hold all of one or more items."""
        rows = new_array(self.database.item_counts[item_ids].min() + LISTING_SLACK, np.int32)
        return rows[:find_rows_of_ids(&self.index, item_ids, int32s(rows, 0))]
