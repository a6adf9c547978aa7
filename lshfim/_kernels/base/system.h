/* Threads, atomics, a clock, bit scans and the sanitizer's poison, the same on POSIX and Windows. */
#ifndef LSHFIM_SYSTEM_H
#define LSHFIM_SYSTEM_H

#include <stddef.h>
#include <stdint.h>

/* The search recurses, and musl and macOS give a new thread well under a megabyte. */
#define FIM_STACK_BYTES (8u << 20)

typedef struct {
    void (*function)(void *);
    void *argument;
} fim_thread_start;

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <process.h>
#include <windows.h>

typedef struct { HANDLE handle; fim_thread_start start; } fim_thread;
typedef DWORD fim_thread_id;
typedef struct { SRWLOCK mutex; CONDITION_VARIABLE changed; } fim_monitor;

static inline unsigned __stdcall fim_thread_main(void *start) {
    ((fim_thread_start *)start)->function(((fim_thread_start *)start)->argument);
    return 0;
}
static inline int fim_thread_create(fim_thread *thread) {
    thread->handle = (HANDLE)_beginthreadex(NULL, FIM_STACK_BYTES, fim_thread_main, &thread->start,
                                            STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return thread->handle != NULL;
}
static inline void fim_thread_join(fim_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}
static inline int fim_count_cores(void) { return (int)GetActiveProcessorCount(ALL_PROCESSOR_GROUPS); }
static inline fim_thread_id fim_this_thread(void) { return GetCurrentThreadId(); }
static inline int64_t fim_process_id(void) { return GetCurrentProcessId(); }
static inline int fim_is_this_thread(fim_thread_id id) { return id == GetCurrentThreadId(); }

static inline void fim_monitor_init(fim_monitor *m) {
    InitializeSRWLock(&m->mutex);
    InitializeConditionVariable(&m->changed);
}
static inline void fim_monitor_destroy(fim_monitor *m) { (void)m; }
static inline void fim_lock(fim_monitor *m) { AcquireSRWLockExclusive(&m->mutex); }
static inline void fim_unlock(fim_monitor *m) { ReleaseSRWLockExclusive(&m->mutex); }
static inline void fim_notify(fim_monitor *m) { WakeAllConditionVariable(&m->changed); }
static inline void fim_wait(fim_monitor *m, int milliseconds, int is_crowded) {
    (void)is_crowded;
    SleepConditionVariableSRW(&m->changed, &m->mutex, (DWORD)milliseconds, 0);
}
static inline double fim_seconds(void) {
    LARGE_INTEGER ticks, ticks_a_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&ticks_a_second);
    return (double)ticks.QuadPart / (double)ticks_a_second.QuadPart;
}
static inline void fim_advise_huge_pages(void *block, size_t bytes) { (void)block; (void)bytes; }

#else
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static inline double fim_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* A waiter first stays awake this long. Waking it would take longer than many a task. */
#define FIM_WAKEFUL_SECONDS 2e-4
#define FIM_ENDING_SECONDS 2e-5 /* A thread that has a core needs less to end. */

/* A wakeful waiter keeps its core: yielding it to a busy stranger, such as a thread that NumPy's BLAS leaves spinning,
   loses milliseconds. But with more threads than cores, the thread that it waits for probably needs that core. */
static inline void fim_pause(int is_crowded) {
    if (is_crowded) sched_yield();
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

#if defined(__GLIBC__) && defined(CPU_COUNT)
/* Linux often queues a new thread behind its busy creator for milliseconds, while another core idles.
   So the thread starts on any other core that it may use, and then gets all of them back. */
typedef struct { cpu_set_t allowed; int is_narrowed; } fim_cores;

static inline void fim_start_elsewhere(pthread_attr_t *attributes, fim_cores *cores) {
    const int here = sched_getcpu();
    cpu_set_t others;
    cores->is_narrowed = 0;
    if (here < 0 || here >= CPU_SETSIZE || sched_getaffinity(0, sizeof others, &others)) return;
    cores->allowed = others;
    CPU_CLR(here, &others);
    cores->is_narrowed = CPU_COUNT(&others) && !pthread_attr_setaffinity_np(attributes, sizeof others, &others);
}
static inline void fim_regain_cores(const fim_cores *cores) {
    if (cores->is_narrowed) sched_setaffinity(0, sizeof cores->allowed, &cores->allowed);
}
static inline void fim_bring_here(pthread_t thread) {
    const int here = sched_getcpu();
    cpu_set_t only;
    if (here < 0 || here >= CPU_SETSIZE) return;
    CPU_ZERO(&only);
    CPU_SET(here, &only);
    pthread_setaffinity_np(thread, sizeof only, &only);
}
static inline int fim_count_cores(void) {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) ? (int)sysconf(_SC_NPROCESSORS_ONLN) : CPU_COUNT(&allowed);
}
#else
typedef struct { int is_narrowed; } fim_cores;
static inline void fim_start_elsewhere(pthread_attr_t *attributes, fim_cores *cores) { (void)attributes; (void)cores; }
static inline void fim_regain_cores(const fim_cores *cores) { (void)cores; }
static inline void fim_bring_here(pthread_t thread) { (void)thread; }
static inline int fim_count_cores(void) { return (int)sysconf(_SC_NPROCESSORS_ONLN); }
#endif

