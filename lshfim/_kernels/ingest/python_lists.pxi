"""From Python iterables of items to rows of ids."""

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base cimport (
    BAD_INPUT,
    OK,
    Buffer,
    Control,
    Run,
    Status,
    allocate_zeroed,
    atomic_load,
    atomic_replace,
    ceil_div,
    control_init,
    hand_over,
    int32s,
    int64s,
    new_array,
    prefetch,
    release,
    reserve,
    run_tasks,
    workers_for,
    yield_gil_and_check_signals,
)
from lshfim._kernels.data cimport MAX_ITEMS

import numpy as np

from lshfim._errors import InputError, LimitError


cdef extern from "ingest/pyobjects.h" nogil:
    int64_t small_int "fim_small_int"(PyObject* item)
    bint is_plain_row "fim_is_plain_row"(PyObject* row)
    const char* text_of "fim_text"(PyObject* item, int64_t* size)
    int text_width "PyUnicode_KIND"(PyObject* text)
    Py_ssize_t row_length "PySequence_Fast_GET_SIZE"(PyObject* row)
    PyObject** row_items "PySequence_Fast_ITEMS"(PyObject* row)

cdef enum:
    TASK_ROWS = 2048
    ROWS_AHEAD = 8
    ROUND_ENTRIES = 1 << 24  # Ctrl-C is looked for between rounds


cdef struct IntReading:
    PyObject** rows
    int64_t first_row
    int64_t end_row
    int64_t* indptr
    int32_t* values
    int64_t largest


cdef Status measure_rows(void* context, int64_t task, int worker) noexcept nogil:
    cdef IntReading* job = <IntReading*>context
    cdef int64_t row, first = task * TASK_ROWS, end = min(first + TASK_ROWS, job.end_row)
    for row in range(first, end):
        if row + 2 * ROWS_AHEAD < end:
            prefetch(job.rows[row + 2 * ROWS_AHEAD])
        if not is_plain_row(job.rows[row]):
            return BAD_INPUT
        job.indptr[row + 1] = row_length(job.rows[row])
    return OK


cdef Status copy_ints(void* context, int64_t task, int worker) noexcept nogil:
    cdef IntReading* job = <IntReading*>context
    cdef int64_t row, i, length, value
    cdef uint64_t largest = 0  # a negative value is then the largest of all
    cdef int64_t first = job.first_row + task * TASK_ROWS, end = min(first + TASK_ROWS, job.end_row)
    cdef PyObject** items
    cdef int32_t* out
    for row in range(first, end):
        if row + 2 * ROWS_AHEAD < end:
            prefetch(job.rows[row + 2 * ROWS_AHEAD])
            if is_plain_row(job.rows[row + ROWS_AHEAD]):
                prefetch(row_items(job.rows[row + ROWS_AHEAD]))
        length = job.indptr[row + 1] - job.indptr[row]
        if not is_plain_row(job.rows[row]) or row_length(job.rows[row]) != length:
            return BAD_INPUT
        items, out = row_items(job.rows[row]), job.values + job.indptr[row]
        for i in range(length):
            value = small_int(items[i])
            largest = max(largest, <uint64_t>value)
            out[i] = <int32_t>value
    value = atomic_load(&job.largest)
    while value < <int64_t>largest and not atomic_replace(&job.largest, value, largest):
        value = atomic_load(&job.largest)
    return OK if <int64_t>largest >= 0 else BAD_INPUT


