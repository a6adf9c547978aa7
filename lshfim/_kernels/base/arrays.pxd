from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


# These make NumPy arrays. adopt takes over a block from `allocate`, and releases it even if it raises.
cdef object adopt(void* block, int64_t count, object dtype)
cdef object new_array(int64_t count, object dtype)  # not cleared
cdef object hand_over(Buffer* buffer, object dtype)  # adopts a buffer's data, and leaves the buffer empty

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
