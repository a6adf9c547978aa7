"""From columns of itemsets to Python tuples, frozensets and dicts."""

cimport cython
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF, Py_XDECREF
from cpython.set cimport PySet_Add
from cpython.tuple cimport PyTuple_GET_ITEM, PyTuple_New, PyTuple_SET_ITEM, PyTuple_Size
from libc.stdint cimport int32_t, int64_t, uint32_t

from lshfim._kernels.base cimport address, int32s, int64s, yield_gil_and_check_signals

import numpy as np

from lshfim._common.waiting import emptied_after_ctrl_c


cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void* container)
    bint PyObject_GC_IsTracked(object container)
    bint PyObject_IS_GC(object value)
    int PyGC_Disable()
    int PyGC_Enable()
    object new_frozenset "PyFrozenSet_New"(PyObject* nothing)

cdef enum:
    CACHED_COUNTS = 4096
    SIGNAL_WORK = 1 << 15  # how many sets and items are made between two looks for Ctrl-C


cdef inline bint can_be_in_cycle(object value) noexcept:
    """Whether the garbage collector must see a container that holds this value.

    Other containers are hidden from it, since Ctrl-C cannot stop its walk over millions of objects.
    """
    if type(value) is int or type(value) is str:
        return False
    if type(value) is tuple or type(value) is frozenset:
        return PyObject_GC_IsTracked(value)
    return PyObject_IS_GC(value)


@cython.final
cdef class LabelIterator:
    """Makes the Python objects of one column of sets."""

    cdef object arrays
    cdef tuple labels
    cdef const int64_t* offsets
    cdef const int32_t* item_ids
    cdef const int64_t* counts
    cdef int64_t n, n_entries, position, unchecked_work
    cdef list count_objects  # equal counts share one int
    cdef int64_t[CACHED_COUNTS] count_values

    def __cinit__(self, offsets, item_ids, tuple labels not None, counts=None):
        self.arrays, self.labels = (offsets, item_ids, counts), labels
        self.n, self.n_entries = len(offsets) - 1, len(item_ids)
        self.offsets, self.item_ids = int64s(offsets, 1), int32s(item_ids, 0)
        if counts is not None:
            self.counts = int64s(counts, self.n)
            self.count_objects = [0] * CACHED_COUNTS

    cdef inline int64_t size_of(self, int64_t i) except -1:
        if self.unchecked_work >= SIGNAL_WORK:
            self.unchecked_work = 0
            yield_gil_and_check_signals()
        if not 0 <= self.offsets[i] <= self.offsets[i + 1] <= self.n_entries:
            raise IndexError("the offsets are malformed")
        cdef int64_t size = self.offsets[i + 1] - self.offsets[i]
        self.unchecked_work += size + 1
        return size

    cdef inline object label_at(self, int64_t at):
        if <uint32_t>self.item_ids[at] >= <size_t>len(self.labels):
            raise IndexError("an item id has no label")
        return self.labels[self.item_ids[at]]

    cdef inline object count_of(self, int64_t i):
        cdef int64_t count = self.counts[i], slot = count & (CACHED_COUNTS - 1)
        if self.count_values[slot] != count:
            self.count_objects[slot] = count
            self.count_values[slot] = count
        return self.count_objects[slot]

    cdef object tuple_of(self, int64_t i, bint with_count):
        cdef int64_t j, size = self.size_of(i)
        cdef bint may_cycle = False
        items = PyTuple_New(size)
        for j in range(size):
            label = self.label_at(self.offsets[i] + j)
            may_cycle |= can_be_in_cycle(label)
            Py_INCREF(label)
            PyTuple_SET_ITEM(items, j, label)
        if size and not may_cycle:
            PyObject_GC_UnTrack(<void*>items)
        if not with_count:
            return items
        pair = (items, self.count_of(i))
        if not may_cycle:
            PyObject_GC_UnTrack(<void*>pair)
        return pair

    cdef object frozenset_of(self, int64_t i):
        cdef int64_t j, size = self.size_of(i)
        cdef bint may_cycle = False
        items = new_frozenset(NULL)
        for j in range(size):
            label = self.label_at(self.offsets[i] + j)
            may_cycle |= can_be_in_cycle(label)
            PySet_Add(items, label)
        if not may_cycle:
            PyObject_GC_UnTrack(<void*>items)
        return items

    def __iter__(self):
        return self

    def __next__(self):
        """The next tuple of labels, or (labels, count) if there are counts."""
        if self.position >= self.n:
            raise StopIteration
        self.position += 1
        return self.tuple_of(self.position - 1, self.counts != NULL)

    def __length_hint__(self):
        return self.n - self.position

    def frozensets(self):
        """An object array of frozensets, or with counts a dict from each to its count.

        The collector is paused: it would walk the growing result again and again, and find nothing.
        """
        cdef int64_t i
        cdef PyObject** slots = NULL
        if self.counts == NULL:
            made = np.empty(self.n, object)
            slots = <PyObject**>address(made, "object", self.n)
        else:
            made = {}
        cdef bint was_collecting = PyGC_Disable()
        try:
            with emptied_after_ctrl_c(made):
                for i in range(self.n):
                    items = self.frozenset_of(i)
                    if self.counts == NULL:
                        Py_INCREF(items)
                        Py_XDECREF(slots[i])
                        slots[i] = <PyObject*>items
                    else:
                        (<dict>made)[items] = self.count_of(i)
        finally:
            if was_collecting:
                PyGC_Enable()
        return made


def untracked(record):
    """Hide a tuple or named tuple from the garbage collector, unless it can be in a cycle, and return it."""
    cdef int64_t i
    for i in range(PyTuple_Size(record)):
        if can_be_in_cycle(<object>PyTuple_GET_ITEM(record, i)):
            return record
    PyObject_GC_UnTrack(<void*>record)
    return record
