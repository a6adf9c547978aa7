"""Access to the bytes of a Python object. Cython's typed memoryviews would add 25,000 lines of C for the same."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t


@cython.final
cdef class HeldBytes:
    """While this object lives, the bytes' owner can neither move nor free them."""

    cdef Py_buffer view
    cdef uint8_t* data
    cdef int64_t size

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef HeldBytes hold_bytes(source, bint writable=False):
    """It raises unless `source` is one contiguous run of bytes. Keep the result in a variable while they are in use."""
    cdef HeldBytes held = HeldBytes.__new__(HeldBytes)
    PyObject_GetBuffer(source, &held.view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if writable else 0))
    if held.view.ndim != 1 or held.view.itemsize != 1:
        raise ValueError("the text must be a flat buffer of bytes")
    held.data, held.size = <uint8_t*>held.view.buf, held.view.len
    return held


cdef HeldBytes hold_lines(source):
    """The same for one or more lines. The scanners rely on the last line feed to stop them."""
    cdef HeldBytes held = hold_bytes(source)
    if held.size == 0 or held.data[held.size - 1] != c'\n':
        raise ValueError("the text must end with a line feed")
    return held
