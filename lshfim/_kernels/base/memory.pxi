"""Checked allocation, and the passage of blocks to and from NumPy without its C API, so any NumPy version will do."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_FillInfo, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport SIZE_MAX
from libc.stdlib cimport calloc, free, malloc, realloc

import numpy as np


cdef extern from *:
    """
    #ifdef _MSC_VER
    static __declspec(thread) void *fim_own_account;
    #else
    static __thread void *fim_own_account;
    #endif
    """
    void* own_account "fim_own_account"

cdef enum:
    HUGE_BYTES = 1 << 20  # from here on, page faults cost more than huge pages waste
    HUGE_PAGE = 2 << 20

# It lives until its owner has closed it and its last block is released.
cdef struct Account:
    int64_t limit
    int64_t used
    int64_t n_holders
    int64_t n_refusals

# Before each block.
cdef struct Header:
    Account* account  # that is charged for it, or NULL
    int64_t size
    int64_t lead  # how far back the system's block starts
    int64_t padding  # keeps malloc's alignment

cdef int64_t live = 0
cdef int64_t until_failure = 0


cdef void* current_account() noexcept nogil:
    return own_account


cdef void use_account(void* account) noexcept nogil:
    global own_account
    own_account = account


cdef bint charge(Account* account, int64_t size) noexcept nogil:
    if account == NULL or atomic_add(&account.used, size) + size <= atomic_load(&account.limit) or size <= 0:
        return True
    atomic_add(&account.used, -size)
    atomic_add(&account.n_refusals, 1)
    return False


cdef void let_go(Account* account) noexcept nogil:
    if account != NULL and atomic_release(&account.n_holders):
        free(account)


cdef int64_t granted_bytes(int64_t count, size_t size, Account* account, int64_t size_before) noexcept nogil:
    """The bytes to ask the system for, which are then charged; or 0 to refuse."""
    if count < 0 or <uint64_t>count > min(1ULL << 54, <uint64_t>SIZE_MAX // 2) // max(size, <size_t>1):
        return 0
    if atomic_load(&until_failure) > 0 and atomic_add(&until_failure, -1) == 1:
        return 0
    cdef int64_t total = max(count * <int64_t>size, 1)
    return total if charge(account, total - size_before) else 0


cdef inline Header* header_of(const void* block) noexcept nogil:
    return <Header*>block - 1


cdef void* placed(void* start, Header header, int64_t size_before) noexcept nogil:
    """The block that `header` describes, within the system's at `start`. It is new if it had no size before."""
    if start == NULL:
        charge(header.account, size_before - header.size)
        return NULL
    if size_before == 0:
        atomic_add(&live, 1)
        if header.account != NULL:
            atomic_add(&header.account.n_holders, 1)
    if header.size >= HUGE_BYTES and header.account == NULL:  # an account cannot afford what huge pages waste
        advise_huge_pages(start, header.lead + header.size)
    header_of(<char*>start + header.lead)[0] = header
    return <char*>start + header.lead


cdef void* allocate(int64_t count, size_t size) noexcept nogil:
    """A large block is aligned to huge pages, or up to a thousand small ones at its two ends would each take a fault.

    posix_memalign would do that too, but it leaves glibc's heap so fragmented that a stream's memory grows.
    """
    cdef Account* account = <Account*>own_account
    cdef Header header = Header(account, granted_bytes(count, size, account, 0), sizeof(Header), 0)
    if header.size < HUGE_BYTES or account != NULL:
        return placed(malloc(header.lead + header.size), header, 0) if header.size else NULL
    header.size = max(header.size, (header.size + HUGE_PAGE // 2) // HUGE_PAGE * HUGE_PAGE)
    cdef void* start = malloc(HUGE_PAGE + header.lead + header.size)
    header.lead += -(<size_t>start + header.lead) % HUGE_PAGE
    return placed(start, header, 0)


cdef void* allocate_zeroed(int64_t count, size_t size) noexcept nogil:
    cdef Account* account = <Account*>own_account
    cdef Header header = Header(account, granted_bytes(count, size, account, 0), sizeof(Header), 0)
    return placed(calloc(header.lead + header.size, 1), header, 0) if header.size else NULL


cdef void* reallocate(void* block, int64_t count, size_t size) noexcept nogil:
    cdef Header header = Header(<Account*>own_account, 0, sizeof(Header), 0)
    cdef void* start = NULL
    if block != NULL:
        header = header_of(block)[0]
        start = <char*>block - header.lead
    cdef int64_t size_before = header.size
    header.size = granted_bytes(count, size, header.account, size_before)
    return placed(realloc(start, header.lead + header.size), header, size_before) if header.size else NULL


cdef void release(const void* block) noexcept nogil:
    if block == NULL:
        return
    cdef Header header = header_of(block)[0]
    atomic_add(&live, -1)
    charge(header.account, -header.size)
    let_go(header.account)
    free(<char*>block - header.lead)


cdef class MemoryAccount:
    """Within its `with`, what kernels allocate for this thread may total `limit` bytes. None lifts an outer limit."""

    cdef Account* account
    cdef void* outer

    def __cinit__(self, limit):
        if limit is not None:
            self.account = <Account*>calloc(1, sizeof(Account))
            if self.account == NULL:
                raise MemoryError
            self.account.n_holders = 1
            self.set_limit(limit)

    def __dealloc__(self):
        let_go(self.account)

    def __enter__(self):
        self.outer = own_account
        use_account(self.account)
        return self

    def __exit__(self, *exception):
        use_account(self.outer)

    def set_limit(self, int64_t limit):
        if self.account != NULL:
            atomic_store(&self.account.limit, limit)

    @property
    def has_refused(self):
        return self.account != NULL and atomic_load(&self.account.n_refusals) > 0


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


cdef dict DTYPES = {name: np.dtype(name) for name in ("int32", "int64", "uint8", "uint64", "float64")}
cdef object NDARRAY = np.ndarray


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
    return start if start != NULL else <void*>&live  # an empty array may have no address


def live_blocks():
    """How many blocks the kernels hold. Tests look for leaks with it."""
    return atomic_load(&live)


def fail_allocation(int64_t nth):
    """Make the nth allocation from now fail (0: none). Returns how far off the failure set before still was."""
    cdef int64_t pending = atomic_load(&until_failure)
    atomic_store(&until_failure, nth)
    return max(pending, 0)