def read_small_ints(baskets, Run run not None):
    """(indptr, values, the largest) for a list or tuple of such, of ints in [0, 2**30); otherwise None.

    This thread keeps the GIL, so nothing can change the lists while the workers read them.
    """
    cdef PyObject* outer = <PyObject*>baskets
    if not is_plain_row(outer):
        return None
    cdef Control control  # with no poll, which would run Python code
    cdef IntReading job
    cdef int64_t row, n = row_length(outer)
    control_init(&control, run.control.n_threads)
    indptr = new_array(n + 1, np.int64)
    job.indptr, job.end_row = int64s(indptr, 0), n
    if row_length(outer) != n:
        return None
    job.rows = row_items(outer)
    if run_tasks(&control, measure_rows, &job, ceil_div(n, TASK_ROWS), workers_for(&control, 50.0 * n)) != OK:
        return None
    job.indptr[0] = 0
    for row in range(n):
        job.indptr[row + 1] += job.indptr[row]

    values = new_array(job.indptr[n], np.int32)
    job.values, job.first_row, job.largest = int32s(values, 0), 0, 0
    while job.first_row < n:
        yield_gil_and_check_signals()
        if row_length(outer) != n:
            return None
        job.rows, job.end_row = row_items(outer), job.first_row
        while job.end_row < n and job.indptr[job.end_row] - job.indptr[job.first_row] < ROUND_ENTRIES:
            job.end_row = min(job.end_row + TASK_ROWS, n)
        if run_tasks(
            &control, copy_ints, &job, ceil_div(job.end_row - job.first_row, TASK_ROWS),
            workers_for(&control, 8.0 * (job.indptr[job.end_row] - job.indptr[job.first_row])),
        ) != OK:
            return None
        job.first_row = job.end_row
    return indptr, values, job.largest


# A remembered int or str. Up to 7 bytes of text are the key itself, and longer text is compared with the label.
cdef struct Shortcut:
    uint64_t key  # 0 if the slot is empty
    int64_t item_id

cdef enum:
    MISSING = -1
    MAX_PROBES = 16  # the dict is always right, so a crowded slot is simply not remembered

cdef uint64_t INT_KEY = 1ULL << 62
cdef uint64_t HASHED_KEY = 1ULL << 63
cdef uint64_t GOLDEN = 0x9e3779b97f4a7c15ULL


cdef inline uint64_t text_key(const char* text, int64_t size, int width) noexcept nogil:
    cdef uint64_t word, key = 0
    cdef int64_t at = 0
    if size < 8:
        for at in range(size):
            key = key << 8 | <uint8_t>text[at]
        return key | <uint64_t>(size << 3 | width) << 56
    while at < size:
        memcpy(&word, text + min(at, size - 8), 8)
        key = (key ^ word) * GOLDEN
        key ^= key >> 29
        at += 8
    return key | HASHED_KEY


