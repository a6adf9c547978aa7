"""From flags, from pairs and from other ids to sparse rows, as new (indptr, indices) arrays."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    BAD_INPUT,
    OK,
    TOO_LARGE,
    Control,
    Run,
    Status,
    ceil_div,
    checkpoint,
    int32s,
    int64s,
    lowest_bit,
    mix,
    prefetch,
    uint8s,
)

import numpy as np


cdef enum:
    STOP_CHECK = (1 << 18) - 1
    FIRST_SLOTS = 1 << 10
    LOOK_AHEAD = 16


def nonzeros(flags):
    """The rows of a contiguous 2-D bool array."""
    cdef int64_t row, column, last, n_rows = flags.shape[0], n_columns = flags.shape[1], found = 0
    cdef int64_t room = np.count_nonzero(flags)
    indptr, indices = np.zeros(n_rows + 1, np.int64), np.empty(room + 1, np.int32)
    cdef const uint8_t* cells = uint8s(flags.view(np.uint8), 0)
    cdef int64_t* ends = int64s(indptr, 0) + 1
    cdef int32_t* out = int32s(indices, 0)
    cdef uint64_t eight
    with nogil:
        for row in range(n_rows):
            column = 0
            while column < n_columns:
                last, eight = min(column + 8, n_columns), 1
                if last == column + 8:
                    memcpy(&eight, cells + column, 8)
                while eight and column < last:
                    out[found] = <int32_t>column
                    found += (cells[column] != 0) & (found < room)  # the caller's array may be changing
                    column += 1
                column = last
            ends[row] = found
            cells += n_columns
    return indptr, indices[:found]


def flagged_entries(codes, meanings):
    """The rows of a 2-D array of int32 codes: the columns where meanings[code + 1] is 1, of uint8 from 0 to 2.

    Returns (indptr, indices, the position of the first cell that means 2, or -1).
    """
    cdef int64_t row, word, column, n_rows = codes.shape[0], n_columns = codes.shape[1], found = 0
    indptr, indices = np.zeros(n_rows + 1, np.int64), np.empty(codes.size + 1, np.int32)
    cdef const int32_t* cells = int32s(codes, 0)
    cdef const uint8_t* meaning = uint8s(meanings, 1)
    cdef uint32_t last = len(meanings) - 1
    cdef int64_t* ends = int64s(indptr, 0) + 1
    cdef int32_t* out = int32s(indices, 0)
    cdef uint64_t flag, bits, seen = 0
    with nogil:
        for row in range(n_rows):
            for word in range(ceil_div(n_columns, 64)):
                bits = 0
                for column in range(min(64 * word + 64, n_columns) - 1, 64 * word - 1, -1):
                    flag = meaning[min(<uint32_t>cells[column] + 1, last)]
                    bits, seen = 2 * bits + flag, seen | flag
                while bits and not seen & 2:
                    out[found] = <int32_t>(64 * word + lowest_bit(bits))
                    bits, found = bits & (bits - 1), found + 1
            ends[row] = found
            cells += n_columns
    return indptr, indices[:found].copy(), int(np.argmax(meanings[codes + 1] == 2)) if seen & 2 else -1


cdef Status add_pairs(row_ids, item_ids, int64_t n_rows, int64_t* cursors, int32_t* out, Control* control) except *:
    """Advance the cursor of each pair's row. Unless `out` is NULL, write the item there first."""
    cdef int64_t i = 0, cursor, next_check = 0, n = len(row_ids)
    cdef const int32_t* rows = int32s(row_ids, n)
    cdef const int32_t* items = int32s(item_ids, n)
    cdef int32_t row
    with nogil:
        while i < n:
            if i >= next_check:
                next_check = i + STOP_CHECK
                if checkpoint(control) != OK:
                    break
            if items[i] < 0:
                i += 1
                continue
            row = rows[i]
            if <uint32_t>row >= n_rows:
                return BAD_INPUT
            cursor = cursors[row]
            if out != NULL:
                out[cursor] = items[i]
            i, cursors[row] = i + 1, cursor + 1
    return checkpoint(control)


def group_entries(list parts not None, int64_t n_rows, Run run not None):
    """Rows from parts that are each two int32 arrays, of rows and of items. Pairs whose item is negative are skipped.

    Nobody else may change the arrays. The list is emptied on the way, which frees them.
    """
    indptr = np.zeros(n_rows + 2, np.int64)
    cdef int64_t* cursors = int64s(indptr, 0) + 1
    for row_ids, item_ids in parts:
        run.check(add_pairs(row_ids, item_ids, n_rows, cursors + 1, NULL, run.begin()))
    np.cumsum(indptr, out=indptr)
    indices = np.empty(indptr[n_rows + 1], np.int32)
    parts.reverse()
    while parts:
        row_ids, item_ids = parts.pop()
        run.check(add_pairs(row_ids, item_ids, n_rows, cursors, int32s(indices, 0), run.begin()))
    return indptr[:n_rows + 1], indices