typedef struct {
    pthread_t handle;
    fim_thread_start start;
    fim_cores cores;
    pthread_mutex_t ending; /* While its joiner holds this, a thread that is not done cannot end. */
    int is_done;
} fim_thread;
typedef pthread_t fim_thread_id;
typedef struct { pthread_mutex_t mutex; pthread_cond_t changed; int64_t n_changes; } fim_monitor;

static inline void *fim_thread_main(void *own) {
    fim_thread *thread = (fim_thread *)own;
    fim_regain_cores(&thread->cores);
    thread->start.function(thread->start.argument);
    pthread_mutex_lock(&thread->ending);
    __atomic_store_n(&thread->is_done, 1, __ATOMIC_RELAXED);
    pthread_mutex_unlock(&thread->ending);
    return NULL;
}
static inline int fim_thread_try(fim_thread *thread, int starts_elsewhere) {
    pthread_attr_t attributes;
    int failed;
    if (pthread_attr_init(&attributes)) return 0;
    pthread_attr_setstacksize(&attributes, FIM_STACK_BYTES);
    thread->cores.is_narrowed = 0;
    if (starts_elsewhere) fim_start_elsewhere(&attributes, &thread->cores);
    failed = pthread_create(&thread->handle, &attributes, fim_thread_main, thread);
    pthread_attr_destroy(&attributes);
    return !failed;
}
/* A sandbox may forbid the choice of cores. */
static inline int fim_thread_create(fim_thread *thread) {
    thread->is_done = 0;
    pthread_mutex_init(&thread->ending, NULL);
    if (fim_thread_try(thread, 1) || fim_thread_try(thread, 0)) return 1;
    pthread_mutex_destroy(&thread->ending);
    return 0;
}
/* A thread that is slow to end is probably queued behind a busy stranger for milliseconds, so it gets this core. */
static inline void fim_thread_join(fim_thread *thread) {
    if (thread->cores.is_narrowed) {
        for (const double end = fim_seconds() + FIM_ENDING_SECONDS; fim_seconds() < end; fim_pause(0))
            if (__atomic_load_n(&thread->is_done, __ATOMIC_RELAXED)) break;
        pthread_mutex_lock(&thread->ending);
        if (!thread->is_done) fim_bring_here(thread->handle);
        pthread_mutex_unlock(&thread->ending);
    }
    pthread_join(thread->handle, NULL);
    pthread_mutex_destroy(&thread->ending);
}
static inline fim_thread_id fim_this_thread(void) { return pthread_self(); }
static inline int64_t fim_process_id(void) { return getpid(); }
static inline int fim_is_this_thread(fim_thread_id id) { return pthread_equal(id, pthread_self()); }

static inline void fim_monitor_init(fim_monitor *m) {
    pthread_mutex_init(&m->mutex, NULL);
    pthread_cond_init(&m->changed, NULL);
    m->n_changes = 0;
}
static inline void fim_monitor_destroy(fim_monitor *m) {
    pthread_cond_destroy(&m->changed);
    pthread_mutex_destroy(&m->mutex);
}
static inline void fim_lock(fim_monitor *m) {
    if (!pthread_mutex_trylock(&m->mutex)) return;
    for (const double end = fim_seconds() + FIM_WAKEFUL_SECONDS; fim_seconds() < end; fim_pause(0))
        if (!pthread_mutex_trylock(&m->mutex)) return;
    pthread_mutex_lock(&m->mutex);
}
static inline void fim_unlock(fim_monitor *m) { pthread_mutex_unlock(&m->mutex); }
static inline void fim_notify(fim_monitor *m) {
    __atomic_fetch_add(&m->n_changes, 1, __ATOMIC_RELAXED);
    pthread_cond_broadcast(&m->changed);
}
static inline void fim_wait(fim_monitor *m, int milliseconds, int is_crowded) {
    const int64_t seen = m->n_changes;
    struct timespec until;
    fim_unlock(m);
    for (const double end = fim_seconds() + FIM_WAKEFUL_SECONDS; fim_seconds() < end; fim_pause(is_crowded))
        if (__atomic_load_n(&m->n_changes, __ATOMIC_RELAXED) != seen) break;
    fim_lock(m);
    if (m->n_changes != seen) return;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += milliseconds * 1000000L;
    until.tv_sec += until.tv_nsec / 1000000000L;
    until.tv_nsec %= 1000000000L;
    pthread_cond_timedwait(&m->changed, &m->mutex, &until);
}
static inline void fim_advise_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
    /* The whole mapping, from its first page: advice on a part splits it, and realloc could no longer remap it. */
    size_t into_page = (uintptr_t)block % 4096;
    madvise((void *)((uintptr_t)block - into_page), bytes + into_page, MADV_HUGEPAGE);
