"""Checked allocation, and the passage of blocks to and from NumPy without its C API, so any NumPy version will do."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_FillInfo, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport INT64_MAX, SIZE_MAX
from libc.stdlib cimport calloc, free, malloc, realloc

from lshfim._kernels.base.system cimport advise_huge_pages, atomic_add, atomic_load, atomic_store

import numpy as np


cdef enum:
    HUGE_BYTES = 1 << 20  # from here on, page faults cost more than huge pages waste
    HUGE_PAGE = 2 << 20
    HEADER_BYTES = 16  # before each block. Its last word says how far back the system's block starts.

cdef int64_t live = 0
cdef int64_t until_failure = 0


cdef size_t granted_bytes(int64_t count, size_t size) noexcept nogil:
    """The bytes to ask the system for, or 0 to refuse."""
    if count < 0 or <uint64_t>count > min(<uint64_t>INT64_MAX, <uint64_t>SIZE_MAX // 2) // max(size, <size_t>1):
        return 0
    if atomic_load(&until_failure) > 0 and atomic_add(&until_failure, -1) == 1:
        return 0
    return max(<size_t>count * size, <size_t>1)


cdef inline size_t lead_of(const void* block) noexcept nogil:
    return (<const size_t*>block - 1)[0]


cdef void* registered(void* start, size_t lead, size_t size, bint is_new) noexcept nogil:
    """The block of `size` bytes that lies `lead` bytes into the system's."""
    if start == NULL:
        return NULL
    atomic_add(&live, is_new)
    if size >= HUGE_BYTES:
        advise_huge_pages(start, lead + size)
    (<size_t*>(<char*>start + lead) - 1)[0] = lead
    return <char*>start + lead


cdef void* allocate(int64_t count, size_t size) noexcept nogil:
    """A large block is aligned to huge pages, or up to a thousand small ones at its two ends would each take a fault.

    posix_memalign would do that too, but it leaves glibc's heap so fragmented that a stream's memory grows.
    """
    cdef size_t total = granted_bytes(count, size)
    if total < HUGE_BYTES:
        return registered(malloc(HEADER_BYTES + total), HEADER_BYTES, total, True) if total else NULL
    total = max(total, (total + HUGE_PAGE // 2) // HUGE_PAGE * HUGE_PAGE)
    cdef void* start = malloc(HUGE_PAGE + HEADER_BYTES + total)
    return registered(start, HEADER_BYTES + -(<size_t>start + HEADER_BYTES) % HUGE_PAGE, total, True)


cdef void* allocate_zeroed(int64_t count, size_t size) noexcept nogil:
    cdef size_t total = granted_bytes(count, size)
    return registered(calloc(HEADER_BYTES + total, 1), HEADER_BYTES, total, True) if total else NULL


cdef void* reallocate(void* block, int64_t count, size_t size) noexcept nogil:
    cdef size_t total = granted_bytes(count, size), lead = HEADER_BYTES if block == NULL else lead_of(block)
    if total == 0:
        return NULL
    return registered(realloc(NULL if block == NULL else <char*>block - lead, lead + total), lead, total, block == NULL)


cdef void release(const void* block) noexcept nogil:
    if block != NULL:
        atomic_add(&live, -1)
        free(<char*>block - lead_of(block))


cdef bint grow(Buffer* buffer, int64_t capacity, size_t size) noexcept nogil:
    capacity = max(capacity, buffer.capacity + buffer.capacity // 2, <int64_t>64)
    cdef void* data = reallocate(buffer.data, capacity, size)
    if data == NULL:
        return False
    buffer.data, buffer.capacity = data, capacity
    return True


cdef class Block:
    """Owns the memory behind an adopted array."""

    cdef void* data
    cdef Py_ssize_t size

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.data, self.size, 0, flags)

    def __dealloc__(self):
        release(self.data)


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
    owner.size = count * np.dtype(dtype).itemsize
    return np.frombuffer(owner, dtype)


cdef object new_array(int64_t count, object dtype):
    return adopt(allocate(count, np.dtype(dtype).itemsize), count, dtype)


cdef object hand_over(Buffer* buffer, object dtype):
    cdef Buffer taken = buffer[0]
    buffer[0] = Buffer(NULL, 0, 0)
    return adopt(taken.data, taken.length, dtype)


cdef void* address(object array, object dtype, int64_t count) except NULL:
    cdef Py_buffer view
    if not isinstance(array, np.ndarray) or array.dtype != dtype or array.size < count or not array.flags.aligned:
        raise TypeError(f"a kernel needs an aligned {dtype} array of at least {count} elements")
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    return start if start != NULL else <void*>&live  # an empty array may have no address


def live_blocks():
    """How many blocks the kernels hold. Tests look for leaks with it."""
    return atomic_load(&live)


def fail_allocation(int64_t nth):
    """Make the nth allocation from now fail (0: none). Returns how far off the failure set before still was."""
    cdef int64_t pending = atomic_load(&until_failure)
    atomic_store(&until_failure, nth)
    return max(pending, 0)
