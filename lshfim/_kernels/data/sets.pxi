"""Columns of itemsets: owning them, viewing NumPy's, and dropping some."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memmove, memset

from lshfim._kernels.base cimport adopt, allocate, int32s, int64s, release

import numpy as np

DEFAULT_RESULT_LIMIT = DEFAULT_MAX_SETS  # of itemsets and of rules alike

cdef enum:
    LONGEST_INSERTION_SORT = 48
    MOVED_IDS = 16


cdef Sets view_sets(object offsets, object item_ids, int64_t n_items) except *:
    """Checked pointers into arrays that the caller keeps alive; `counts` is NULL."""
    cdef Sets sets = Sets(len(offsets) - 1, int64s(offsets, 1), int32s(item_ids, 0), NULL)
    cdef int64_t n_entries = len(item_ids)
    if not (rises_from_zero(sets.offsets, sets.n, n_entries) and all_below(sets.item_ids, n_entries, n_items)):
        raise ValueError("the offsets or item ids of these itemsets are malformed")
    return sets


cdef int compare_ids(const void* a, const void* b) noexcept nogil:
    return ((<const int32_t*>a)[0] > (<const int32_t*>b)[0]) - ((<const int32_t*>a)[0] < (<const int32_t*>b)[0])


cdef void sort_ids(int32_t* ids, int64_t n) noexcept nogil:
    cdef int64_t i, at
    cdef int32_t moving
    if n > LONGEST_INSERTION_SORT:
        qsort(ids, n, sizeof(int32_t), compare_ids)
        return
    for i in range(1, n):
        moving, at = ids[i], i
        while at > 0 and ids[at - 1] > moving:
            ids[at] = ids[at - 1]
            at -= 1
        ids[at] = moving


cdef bint allocate_sets(Sets* sets, int64_t n, int64_t n_entries) noexcept nogil:
    """Room for n sets, with offsets[0] set. On failure nothing is held."""
    sets.n = n
    sets.offsets = <int64_t*>allocate(n + 1, sizeof(int64_t))
    sets.item_ids = <int32_t*>allocate(n_entries, sizeof(int32_t))
    sets.counts = <int64_t*>allocate(n, sizeof(int64_t))
    if sets.offsets == NULL or sets.item_ids == NULL or sets.counts == NULL:
        release_sets(sets)
        return False
    sets.offsets[0] = 0
    return True


cdef void release_sets(Sets* sets) noexcept nogil:
    release(sets.offsets)
    release(sets.item_ids)
    release(sets.counts)
    memset(sets, 0, sizeof(Sets))


cdef void drop_ruled_out(Sets* sets, const uint8_t* ruled_out) noexcept nogil:
    """Every set is written, and the next goes over one that is ruled out. So no branch depends on the flags."""
    cdef int32_t* ids = sets.item_ids
    cdef int64_t* offsets = sets.offsets
    cdef int64_t* counts = sets.counts
    cdef int64_t i, begin, is_kept, end = 0, kept = 0, at = 0, n_entries = offsets[sets.n]
    for i in range(sets.n):
        begin, end, is_kept = end, offsets[i + 1], ruled_out[i] == 0
        if end - begin <= MOVED_IDS <= min(begin - at, n_entries - begin):  # a fixed size is the faster to copy
            memcpy(ids + at, ids + begin, MOVED_IDS * sizeof(int32_t))
        elif is_kept and at < begin:
            memmove(ids + at, ids + begin, (end - begin) * sizeof(int32_t))
        at += (end - begin) * is_kept
        counts[kept], offsets[kept + 1] = counts[i], at
        kept += is_kept
    sets.n = kept


cdef tuple adopt_sets(Sets* sets):
    """(offsets, item_ids, counts) as NumPy arrays that take the memory over, even if this raises."""
    cdef Sets taken = sets[0]
    cdef int64_t n_entries = sets.offsets[sets.n]
    try:
        sets.offsets = NULL
        offsets = adopt(taken.offsets, taken.n + 1, np.int64)
        sets.item_ids = NULL
        item_ids = adopt(taken.item_ids, n_entries, np.int32)
        sets.counts = NULL
        return offsets, item_ids, adopt(taken.counts, taken.n, np.int64)
    finally:
        release_sets(sets)
