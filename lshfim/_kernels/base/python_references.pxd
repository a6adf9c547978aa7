from cpython.object cimport PyObject


# A reference to a Python object that any thread may give up.
cdef struct PythonReference:
    PythonReference* next
    PyObject* held

cdef PythonReference* new_reference(object held) noexcept  # NULL if memory ran out
cdef void release_reference(PythonReference* reference) noexcept nogil
