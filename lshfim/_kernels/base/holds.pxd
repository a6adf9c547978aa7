from cpython.object cimport PyObject


# A reference to a Python object that any thread may give up.
cdef struct Hold:
    Hold* next
    PyObject* held

cdef Hold* hold(object held) noexcept  # NULL if memory ran out
cdef void let_go(Hold* hold) noexcept nogil
