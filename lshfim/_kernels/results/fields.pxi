"""The fields of a line of text as Python objects, which keep alive the arrays that their views point to."""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport doubles, int32s, int64s, uint64s
from lshfim._kernels.data cimport Sets, rises_from_zero

import numpy as np


cdef bytes with_slack(bytes text):
    return text + bytes(BLIND_BYTES)


cdef class Field:
    """The same bytes on every line. The other fields end with such bytes too."""

    cdef FieldView view
    cdef object held
    cdef bytes after
    cdef int64_t n_rows

    def __init__(self, bytes text not None):
        self.view.kind, self.n_rows = TEXT, INT64_MAX
        self.end_with(text)

    cdef int end_with(self, bytes text) except -1:
        self.after = with_slack(text)
        self.view.after, self.view.after_size = self.after, len(text)
        return 0


@cython.final
cdef class Counts(Field):
    def __init__(self, values, bytes after not None):
        self.end_with(after)
        self.view.kind, self.view.usual_size, self.view.counts = COUNTS, 4, int64s(values, 0)
        self.held, self.n_rows = values, len(values)


@cython.final
cdef class Floats(Field):
    cdef bytes not_finite

    def __init__(self, values, bytes after not None, bytes not_finite=None):
        self.end_with(after)
        self.view.kind, self.view.usual_size, self.view.floats = FLOATS, 18, doubles(values, 0)
        self.held, self.n_rows = values, len(values)
        if not_finite:
            self.not_finite = with_slack(not_finite)
            self.view.not_finite, self.view.not_finite_size = self.not_finite, len(not_finite)


@cython.final
cdef class Words:
    """The text of the labels whose ascending ids are `ids`, each followed by a separator of one byte."""

    cdef FieldView view
    cdef bytes text
    cdef object starts, packed

    def __init__(self, int64_t n_labels, ids, bytes text not None, sizes):
        self.starts = np.zeros(n_labels + 1, np.int64)
        self.starts[1:][ids] = sizes
        np.cumsum(self.starts, out=self.starts)
        self.text = with_slack(text)
        self.view.labels, self.view.label_starts = self.text, int64s(self.starts, 1)
        if not rises_from_zero(self.view.label_starts, n_labels, len(text)):
            raise ValueError("the sizes do not add up to the text")
        self.view.kind, self.view.longest_label = ITEMS, sizes.max(initial=0)
        self.view.usual_size = len(text) // max(len(ids), 1)
        self.view.n_labels = n_labels
        if self.view.longest_label < <int64_t>sizeof(PackedLabel):
            self.pack()

    cdef int pack(self) except -1:
        self.packed = np.empty(self.view.n_labels, np.uint64)
        cdef PackedLabel* packed = <PackedLabel*>uint64s(self.packed, 0)
        cdef const int64_t* starts = self.view.label_starts
        cdef int64_t i
        for i in range(self.view.n_labels):
            memcpy(packed + i, self.view.labels + starts[i], sizeof(PackedLabel))
            packed[i].size = <uint8_t>(starts[i + 1] - starts[i])
        self.view.packed_labels = packed
        return 0


@cython.final
cdef class Items(Field):
    """Each set's labels, with the separator between them."""

    def __init__(self, offsets, item_ids, Words words not None, bytes after not None):
        self.view, self.held = words.view, (offsets, item_ids, words)
        self.end_with(after)
        self.view.sets = Sets(len(offsets) - 1, int64s(offsets, 1), int32s(item_ids, 0), NULL)
        self.n_rows, self.view.n_ids = self.view.sets.n, len(item_ids)
        self.view.usual_size = words.view.usual_size * len(item_ids) // max(self.n_rows, 1)
