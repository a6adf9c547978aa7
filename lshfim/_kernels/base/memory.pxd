from libc.stdint cimport int64_t


cdef enum:
    CACHE_LINE = 64  # bytes. Threads slow each other down if they write to the same line.
    LINE_WORDS = CACHE_LINE // 8

# These return NULL when memory runs out or count * size overflows, and never for a count of zero.
cdef void* allocate(int64_t count, size_t size) noexcept nogil
cdef void* allocate_zeroed(int64_t count, size_t size) noexcept nogil
cdef void* reallocate(void* block, int64_t count, size_t size) noexcept nogil  # on failure the block stays
cdef void release(const void* block) noexcept nogil

cdef void* current_account() noexcept nogil  # NULL unless there is a memory limit

# A growing array. All zeros is an empty one; release(buffer.data) frees it.
cdef struct Buffer:
    void* data
    int64_t length
    int64_t capacity

cdef bint grow(Buffer* buffer, int64_t capacity, size_t size) noexcept nogil


cdef inline bint reserve(Buffer* buffer, int64_t extra, size_t size) noexcept nogil:
    """Make room for `extra` more elements; false if memory ran out."""
    return buffer.length + extra < buffer.capacity or grow(buffer, buffer.length + extra + 1, size)


cdef inline void* room_for(Buffer* buffer, int64_t count, size_t size) noexcept nogil:
    """Empty the buffer, and make room for `count` elements. Returns their start, or NULL if memory ran out."""
    buffer.length = 0
    return buffer.data if reserve(buffer, count, size) else NULL
