"""From Python iterables of any hashable items to rows of ids."""

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base cimport (
    GOLDEN,
    Buffer,
    allocate_zeroed,
    ceil_div,
    hand_over,
    prefetch,
    release,
    reserve,
    room_for,
    yield_gil_and_check_signals,
)
from lshfim._kernels.data cimport MAX_ITEMS

import numpy as np

from lshfim._common.errors import InputError, LimitError


cdef extern from "ingest/pyobjects.h" nogil:
    int64_t small_int "fim_small_int"(PyObject* item)
    bint is_plain_row "fim_is_plain_row"(PyObject* row)
    const char* text_of "fim_text"(PyObject* item, int64_t* size)
    int text_width "PyUnicode_KIND"(PyObject* text)
    Py_ssize_t n_references "Py_REFCNT"(PyObject* item)
    Py_ssize_t row_length "PySequence_Fast_GET_SIZE"(PyObject* row)
    PyObject** row_items "PySequence_Fast_ITEMS"(PyObject* row)

cdef extern from "Python.h":
    object new_text "PyUnicode_FromKindAndData"(int width, const void* characters, Py_ssize_t length)

cdef enum:
    MISSING = -1
    FIRST_SHORTCUT_BITS = 7
    MAX_PROBES = 16  # the dict is always right, so a crowded slot is simply not remembered
    CACHED_SHORTCUTS = 1 << 14  # fewer stay in the cache, with their labels
    FETCHED_ITEMS = 32  # whose cache misses overlap
    STOP_CHECK_ITEMS = 1 << 16

# A remembered int or str. Up to 7 bytes of text are the key itself, and longer text is compared with the label.
cdef struct Shortcut:
    uint64_t key  # 0 if the slot is empty
    int64_t item_id

cdef uint64_t INT_KEY = 1ULL << 62
cdef uint64_t HASHED_KEY = 1ULL << 63


