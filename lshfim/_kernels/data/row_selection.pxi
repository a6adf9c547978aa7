"""Copying some of the rows: given ones, random ones, or those that hold given items."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Run,
    Status,
    adopt,
    allocate,
    allocate_zeroed,
    checkpoint,
    draw,
    int32s,
    prefetch,
    release,
    uint8s,
)

import numpy as np


cdef enum:
    ROWS_AHEAD = 8
    STOP_CHECK_ROWS = 1 << 14


cdef Status select_rows(const Rows* rows, const int32_t* picks, int64_t n, Rows* selected,
                        Control* control) noexcept nogil:
    cdef int64_t i, at
    selected.n_rows, selected.n_items = n, rows.n_items
    selected.indptr = <int64_t*>allocate(n + 1, sizeof(int64_t))
    selected.item_counts = <int64_t*>allocate_zeroed(rows.n_items, sizeof(int64_t))
    if selected.indptr == NULL or selected.item_counts == NULL:
        return NO_MEMORY
    selected.indptr[0] = 0
    for i in range(n):
        selected.indptr[i + 1] = selected.indptr[i] + rows.indptr[picks[i] + 1] - rows.indptr[picks[i]]
    selected.indices = <int32_t*>allocate(selected.indptr[n], sizeof(int32_t))
    if selected.indices == NULL:
        return NO_MEMORY
    for i in range(n):
        if i % STOP_CHECK_ROWS == 0 and checkpoint(control) != OK:
            break
        if i + 2 * ROWS_AHEAD < n:
            prefetch(rows.indptr + picks[i + 2 * ROWS_AHEAD])
            prefetch(rows.indices + rows.indptr[picks[i + ROWS_AHEAD]])
        memcpy(selected.indices + selected.indptr[i], rows.indices + rows.indptr[picks[i]],
               (selected.indptr[i + 1] - selected.indptr[i]) * sizeof(int32_t))
        for at in range(selected.indptr[i], selected.indptr[i + 1]):
            selected.item_counts[selected.indices[at]] += 1
    return checkpoint(control)


cdef int64_t pick_rows_holding(const Rows* rows, const int32_t* items, int64_t n_items, uint8_t* is_wanted,
                               int32_t* picks, Control* control) noexcept nogil:
    """Returns the number of picks. There is no branch on a row, so it may write one more."""
    cdef int64_t row, at, held, n_distinct = 0, n = 0
    for at in range(n_items):
        if not is_wanted[items[at]]:
            is_wanted[items[at]] = True
            n_distinct += 1
    for row in range(rows.n_rows):
        if row % STOP_CHECK_ROWS == 0 and checkpoint(control) != OK:
            break
        held = 0
        for at in range(rows.indptr[row], rows.indptr[row + 1]):
            held += is_wanted[rows.indices[at]]
        picks[n] = <int32_t>row
        n += held == n_distinct
    return n


cdef Status rows_holding(const Rows* rows, const int32_t* items, int64_t n_items, Rows* selected,
                         Control* control) noexcept nogil:
    """The rows that hold all of these items, of which there is at least one."""
    cdef uint8_t* is_wanted = <uint8_t*>allocate_zeroed(rows.n_items, 1)
    cdef int32_t* picks = <int32_t*>allocate(rows.item_counts[items[0]] + 1, sizeof(int32_t))
    cdef int64_t n_picks
    cdef Status status = NO_MEMORY
    if is_wanted != NULL and picks != NULL:
        n_picks = pick_rows_holding(rows, items, n_items, is_wanted, picks, control)
        status = select_rows(rows, picks, n_picks, selected, control)
    release(is_wanted)
    release(picks)
    return status


cdef Database as_database(Rows* selected, Status status, Run run):
    """A Database that takes over the selected rows. They are released even if this raises."""
    cdef Rows taken = selected[0]
    try:
        run.check(status)
        selected.indices = NULL
        indices = adopt(taken.indices, taken.indptr[taken.n_rows], np.int32)
        selected.indptr = NULL
        return Database(adopt(taken.indptr, taken.n_rows + 1, np.int64), indices, taken.n_items, run)
    finally:
        release_rows(selected)


def take_rows(Database database not None, rows, Run run not None):
    """A Database of the rows at these int32 positions."""
    cdef const int32_t* picks = ids_below(rows, database.rows.n_rows)
    cdef int64_t n = len(rows)
    cdef Rows selected = Rows(0, 0, NULL, NULL, NULL)
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = select_rows(&database.rows, picks, n, &selected, control)
    return as_database(&selected, status, run)


def take_rows_holding(Database database not None, item_ids, Run run not None):
    """A Database of the rows that hold all of these int32 ids."""
    cdef const int32_t* items = ids_below(item_ids, database.rows.n_items)
    cdef int64_t n = len(item_ids)
    cdef Rows selected = Rows(0, 0, NULL, NULL, NULL)
    cdef Control* control = run.begin()
    cdef Status status
    if n == 0:
        return database
    with nogil:
        status = rows_holding(&database.rows, items, n, &selected, control)
    return as_database(&selected, status, run)


def draw_rows(taken, int64_t n_rows, int64_t n, uint64_t seed):
    """n distinct rows drawn uniformly from those not yet set in the uint8 bitmap `taken`, which it updates.

    It draws again on a clash, so at least half the rows should stay free.
    """
    picks = np.empty(n, np.int32)
    cdef int32_t* out = int32s(picks, n)
    cdef uint8_t* bits = uint8s(taken, (n_rows + 7) // 8)
    cdef int64_t row, found = 0, tries = 0
    with nogil:
        while found < n:
            row = draw(seed, tries, n_rows)
            tries += 1
            out[found] = <int32_t>row
            found += not (bits[row >> 3] >> (row & 7) & 1)  # a clash is random, so a branch would be mispredicted
            bits[row >> 3] |= 1 << (row & 7)
    return picks
