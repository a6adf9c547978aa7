"""Checked allocation, which can be charged to an account that has a limit."""

from libc.stdint cimport SIZE_MAX, int64_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc


cdef extern from *:
    """
    #ifdef _MSC_VER
    static __declspec(thread) void *fim_own_account;
    #else
    static __thread void *fim_own_account;
    #endif
    static void fim_free_once(size_t n_bytes) {
        void *volatile block = malloc(n_bytes); /* The compiler would otherwise drop both calls. */
        free(block);
    }
    #ifdef __GLIBC__
    #include <malloc.h>
    #define fim_trim_heap() malloc_trim(0)
    #else
    #define fim_trim_heap() ((void)0)
    #endif
    """
    void* own_account "fim_own_account"
    void free_once "fim_free_once"(size_t n_bytes) nogil
    void trim_heap "fim_trim_heap"() nogil

cdef enum:
    HUGE_BYTES = 1 << 20  # from here on, page faults cost more than huge pages waste
    HUGE_PAGE = 2 << 20
    MAPPED_BYTES = 1 << 17  # from here on, a fresh process gets each block from the system

# An account lives until its MemoryAccount is gone and its last block is released.
cdef struct Account:
    int64_t limit
    int64_t used
    int64_t n_holders
    int64_t n_refusals

# This is stored just before each block.
cdef struct Header:
    Account* account  # the one that is charged for the block, or NULL
    int64_t size
    int64_t lead  # how far back the system's block starts
    int64_t padding  # keeps malloc's alignment

cdef int64_t n_live_blocks = 0
cdef int64_t until_failure = 0  # allocations until the one that a test wants to fail, or 0
cdef int64_t has_raised_kept_memory = False


cdef void* current_account() noexcept nogil:
    """The account that this thread's allocations are charged to, or NULL."""
    return own_account


cdef void use_account(void* account) noexcept nogil:
    """A thread that works for another calls this with that thread's account."""
    global own_account
    own_account = account


cdef bint charge(Account* account, int64_t size) noexcept nogil:
    """Returns false, and charges nothing, if the limit would be passed. A negative size is a refund."""
    if account == NULL:
        return True
    cdef int64_t used = atomic_add(&account.used, size) + size
    if size <= 0 or used <= atomic_load(&account.limit):
        return True
    atomic_add(&account.used, -size)
    atomic_add(&account.n_refusals, 1)
    return False


cdef void leave_account(Account* account) noexcept nogil:
    if account != NULL and atomic_release(&account.n_holders):
        free(account)


cdef int64_t granted_bytes(int64_t count, size_t size, Account* account, int64_t size_before) noexcept nogil:
    """Charge for a block that grows from `size_before` bytes. Returns its new size, or 0 if it is refused."""
    if count < 0 or <uint64_t>count > min(1ULL << 54, <uint64_t>SIZE_MAX // 2) // max(size, <size_t>1):
        return 0
    if atomic_load(&until_failure) > 0 and atomic_add(&until_failure, -1) == 1:
        return 0
    cdef int64_t total = max(count * <int64_t>size, 1)
    return total if charge(account, total - size_before) else 0


cdef inline Header* header_of(const void* block) noexcept nogil:
    return <Header*>block - 1


cdef void* finish_block(void* start, Header header, int64_t size_before) noexcept nogil:
    """Write the header into the system's memory at `start`, and return the block that follows it.

    If the system gave no memory, the charge is refunded. `size_before` is 0 for a new block.
    """
    if start == NULL:
        charge(header.account, size_before - header.size)
        return NULL
    if size_before == 0:
        atomic_add(&n_live_blocks, 1)
        if header.account != NULL:
            atomic_add(&header.account.n_holders, 1)
    if header.size >= HUGE_BYTES and header.account == NULL:  # an account cannot afford what huge pages waste
        advise_huge_pages(start, header.lead + header.size)
    header_of(<char*>start + header.lead)[0] = header
    return <char*>start + header.lead


cdef inline void raise_kept_memory() noexcept nogil:
    """glibc keeps free memory up to twice the largest block that was ever freed, and gives the rest back.

    Unless it keeps a few megabytes, each small call can fault its pages in again, which doubles its time.
    """
    if not atomic_load(&has_raised_kept_memory):
        atomic_store(&has_raised_kept_memory, True)
        free_once(HUGE_PAGE)


cdef void* allocate(int64_t count, size_t size) noexcept nogil:
    """A large block is aligned to huge pages, or up to a thousand small ones at its two ends would each take a fault.

    posix_memalign would do that too, but it leaves glibc's heap so fragmented that a stream's memory grows.
    """
    cdef Account* account = <Account*>own_account
    cdef Header header = Header(account, granted_bytes(count, size, account, 0), sizeof(Header), 0)
    if header.size == 0:
        return NULL
    if header.size >= MAPPED_BYTES and account == NULL:  # A memory limit has no room for what glibc would keep.
        raise_kept_memory()
    if header.size < HUGE_BYTES or account != NULL:
        return finish_block(malloc(header.lead + header.size), header, 0)
    header.size = max(header.size, (header.size + HUGE_PAGE // 2) // HUGE_PAGE * HUGE_PAGE)
    cdef void* start = malloc(HUGE_PAGE + header.lead + header.size)
    header.lead += -(<size_t>start + header.lead) % HUGE_PAGE
    return finish_block(start, header, 0)


cdef void* allocate_zeroed(int64_t count, size_t size) noexcept nogil:
    cdef Account* account = <Account*>own_account
    cdef Header header = Header(account, granted_bytes(count, size, account, 0), sizeof(Header), 0)
    if header.size == 0:
        return NULL
    return finish_block(calloc(header.lead + header.size, 1), header, 0)


cdef void* reallocate(void* block, int64_t count, size_t size) noexcept nogil:
    cdef Header header = Header(<Account*>own_account, 0, sizeof(Header), 0)
    cdef void* start = NULL
    if block != NULL:
        header = header_of(block)[0]
        start = <char*>block - header.lead
    cdef int64_t size_before = header.size
    header.size = granted_bytes(count, size, header.account, size_before)
    if header.size == 0:
        return NULL
    return finish_block(realloc(start, header.lead + header.size), header, size_before)


cdef void release(const void* block) noexcept nogil:
    if block == NULL:
        return
    cdef Header header = header_of(block)[0]
    atomic_add(&n_live_blocks, -1)
    charge(header.account, -header.size)
    leave_account(header.account)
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
        leave_account(self.account)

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


def give_back_free_memory():
    """glibc keeps the holes that growing tables leave in its heap, and they count in the size of the process."""
    with nogil:
        trim_heap()


def live_blocks():
    """How many blocks the kernels hold. Tests look for leaks with it."""
    return atomic_load(&n_live_blocks)


def fail_allocation(int64_t nth):
    """Make the nth allocation from now fail (0: none). Returns the allocations that the last call had still to go."""
    cdef int64_t pending = atomic_load(&until_failure)
    atomic_store(&until_failure, nth)
    return max(pending, 0)
