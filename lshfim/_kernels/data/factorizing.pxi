"""Giving each distinct integer a code, in order of appearance."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    BAD_INPUT,
    OK,
    TOO_LARGE,
    Control,
    Run,
    Status,
    checkpoint,
    int32s,
    int64s,
    mix,
    prefetch,
)

import numpy as np


cdef enum:
    STOP_CHECK_VALUES = 1 << 18
    FIRST_SLOTS = 1 << 10
    VALUES_AHEAD = 16  # a value's slot is fetched this many values before its turn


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


cdef inline int32_t* slot_of_value(int64_t value, int32_t* table, uint64_t mask, const int64_t* seen) noexcept nogil:
    """The slot that has the value's code, or else the free one where it belongs."""
    cdef uint64_t at = mix(value) & mask
    while table[at] >= 0 and seen[table[at]] != value:
        at = (at + 1) & mask
    return table + at


def factorize_hashed(values, Run run not None):
    """The same as factorize_small, for any int64 values."""
    cdef int64_t i = 0, code, value, n = len(values), n_distinct = 0, n_slots = FIRST_SLOTS
    codes, distinct = np.empty(n, np.int32), np.empty(0, np.int64)
    cdef const int64_t* given = int64s(values, n)
    cdef int32_t* out = int32s(codes, n)
    cdef int32_t* table
    cdef int32_t* slot
    cdef int64_t* seen
    cdef Control* control = run.begin()
    while i < n:  # once for each size of the table, which is never more than half full
        slots = np.full(n_slots, -1, np.int32)
        earlier = distinct
        distinct = np.empty(n_slots // 2, np.int64)
        distinct[:n_distinct] = earlier[:n_distinct]
        table, seen = int32s(slots, n_slots), int64s(distinct, n_distinct)
        with nogil:
            for code in range(n_distinct):
                if code % STOP_CHECK_VALUES == 0 and checkpoint(control) != OK:
                    break
                slot_of_value(seen[code], table, n_slots - 1, seen)[0] = <int32_t>code
            while i < n and n_distinct < min(n_slots // 2, MAX_ITEMS):
                if i % STOP_CHECK_VALUES == 0 and checkpoint(control) != OK:
                    break
                prefetch(table + (mix(given[min(i + VALUES_AHEAD, n - 1)]) & (n_slots - 1)))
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
        n_slots *= 2
    return codes, distinct[:n_distinct]
