"""Giving up a reference without waiting for the GIL, whose holder may be waiting for this very thread."""

from cpython.ref cimport Py_DECREF, Py_INCREF

from lshfim._kernels.base.memory cimport allocate, release
from lshfim._kernels.base.system cimport Monitor, lock, monitor_init, unlock


cdef extern from "Python.h":
    int Py_AddPendingCall(int (*function)(void*) noexcept, void* argument) nogil
    bint PyGILState_Check() nogil
    bint Py_IsInitialized() nogil

cdef Monitor monitor
cdef PythonReference* given_up = NULL
monitor_init(&monitor)


cdef int drop_given_up(void* unused) noexcept:
    global given_up
    lock(&monitor)
    cdef PythonReference* following
    cdef PythonReference* first = given_up
    given_up = NULL
    unlock(&monitor)
    while first != NULL:
        following = first.next
        Py_DECREF(<object>first.held)
        release(first)
        first = following
    return 0


cdef PythonReference* new_reference(object held) noexcept:
    drop_given_up(NULL)  # in case the interpreter had no room for the pending call
    cdef PythonReference* result = <PythonReference*>allocate(1, sizeof(PythonReference))
    if result != NULL:
        Py_INCREF(held)
        result.held = <PyObject*>held
    return result


cdef void release_reference(PythonReference* reference) noexcept nogil:
    global given_up
    if reference == NULL or not Py_IsInitialized():
        release(reference)
        return
    lock(&monitor)
    reference.next, given_up = given_up, reference
    unlock(&monitor)
    if PyGILState_Check():
        with gil:
            drop_given_up(NULL)
    else:
        Py_AddPendingCall(drop_given_up, NULL)
