from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


# These return NULL when memory runs out or count * size overflows, and never for a count of zero.
cdef void* allocate(int64_t count, size_t size) noexcept nogil
cdef void* allocate_zeroed(int64_t count, size_t size) noexcept nogil
cdef void* reallocate(void* block, int64_t count, size_t size) noexcept nogil  # on failure the block stays
cdef void release(const void* block) noexcept nogil

# The account that this thread's allocations are charged to, or NULL. A thread that works for another takes that one's.
cdef void* current_account() noexcept nogil
cdef void use_account(void* account) noexcept nogil

# A growing array. All zeros is an empty one; release(buffer.data) frees it.
cdef struct Buffer:
    void* data
    int64_t length
    int64_t capacity

cdef bint grow(Buffer* buffer, int64_t capacity, size_t size) noexcept nogil


cdef inline bint reserve(Buffer* buffer, int64_t extra, size_t size) noexcept nogil:
    """Make room for `extra` more elements; false if memory ran out."""
    return buffer.length + extra < buffer.capacity or grow(buffer, buffer.length + extra + 1, size)


cdef inline void* room_for(Buffer* scratch, int64_t count, size_t size) noexcept nogil:
    """The start of a reusable scratch array of at least `count` elements, or NULL."""
    scratch.length = 0
    return scratch.data if reserve(scratch, count, size) else NULL


# A NumPy array that takes over a block from `allocate`. The block is released even if this raises.
cdef object adopt(void* block, int64_t count, object dtype)
cdef object new_array(int64_t count, object dtype)  # not cleared
cdef object hand_over(Buffer* buffer, object dtype)  # the same for a buffer, which is left empty

# The start of a contiguous, aligned, native NumPy array of at least `count` elements, which the caller keeps alive.
cdef void* address(object array, object dtype, int64_t count) except NULL


cdef inline int32_t* int32s(object array, int64_t count) except NULL:
    return <int32_t*>address(array, "int32", count)


cdef inline int64_t* int64s(object array, int64_t count) except NULL:
    return <int64_t*>address(array, "int64", count)


cdef inline uint8_t* uint8s(object array, int64_t count) except NULL:
    return <uint8_t*>address(array, "uint8", count)


cdef inline uint64_t* uint64s(object array, int64_t count) except NULL:
    return <uint64_t*>address(array, "uint64", count)


cdef inline double* doubles(object array, int64_t count) except NULL:
    return <double*>address(array, "float64", count)
