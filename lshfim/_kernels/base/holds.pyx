"""Giving up a reference without waiting for the GIL, whose holder may be waiting for this very thread."""

from cpython.ref cimport Py_DECREF, Py_INCREF

from lshfim._kernels.base.memory cimport allocate, release
from lshfim._kernels.base.system cimport Monitor, lock, monitor_init, unlock


cdef extern from "Python.h":
    int Py_AddPendingCall(int (*function)(void*) noexcept, void* argument) nogil
    bint PyGILState_Check() nogil
    bint Py_IsInitialized() nogil

cdef Monitor monitor
cdef Hold* given_up = NULL
monitor_init(&monitor)


cdef int drop_given_up(void* unused) noexcept:
    global given_up
    lock(&monitor)
    cdef Hold* following
    cdef Hold* first = given_up
    given_up = NULL
    unlock(&monitor)
    while first != NULL:
        following = first.next
        Py_DECREF(<object>first.held)
        release(first)
        first = following
    return 0


cdef Hold* hold(object held) noexcept:
    drop_given_up(NULL)  # in case the interpreter had no room for the pending call
    cdef Hold* result = <Hold*>allocate(1, sizeof(Hold))
    if result != NULL:
        Py_INCREF(held)
        result.held = <PyObject*>held
    return result


cdef void let_go(Hold* hold) noexcept nogil:
    global given_up
    if hold == NULL or not Py_IsInitialized():
        release(hold)
        return
    lock(&monitor)
    hold.next, given_up = given_up, hold
    unlock(&monitor)
    if PyGILState_Check():
        with gil:
            drop_given_up(NULL)
    else:
        Py_AddPendingCall(drop_given_up, NULL)