#else
    (void)block; (void)bytes;
#endif
}
#endif

/* Returns 0 if the system has no thread to give. */
static inline int fim_thread_run(fim_thread *thread, void (*function)(void *), void *argument) {
    thread->start.function = function;
    thread->start.argument = argument;
    return fim_thread_create(thread);
}

/* The atomics are for counters and flags. But for fim_atomic_release, they order nothing else:
   a monitor or a join hands data over. */
#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
static inline int64_t fim_atomic_load(const int64_t *p) { return *(const volatile int64_t *)p; }
static inline void fim_atomic_store(int64_t *p, int64_t value) { *(volatile int64_t *)p = value; }
static inline int64_t fim_atomic_add(int64_t *p, int64_t step) { return InterlockedExchangeAdd64(p, step); }
static inline int fim_atomic_claim(uint32_t *p, uint32_t value) {
    return InterlockedCompareExchange((volatile long *)p, (long)value, 0) == 0;
}
static inline int fim_atomic_replace(int64_t *p, int64_t expected, int64_t value) {
    return InterlockedCompareExchange64(p, value, expected) == expected;
}
static inline int fim_atomic_release(int64_t *p) { return InterlockedDecrement64(p) == 0; }
static inline int fim_lowest_bit(uint64_t word) { unsigned long i; _BitScanForward64(&i, word); return (int)i; }
static inline int fim_highest_bit(uint64_t word) { unsigned long i; _BitScanReverse64(&i, word); return (int)i; }
static inline uint64_t fim_high_product(uint64_t a, uint64_t b) { return __umulh(a, b); }
#define fim_prefetch(address) PreFetchCacheLine(PF_TEMPORAL_LEVEL_1, address)
#else
static inline int64_t fim_atomic_load(const int64_t *p) { return __atomic_load_n(p, __ATOMIC_RELAXED); }
static inline void fim_atomic_store(int64_t *p, int64_t value) { __atomic_store_n(p, value, __ATOMIC_RELAXED); }
static inline int64_t fim_atomic_add(int64_t *p, int64_t step) { return __atomic_fetch_add(p, step, __ATOMIC_RELAXED); }
static inline int fim_atomic_claim(uint32_t *p, uint32_t value) {
    uint32_t free_slot = 0;
    return __atomic_compare_exchange_n(p, &free_slot, value, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}
static inline int fim_atomic_replace(int64_t *p, int64_t expected, int64_t value) {
    return __atomic_compare_exchange_n(p, &expected, value, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}
static inline int fim_atomic_release(int64_t *p) { return __atomic_sub_fetch(p, 1, __ATOMIC_ACQ_REL) == 0; }
static inline int fim_lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline int fim_highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }
static inline uint64_t fim_high_product(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    return (uint64_t)(__extension__(unsigned __int128)a * b >> 64);
#else
    const uint64_t middle = (a >> 32) * (uint32_t)b + ((uint64_t)(uint32_t)a * (uint32_t)b >> 32);
    return (a >> 32) * (b >> 32) + (middle >> 32) + (((b >> 32) * (uint32_t)a + (uint32_t)middle) >> 32);
#endif
}
#define fim_prefetch(address) __builtin_prefetch(address)
#endif

/* It needs no instruction that a CPU may lack. */
static inline int fim_count_bits(uint64_t x) {
    x -= (x >> 1) & 0x5555555555555555u;
    x = (x & 0x3333333333333333u) + ((x >> 2) & 0x3333333333333333u);
    return (int)((((x + (x >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u) >> 56);
}

/* gcc and clang announce AddressSanitizer in different ways. It reports any access to poisoned bytes. */
#if defined(__SANITIZE_ADDRESS__)
#define FIM_CHECKS_ADDRESSES 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define FIM_CHECKS_ADDRESSES 1
#endif
#endif

#ifdef FIM_CHECKS_ADDRESSES
#include <sanitizer/asan_interface.h>
#define fim_poison __asan_poison_memory_region
#define fim_unpoison __asan_unpoison_memory_region
#else
#define FIM_CHECKS_ADDRESSES 0
#define fim_poison(start, n_bytes) ((void)(start), (void)(n_bytes))
#define fim_unpoison fim_poison
#endif

#endif
