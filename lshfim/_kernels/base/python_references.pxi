"""Giving up a reference without waiting for the GIL, whose holder may be waiting for this very thread."""

from cpython.ref cimport Py_DECREF, Py_INCREF


cdef extern from "Python.h":
    """
    #if PY_VERSION_HEX >= 0x030D0000
    #define lshfim_current_thread_state PyThreadState_GetUnchecked
    #else
    #define lshfim_current_thread_state _PyThreadState_UncheckedGet
    #endif
    """
    void* current_thread_state "lshfim_current_thread_state"() nogil
    int Py_AddPendingCall(int (*function)(void*) noexcept, void* argument) nogil
    void* PyGILState_GetThisThreadState() nogil
    bint Py_IsInitialized() nogil

cdef PythonReference* given_up = NULL  # a list of the references that wait for a thread with the GIL
cdef Monitor given_up_monitor
monitor_init(&given_up_monitor)


cdef bint holds_gil() noexcept nogil:
    """PyGILState_Check will not do: it always says yes once the process has had a subinterpreter.

    Before Python 3.12 the current state is that of whichever thread holds the GIL, so it must also be this thread's.
    """
    cdef void* current = current_thread_state()
    return current != NULL and current == PyGILState_GetThisThreadState()


cdef int drop_given_up(void* unused) noexcept:
    global given_up
    lock(&given_up_monitor)
    cdef PythonReference* following
    cdef PythonReference* first = given_up
    given_up = NULL
    unlock(&given_up_monitor)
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
    lock(&given_up_monitor)
    reference.next = given_up
    given_up = reference
    unlock(&given_up_monitor)
    if holds_gil():
        with gil:
            drop_given_up(NULL)
    else:
        Py_AddPendingCall(drop_given_up, NULL)