def factorize_small(values, int64_t low, int64_t span, Run run not None):
    """For int64 values in [low, low + span): the int32 code of each, and the distinct ones in order of appearance."""
    cdef int64_t i, n = len(values), n_distinct = 0
    codes, table, distinct = np.empty(n, np.int32), np.full(span, -1, np.int32), np.empty(span, np.int64)
    cdef const int64_t* given = int64s(values, n)
    cdef int32_t* out = int32s(codes, n)
    cdef int32_t* code_of = int32s(table, span)
    cdef int64_t* seen = int64s(distinct, span)
    cdef uint64_t slot
    cdef Control* control = run.begin()
    cdef Status status = OK
    with nogil:
        for i in range(n):
            slot = <uint64_t>given[i] - <uint64_t>low
            if slot >= <uint64_t>span:  # the caller's array is changing
                status = BAD_INPUT
            elif i & STOP_CHECK == 0:
                status = checkpoint(control)
            if status != OK:
                break
            if code_of[slot] < 0:
                code_of[slot], seen[n_distinct] = <int32_t>n_distinct, low + <int64_t>slot
                n_distinct += 1
            out[i] = code_of[slot]
    run.check(status)
    return codes, distinct[:n_distinct]


cdef inline int32_t* slot_of(int64_t value, int32_t* table, uint64_t mask, const int64_t* seen) noexcept nogil:
    """The slot that has the value's code, or else the free one where it belongs."""
    cdef uint64_t at = mix(value) & mask
    while table[at] >= 0 and seen[table[at]] != value:
        at = (at + 1) & mask
    return table + at


def factorize_hashed(values, Run run not None):
    """The same for any int64 values."""
    cdef int64_t i = 0, code, value, n = len(values), n_distinct = 0, n_slots = FIRST_SLOTS
    codes, distinct = np.empty(n, np.int32), np.empty(0, np.int64)
    cdef const int64_t* given = int64s(values, n)
    cdef int32_t* out = int32s(codes, n)
    cdef int32_t* table
    cdef int32_t* slot
    cdef int64_t* seen
    cdef Control* control = run.begin()
    while i < n:  # once for each size of the table, which is never more than half full
        slots, earlier, distinct = np.full(n_slots, -1, np.int32), distinct, np.empty(n_slots // 2, np.int64)
        distinct[:n_distinct] = earlier[:n_distinct]
        table, seen = int32s(slots, n_slots), int64s(distinct, n_distinct)
        with nogil:
            for code in range(n_distinct):
                if code & STOP_CHECK == 0 and checkpoint(control) != OK:
                    break
                slot_of(seen[code], table, n_slots - 1, seen)[0] = <int32_t>code
            while i < n and n_distinct < min(n_slots // 2, MAX_ITEMS):
                if i & STOP_CHECK == 0 and checkpoint(control) != OK:
                    break
                prefetch(table + (mix(given[min(i + LOOK_AHEAD, n - 1)]) & (n_slots - 1)))
                value = given[i]
                slot = slot_of(value, table, n_slots - 1, seen)
                if slot[0] < 0:
                    slot[0], seen[n_distinct] = <int32_t>n_distinct, value
                    n_distinct += 1
                out[i] = slot[0]
                i += 1
        run.check(TOO_LARGE if i < n and n_distinct == MAX_ITEMS else checkpoint(control))
        n_slots *= 2
    return codes, distinct[:n_distinct]


cdef int64_t append_recoded(indptr, codes, new_ids, int64_t* ends, int32_t* out, int64_t kept) except -1:
    """Returns the number of ids written so far, of which `kept` came before."""
    cdef int64_t row, at, n_rows = len(indptr) - 1, n = len(codes), n_ids = len(new_ids)
    cdef const int64_t* starts = int64s(indptr, 1)
    cdef const int32_t* old = int32s(codes, 0)
    cdef const int32_t* renamed = int32s(new_ids, 0)
    cdef int32_t item, negatives = 0
    if not rises_from_zero(starts, n_rows, n):
        raise ValueError("the offsets of these rows are malformed")
    with nogil:
        for at in range(n):  # most often nothing is left out, and then no loop need end with each row
            out[kept + at] = item = renamed[old[at]] if <uint32_t>old[at] < n_ids else -1
            negatives |= item
        if negatives >= 0:
            for row in range(n_rows):
                ends[row] = kept + starts[row + 1]
            return kept + n
        old = out + kept
        for row in range(n_rows):
            for at in range(starts[row], starts[row + 1]):
                out[kept] = item = old[at]
                kept += item >= 0
            ends[row] = kept
    return kept


def stack_recoded(list parts not None):
    """The rows of parts that are each (indptr, codes, new_ids), one after another. The list is emptied on the way.

    Code i is written as the int32 new_ids[i]. It is left out if either is negative.
    """
    cdef int64_t n_rows = 0, kept = 0
    indptr = np.zeros(sum([len(part[0]) - 1 for part in parts]) + 1, np.int64)
    indices = np.empty(sum([len(part[1]) for part in parts]), np.int32)
    parts.reverse()
    while parts:
        starts, codes, new_ids = parts.pop()
        kept = append_recoded(starts, codes, new_ids, int64s(indptr, 0) + 1 + n_rows, int32s(indices, 0), kept)
        n_rows += len(starts) - 1
    return indptr, indices[:kept] if 8 * kept > 7 * len(indices) else indices[:kept].copy()


def recode(Database database not None, new_ids):
    """The same rows, with id i written as the int32 new_ids[i], or left out where that is negative."""
    return stack_recoded([(database.indptr, database.indices, new_ids)])