cdef inline uint64_t text_key(const char* text, int64_t size, int width) noexcept nogil:
    """A text of up to 7 bytes is its own key, with its size and its bytes a character on top. Others are hashed."""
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
    cdef int shift  # a key's first slot is its hash >> shift
    cdef int64_t n_shortcuts
    cdef Buffer indptr, indices, new_ids

    def __cinit__(self, is_missing):
        self.ids, self.labels, self.is_missing = {}, [], is_missing
        self.resize(64 - FIRST_SHORTCUT_BITS)

    def __dealloc__(self):
        release(self.shortcuts)
        release(self.indptr.data)
        release(self.indices.data)
        release(self.new_ids.data)

    cdef int resize(self, int shift) except -1:
        cdef Shortcut* old = self.shortcuts
        cdef int64_t i, old_shift = self.shift
        cdef void* fresh = allocate_zeroed((1LL << (64 - shift)) + MAX_PROBES, sizeof(Shortcut))
        if fresh == NULL:
            raise MemoryError
        self.shortcuts, self.shift, self.n_shortcuts = <Shortcut*>fresh, shift, 0
        if old == NULL:
            return 0
        for i in range((1LL << (64 - old_shift)) + MAX_PROBES):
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
            way_out = "Items must be strings, numbers or tuples of those."
            if isinstance(item, dict):
                way_out += " Give each record a row of its own, as pandas.json_normalize does, and name the columns."
            raise InputError(
                f"Transaction {self.indptr.length - 1} holds an item of type {type(item).__name__} that is not "
                f"hashable. {way_out}"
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

    cdef inline int64_t id_of(self, PyObject* item) except -2:
        cdef int64_t size = 0, value = small_int(item)
        cdef const char* text = NULL
        cdef uint64_t key = INT_KEY | value
        cdef int i
        if value < 0:
            text = text_of(item, &size)
            if text == NULL:
                label = <object>item
                if label is None:
                    return MISSING
                return self.ask_dict(label, 0)
            key = text_key(text, size, text_width(item))
        cdef Shortcut* slots = self.shortcuts + (key * GOLDEN >> self.shift)
        for i in range(MAX_PROBES):
            if slots[i].key == key and (size < 8 or self.has_text(slots[i].item_id, text, size, text_width(item))):
                return slots[i].item_id
            if slots[i].key == 0:
                break
        # Labels that each come from one row lie all over the memory, and every later use would miss the cache.
        if text != NULL and self.n_shortcuts > CACHED_SHORTCUTS and n_references(item) == 1:
            return self.ask_dict(new_text(text_width(item), text, size // text_width(item)), key)
        label = <object>item
        return self.ask_dict(label, key)

    cdef void fetch_ahead(self, PyObject** items, int64_t n) noexcept:
        """Start to fetch what id_of will read for these texts: first all their slots, and then all their labels."""
        cdef uint64_t[FETCHED_ITEMS] keys
        cdef const char* text
        cdef const Shortcut* slot
        cdef int64_t i, n_hashed = 0, size = 0
        for i in range(n):
            prefetch(items[i])
        for i in range(n):
            text = text_of(items[i], &size)
            if text == NULL:
                return
            keys[n_hashed] = text_key(text, size, text_width(items[i]))
            prefetch(self.shortcuts + (keys[n_hashed] * GOLDEN >> self.shift))
            n_hashed += size >= 8
        for i in range(n_hashed):
            slot = self.shortcuts + (keys[i] * GOLDEN >> self.shift)
            prefetch(<char*>row_items(<PyObject*>self.labels)[slot.item_id] + sizeof(PyObject))

    cdef int add_row(self, row) except -1:
        """The row's length is read anew at each step: an item's __hash__ or __eq__ may change the list."""
        cdef int64_t item_id, n_ahead, i = 0, length = row_length(<PyObject*>row)
        if not reserve(&self.indices, length, sizeof(int32_t)):
            raise MemoryError
        while i < min(length, row_length(<PyObject*>row)):
            if self.n_shortcuts > CACHED_SHORTCUTS and i % FETCHED_ITEMS == 0:
                n_ahead = min(row_length(<PyObject*>row) - i, <int64_t>FETCHED_ITEMS)
                self.fetch_ahead(row_items(<PyObject*>row) + i, n_ahead)
            item_id = self.id_of(row_items(<PyObject*>row)[i])
            (<int32_t*>self.indices.data)[self.indices.length] = <int32_t>item_id
            self.indices.length += item_id != MISSING  # no branch to mispredict
            i += 1
        return self.end_row()

    cdef int end_row(self) except -1:
        if not reserve(&self.indptr, 1, sizeof(int64_t)):
            raise MemoryError
        (<int64_t*>self.indptr.data)[self.indptr.length] = self.indices.length
        self.indptr.length += 1
        return 0

    cdef int reorder(self, list positions) except -1:
        """Give the label at positions[i] the id i. No more rows can be added after that."""
        cdef int64_t i, piece, position, n = len(self.labels)
        cdef int32_t* ids = <int32_t*>self.indices.data
        cdef int32_t* new_ids = <int32_t*>room_for(&self.new_ids, n + 1, sizeof(int32_t))
        if new_ids == NULL:
            raise MemoryError
        if len(positions) != n:
            raise ValueError("the order must list each label once")
        cdef list labels = []
        for i in range(n):
            position = positions[i]
            if not 0 <= position < n:
                raise IndexError("a position is out of range")
            new_ids[position] = <int32_t>i
            labels.append(self.labels[position])
            if (i + 1) % STOP_CHECK_ITEMS == 0:
                yield_gil_and_check_signals()
        for piece in range(ceil_div(self.indices.length, STOP_CHECK_ITEMS)):
            for i in range(piece * STOP_CHECK_ITEMS, min((piece + 1) * STOP_CHECK_ITEMS, self.indices.length)):
                ids[i] = new_ids[ids[i]]
            if piece:
                yield_gil_and_check_signals()
        self.labels = labels
        return 0


def read_objects(baskets, as_list, is_missing, order=None):
    """(indptr, ids, labels), with the labels in order of appearance, or at the positions that `order(labels)` lists.

    `as_list(row, position)` turns a row that is no plain list or tuple into a list.
    Items for which `is_missing` holds are skipped.
    """
    cdef LabelNumbering numbering = LabelNumbering(is_missing)
    cdef int64_t checked = 0
    numbering.end_row()
    for row in baskets:
        if not is_plain_row(<PyObject*>row):
            if type(row) is set or type(row) is frozenset:
                row = list(row)
            else:
                row = as_list(row, numbering.indptr.length - 1)
            if not is_plain_row(<PyObject*>row):
                raise TypeError("as_list must return a list")
        numbering.add_row(row)
        if numbering.indices.length + numbering.indptr.length > checked + STOP_CHECK_ITEMS:
            checked = numbering.indices.length + numbering.indptr.length
            yield_gil_and_check_signals()
    if order is not None:
        numbering.reorder(order(numbering.labels[:]))
    return hand_over(&numbering.indptr, np.int64), hand_over(&numbering.indices, np.int32), numbering.labels
