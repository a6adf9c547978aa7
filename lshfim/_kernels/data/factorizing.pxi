"""Giving each distinct integer a code, in order of appearance."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from lshfim._kernels.base cimport (
    BAD_INPUT,
    GOLDEN,
    OK,
    TOO_LARGE,
    Control,
    Run,
    Status,
    ceil_div,
    checkpoint,
    high_product,
    int32s,
    int64s,
    prefetch,
)

import numpy as np


cdef enum:
    STOP_CHECK_VALUES = 1 << 18
    FIRST_SLOTS = 1 << 10
    ROOMY_SLOTS = 1 << 19
    VALUES_AHEAD = 16  # a value's slot is fetched this many values before its turn


def fold_runs(values, Run run not None):
    """For int64 values: the int32 number of each one's run of equal values, and the value of each run."""
    cdef int64_t i, piece, n = len(values), n_runs = 0
    numbers, heads = np.empty(n, np.int32), np.empty(n, np.int64)
    cdef const int64_t* given = int64s(values, max(n, 1))
    cdef int32_t* out = int32s(numbers, n)
    cdef int64_t* head = int64s(heads, n)
    cdef int64_t value, before = given[0]
    cdef Control* control = run.begin()
    cdef Status status = OK
    with nogil:
        for piece in range(ceil_div(n, STOP_CHECK_VALUES)):
            status = checkpoint(control) if n_runs < MAX_ITEMS - STOP_CHECK_VALUES else TOO_LARGE
            if status != OK:
                break
            for i in range(piece * STOP_CHECK_VALUES, min((piece + 1) * STOP_CHECK_VALUES, n)):
                value = given[i] if i else before  # the caller's array may be changing
                n_runs += value != before  # the end of a run is as good as random, so there is no branch on it
                head[n_runs], out[i], before = value, <int32_t>n_runs, value
    run.check(status)
    return numbers, heads[:n_runs + 1]


def recode_cells(codes, new_codes, result, Run run not None):
    """Write `new_codes[codes]` to `result`, where a code of -1 stays so. All three are int32."""
    cdef int64_t i, piece, n = codes.size
    table = np.append(np.int32(-1), new_codes)
    cdef const int32_t* given = int32s(codes, n)
    cdef const int32_t* code_of = int32s(table, 1)
    cdef int32_t* out = int32s(result, n)
    cdef uint32_t place, highest = 0, last = <uint32_t>len(new_codes)
    cdef Control* control = run.begin()
    with nogil:
        for piece in range(ceil_div(n, STOP_CHECK_VALUES)):
            if checkpoint(control) != OK:
                break
            for i in range(piece * STOP_CHECK_VALUES, min((piece + 1) * STOP_CHECK_VALUES, n)):
                place = <uint32_t>given[i] + 1
                highest = max(highest, place)
                out[i] = code_of[min(place, last)]
    run.check(checkpoint(control))
    if highest > last:
        raise IndexError("a code is out of range")


def renumber_by_appearance(codes, int64_t n_codes, Run run not None):
    """Rewrite int32 codes so that they first appear in ascending order. -1 stays. Returns the old code of each new."""
    cdef int64_t i, n = len(codes), n_used = 0
    table, used = np.full(n_codes + 1, -2, np.int32), np.empty(n_codes, np.int32)
    table[0] = -1
    cdef int32_t* cells = int32s(codes, n)
    cdef int32_t* new_code = int32s(table, 1) + 1
    cdef int32_t* old_code = int32s(used, 0)
    cdef Control* control = run.begin()
    cdef Status status = OK
    with nogil:
        for i in range(n):
            if not -1 <= cells[i] < n_codes:
                status = BAD_INPUT
            elif i % STOP_CHECK_VALUES == 0:
                status = checkpoint(control)
            if status != OK:
                break
            if new_code[cells[i]] == -2:
                new_code[cells[i]], old_code[n_used] = <int32_t>n_used, cells[i]
                n_used += 1
            cells[i] = new_code[cells[i]]
    run.check(status)
    return used[:n_used]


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
                break
            if i % STOP_CHECK_VALUES == 0:
                status = checkpoint(control)
                if status != OK:
                    break
            if code_of[slot] < 0:
                code_of[slot] = <int32_t>n_distinct
                seen[n_distinct] = low + <int64_t>slot
                n_distinct += 1
            out[i] = code_of[slot]
    run.check(status)
    return codes, distinct[:n_distinct]


cdef inline uint64_t hash_of_value(int64_t value) noexcept nogil:
    """Both halves of one long product, so that every bit of the value moves the low bits."""
    return high_product(value, GOLDEN) ^ value * GOLDEN >> 32


cdef inline int32_t* slot_of_value(int64_t value, int32_t* table, uint64_t mask, const int64_t* seen) noexcept nogil:
    """The slot that has the value's code, or else the free one where it belongs."""
    cdef uint64_t at = hash_of_value(value) & mask
    while table[at] >= 0 and seen[table[at]] != value:
        at = (at + 1) & mask
    return table + at


cdef inline int64_t most_values(int64_t n_slots) noexcept nogil:
    """A small table is kept nearly empty, since a second probe is a mispredicted branch."""
    return min(n_slots // (8 if n_slots < ROOMY_SLOTS else 2), <int64_t>MAX_ITEMS)


def factorize_hashed(values, int64_t n_expected, Run run not None):
    """The same as factorize_small, for any int64 values. Room is made for `n_expected` distinct ones at the start."""
    cdef int64_t i = 0, code, value, n = len(values), n_distinct = 0, n_slots = FIRST_SLOTS
    while most_values(n_slots) < min(n_expected, <int64_t>MAX_ITEMS):
        n_slots *= 2
    codes, distinct = np.empty(n, np.int32), np.empty(0, np.int64)
    cdef const int64_t* given = int64s(values, n)
    cdef int32_t* out = int32s(codes, n)
    cdef int32_t* table
    cdef int32_t* slot
    cdef int64_t* seen
    cdef Control* control = run.begin()
    while i < n:  # once for each size of the table
        slots = np.full(n_slots, -1, np.int32)
        earlier = distinct
        distinct = np.empty(most_values(n_slots), np.int64)
        distinct[:n_distinct] = earlier[:n_distinct]
        table, seen = int32s(slots, n_slots), int64s(distinct, n_distinct)
        with nogil:
            for code in range(n_distinct):
                if code % STOP_CHECK_VALUES == 0 and checkpoint(control) != OK:
                    break
                slot_of_value(seen[code], table, n_slots - 1, seen)[0] = <int32_t>code
            while i < n and n_distinct < most_values(n_slots):
                if i % STOP_CHECK_VALUES == 0 and checkpoint(control) != OK:
                    break
                prefetch(table + (hash_of_value(given[min(i + VALUES_AHEAD, n - 1)]) & (n_slots - 1)))
                value = given[i]
                slot = slot_of_value(value, table, n_slots - 1, seen)
                if slot[0] < 0:
                    slot[0] = <int32_t>n_distinct
                    seen[n_distinct] = value
                    n_distinct += 1
                out[i] = slot[0]
                i += 1
        if i < n and n_distinct == MAX_ITEMS:
            run.check(TOO_LARGE)
        run.check(checkpoint(control))
        n_slots *= 4 if n_slots < ROOMY_SLOTS // 2 else 2
    return codes, distinct[:n_distinct]
