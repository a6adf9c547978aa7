"""Passing memory to and from NumPy arrays. NumPy's C API is not used, so any NumPy version will do."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_FillInfo, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t

import numpy as np


cdef dict DTYPES = {name: np.dtype(name) for name in ("int32", "int64", "uint8", "uint64", "float64")}
cdef dict DESCRIBED = {}
cdef object NDARRAY = np.ndarray, from_buffer = np.frombuffer
cdef int64_t no_elements  # its address stands for that of an empty array, which may have none


cdef class Block:
    """Owns the memory behind an adopted array."""

    cdef void* data
    cdef Py_ssize_t size

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.data, self.size, 0, flags)

    def __dealloc__(self):
        release(self.data)


cdef tuple described(object dtype):
    """The dtype that this names, and its size. NumPy takes longer to find those than a small array takes to make."""
    known = DESCRIBED.get(dtype)
    if known is None:
        known = DESCRIBED[dtype] = np.dtype(dtype), np.dtype(dtype).itemsize
    return known


cdef object adopt(void* block, int64_t count, object dtype):
    cdef Block owner
    try:
        owner = Block.__new__(Block)
    except MemoryError:
        release(block)
        raise
    owner.data = block
    if count == 0:
        return np.empty(0, dtype)
    if block == NULL:
        raise MemoryError
    kind, size = described(dtype)
    owner.size = count * <int64_t>size
    return from_buffer(owner, kind)


cdef object new_array(int64_t count, object dtype):
    return adopt(allocate(count, described(dtype)[1]), count, dtype)


cdef object hand_over(Buffer* buffer, object dtype):
    cdef Buffer taken = buffer[0]
    buffer[0] = Buffer(NULL, 0, 0)
    return adopt(taken.data, taken.length, dtype)


cdef void* address(object array, object dtype, int64_t count) except NULL:
    """Small jobs spend much of their time here, so the common case compares the dtype by identity."""
    cdef Py_buffer view
    cdef bint fits = isinstance(array, NDARRAY) and (array.dtype is DTYPES.get(dtype) or array.dtype == dtype)
    cdef void* start = NULL
    if fits:
        PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
        start = view.buf
        fits = view.len >= count * view.itemsize and (view.len == 0 or <size_t>start % view.itemsize == 0)
        PyBuffer_Release(&view)
    if not fits:
        raise TypeError(f"a kernel needs an aligned {dtype} array of at least {count} elements")
    return start if start != NULL else <void*>&no_elements