cdef class LabelNumbering:
    """Numbers labels in order of appearance. The dict decides what is equal; the shortcuts only save asking it."""

    cdef dict ids
    cdef list labels
    cdef object is_missing
    cdef Shortcut* shortcuts
    cdef int shift
    cdef int64_t n_shortcuts
    cdef Buffer indptr, indices

    def __cinit__(self, is_missing):
        self.ids, self.labels, self.is_missing = {}, [], is_missing
        self.resize(57)

    def __dealloc__(self):
        release(self.shortcuts)
        release(self.indptr.data)
        release(self.indices.data)

    cdef int resize(self, int shift) except -1:
        cdef Shortcut* old = self.shortcuts
        cdef int64_t i, n_old = 0 if old == NULL else (1LL << (64 - self.shift)) + MAX_PROBES
        cdef void* fresh = allocate_zeroed((1LL << (64 - shift)) + MAX_PROBES, sizeof(Shortcut))
        if fresh == NULL:
            raise MemoryError
        self.shortcuts, self.shift, self.n_shortcuts = <Shortcut*>fresh, shift, 0
        for i in range(n_old):
            if old[i].key:
                self.remember(old[i])
        release(old)
        return 0

    cdef inline void remember(self, Shortcut shortcut) noexcept:
        cdef Shortcut* slots = self.shortcuts + (shortcut.key * GOLDEN >> self.shift)
        cdef int i
        for i in range(MAX_PROBES):
            if slots[i].key == 0:
                slots[i] = shortcut
                self.n_shortcuts += 1
                return

    cdef int64_t ask_dict(self, item, uint64_t key) except -2:
        try:
            known = self.ids.get(item)
        except TypeError as error:
            if item is not None and getattr(type(item), "__hash__", None) is not None and not isinstance(item, tuple):
                raise
            raise InputError(
                f"Transaction {self.indptr.length - 1} holds an item of type {type(item).__name__} that is not "
                "hashable. Items must be strings, numbers or tuples of those."
            ) from error
        if known is None:
            if key == 0 and self.is_missing(item):
                return MISSING
            if len(self.labels) >= MAX_ITEMS:
                raise LimitError(f"Transactions holds at most {MAX_ITEMS:,} distinct items.")
            known = self.ids[item] = len(self.labels)
            self.labels.append(item)
        if key:
            if self.n_shortcuts * 3 > 1LL << (64 - self.shift):
                self.resize(self.shift - 1)
            self.remember(Shortcut(key, known))
        return known

    cdef inline bint has_text(self, int64_t item_id, const char* text, int64_t size, int width) noexcept:
        cdef PyObject* label = row_items(<PyObject*>self.labels)[item_id]
        cdef int64_t label_size = 0
        cdef const char* label_text = text_of(label, &label_size)
        if label_text == NULL or label_size != size or text_width(label) != width:
            return False
        return label_text == text or memcmp(label_text, text, size) == 0

    cdef inline int64_t code(self, PyObject* item) except -2:
        cdef int64_t size = 0, value = small_int(item)
        cdef const char* text = NULL
        cdef uint64_t key = INT_KEY | value
        cdef int i
        if value < 0:
            text = text_of(item, &size)
            if text == NULL:
                label = <object>item
                return MISSING if label is None else self.ask_dict(label, 0)
            key = text_key(text, size, text_width(item))
        cdef Shortcut* slots = self.shortcuts + (key * GOLDEN >> self.shift)
        for i in range(MAX_PROBES):
            if slots[i].key == key and (size < 8 or self.has_text(slots[i].item_id, text, size, text_width(item))):
                return slots[i].item_id
            if slots[i].key == 0:
                break
        label = <object>item
        return self.ask_dict(label, key)

    cdef int add_row(self, row) except -1:
        """The row's length is read anew at each step: an item's __hash__ or __eq__ may change the list."""
        cdef int64_t item_id, i = 0, length = row_length(<PyObject*>row)
        if not reserve(&self.indices, length, sizeof(int32_t)):
            raise MemoryError
        while i < min(length, row_length(<PyObject*>row)):
            item_id = self.code(row_items(<PyObject*>row)[i])
            (<int32_t*>self.indices.data)[self.indices.length] = <int32_t>item_id
            self.indices.length += item_id != MISSING
            i += 1
        return self.end_row()

    cdef int end_row(self) except -1:
        if not reserve(&self.indptr, 1, sizeof(int64_t)):
            raise MemoryError
        (<int64_t*>self.indptr.data)[self.indptr.length] = self.indices.length
        self.indptr.length += 1
        return 0


def read_objects(baskets, as_list, is_missing):
    """(indptr, ids, labels), with the labels in order of appearance.

    `as_list(row, position)` turns a row that is no plain list or tuple into a list.
    Items for which `is_missing` holds are skipped.
    """
    cdef LabelNumbering coder = LabelNumbering(is_missing)
    cdef int64_t checked = 0
    coder.end_row()
    for row in baskets:
        if not is_plain_row(<PyObject*>row):
            row = list(row) if type(row) is set or type(row) is frozenset else as_list(row, coder.indptr.length - 1)
            if not is_plain_row(<PyObject*>row):
                raise TypeError("as_list must return a list")
        coder.add_row(row)
        if coder.indices.length + coder.indptr.length > checked + 65536:
            checked = coder.indices.length + coder.indptr.length
            yield_gil_and_check_signals()
    return hand_over(&coder.indptr, np.int64), hand_over(&coder.indices, np.int32), coder.labels
