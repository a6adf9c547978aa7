from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy


cdef extern from "base/system.h" nogil:
    ctypedef struct Thread "fim_thread":
        pass
    ctypedef struct ThreadId "fim_thread_id":
        pass
    bint thread_run "fim_thread_run"(Thread* thread, void (*function)(void*) noexcept nogil, void* argument)
    void thread_join "fim_thread_join"(Thread* thread)
    int count_cores "fim_count_cores"()  # that the process may run on
    ThreadId this_thread "fim_this_thread"()
    int64_t process_id "fim_process_id"()
    bint is_this_thread "fim_is_this_thread"(ThreadId thread)

    # A mutex with one condition variable.
    ctypedef struct Monitor "fim_monitor":
        pass
    void monitor_init "fim_monitor_init"(Monitor* monitor)
    void monitor_destroy "fim_monitor_destroy"(Monitor* monitor)
    void lock "fim_lock"(Monitor* monitor)
    void unlock "fim_unlock"(Monitor* monitor)
    void notify "fim_notify"(Monitor* monitor)
    void wait "fim_wait"(Monitor* monitor, int milliseconds, bint is_crowded)  # as in Control

    int64_t atomic_load "fim_atomic_load"(const int64_t* place)
    void atomic_store "fim_atomic_store"(int64_t* place, int64_t value)
    int64_t atomic_add "fim_atomic_add"(int64_t* place, int64_t step)  # returns the value before
    bint atomic_replace "fim_atomic_replace"(int64_t* place, int64_t expected, int64_t value)
    bint atomic_claim "fim_atomic_claim"(uint32_t* place, uint32_t value)  # writes the value if the place has 0
    bint atomic_release "fim_atomic_release"(int64_t* n_holders)  # true for the last, which may then free

    double seconds "fim_seconds"()
    void advise_huge_pages "fim_advise_huge_pages"(void* block, size_t size)
    int lowest_bit "fim_lowest_bit"(uint64_t nonzero)
    int highest_bit "fim_highest_bit"(uint64_t nonzero)
    int count_bits "fim_count_bits"(uint64_t word)
    uint64_t high_product "fim_high_product"(uint64_t a, uint64_t b)  # a * b >> 64
    void prefetch "fim_prefetch"(const void* address)

    const bint CHECKS_ADDRESSES "FIM_CHECKS_ADDRESSES"  # whether this is a build with AddressSanitizer
    void poison "fim_poison"(const void* start, size_t n_bytes)
    void unpoison "fim_unpoison"(const void* start, size_t n_bytes)


cdef inline double atomic_load_double(const int64_t* place) noexcept nogil:
    """The place holds the double's bits."""
    cdef int64_t bits = atomic_load(place)
    cdef double value = 0
    memcpy(&value, &bits, sizeof(double))
    return value


cdef inline void atomic_store_double(int64_t* place, double value) noexcept nogil:
    cdef int64_t bits = 0
    memcpy(&bits, &value, sizeof(double))
    atomic_store(place, bits)
