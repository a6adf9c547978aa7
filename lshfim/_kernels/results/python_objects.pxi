"""From columns of itemsets to Python tuples, frozensets and dicts."""

cimport cython
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF, Py_XDECREF
from cpython.set cimport PySet_Add
from cpython.tuple cimport PyTuple_GET_ITEM, PyTuple_Size
from libc.stdint cimport int32_t, int64_t, uint32_t

from lshfim._kernels.base cimport address, highest_bit, int32s, int64s, yield_gil_and_check_signals

import numpy as np

from lshfim._common.waiting import emptied_after_ctrl_c


cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void* container)
    bint PyObject_GC_IsTracked(object container)
    bint PyObject_IS_GC(object value)
    int PyGC_Disable()
    int PyGC_Enable()
    object new_frozenset "PyFrozenSet_New"(PyObject* nothing)

cdef extern from *:
    """
    /* A tuple of one or more items, which the collector does not see. The caller sets them all before anything else.
       In the versions whose tuples hold only their items, it is neither cleared nor first shown to the collector. */
    static inline PyObject *fim_new_hidden_tuple(Py_ssize_t size) {
    #if PY_VERSION_HEX < 0x030E0000 && !defined(Py_GIL_DISABLED) && !defined(PYPY_VERSION)
        return (PyObject *)PyObject_GC_NewVar(PyTupleObject, &PyTuple_Type, size);
    #else
        PyObject *tuple = PyTuple_New(size);
        if (tuple) PyObject_GC_UnTrack(tuple);
        return tuple;
    #endif
    }
    """
    object new_hidden_tuple "fim_new_hidden_tuple"(Py_ssize_t size)
    void PyObject_GC_Track(void* container)
    void set_item "PyTuple_SET_ITEM"(PyObject* items, Py_ssize_t place, PyObject* item)
    void add_reference "Py_INCREF"(PyObject* item)
    PyObject** items_of "PySequence_Fast_ITEMS"(PyObject* items)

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


cdef inline bint any_can_be_in_cycle(object items) except -1:
    """For a tuple or a named tuple."""
    cdef int64_t i
    for i in range(PyTuple_Size(items)):
        if can_be_in_cycle(<object>PyTuple_GET_ITEM(items, i)):
            return True
    return False


@cython.final
cdef class LabelIterator:
    """Makes the Python objects of one column of sets."""

    cdef object arrays
    cdef tuple labels
    cdef const int64_t* offsets
    cdef const int32_t* item_ids
    cdef const int64_t* counts
    cdef int64_t n, n_entries, position, unchecked_work
    cdef bint are_labels_plain  # none can be in a cycle. It stays false where that takes longer to find than it saves.
    cdef list count_objects  # equal counts share one int. Its length is a power of two.
    cdef object count_array
    cdef int64_t* count_values  # of those

    def __cinit__(self, offsets, item_ids, tuple labels not None, counts=None):
        self.arrays, self.labels = (offsets, item_ids, counts), labels
        self.n, self.n_entries = len(offsets) - 1, len(item_ids)
        self.offsets, self.item_ids = int64s(offsets, 1), int32s(item_ids, 0)
        self.are_labels_plain = len(labels) <= self.n_entries and not any_can_be_in_cycle(labels)
        if counts is not None:
            self.counts = int64s(counts, self.n)
            self.count_objects = [0] * min(1LL << highest_bit(self.n | 1), <int64_t>CACHED_COUNTS)
            self.count_array = np.zeros(len(self.count_objects), np.int64)
            self.count_values = int64s(self.count_array, 1)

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
        cdef int64_t count = self.counts[i], slot = count & (len(self.count_objects) - 1)
        if self.count_values[slot] != count:
            self.count_objects[slot] = count
            self.count_values[slot] = count
        return self.count_objects[slot]

    cdef inline object tuple_of(self, int64_t i):
        """The collector does not see it yet."""
        cdef int64_t j, size = self.size_of(i)
        cdef const int32_t* ids = self.item_ids + self.offsets[i]
        cdef PyObject** labels = items_of(<PyObject*>self.labels)
        cdef size_t n_labels = len(self.labels)
        cdef bint lacks_a_label = False
        cdef PyObject* label
        if size == 0:
            return ()
        items = new_hidden_tuple(size)
        for j in range(size):
            if <uint32_t>ids[j] < n_labels:
                label = labels[ids[j]]
            else:
                label, lacks_a_label = <PyObject*>None, True
            add_reference(label)
            set_item(<PyObject*>items, j, label)
        if lacks_a_label:
            raise IndexError("an item id has no label")
        return items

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
        cdef int64_t i = self.position - 1
        items = self.tuple_of(i)
        cdef bint may_cycle = not self.are_labels_plain and any_can_be_in_cycle(items)
        if may_cycle:
            PyObject_GC_Track(<void*>items)
        if self.counts == NULL:
            return items
        count = self.count_of(i)
        pair = new_hidden_tuple(2)
        Py_INCREF(items)
        Py_INCREF(count)
        set_item(<PyObject*>pair, 0, <PyObject*>items)
        set_item(<PyObject*>pair, 1, <PyObject*>count)
        if may_cycle:
            PyObject_GC_Track(<void*>pair)
        return pair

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
    if not any_can_be_in_cycle(record):
        PyObject_GC_UnTrack(<void*>record)
    return record
