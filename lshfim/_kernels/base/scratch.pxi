"""Carving named arrays from one block, in a way that AddressSanitizer can check."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef enum:
    ARRAY_ALIGNMENT = 16
    POISONED_GAP = 64  # bytes after each array, under AddressSanitizer only
    WORKER_GAP = 128  # bytes that keep two threads off one cache line, and off the one that is fetched with it

cdef int64_t MAX_ARRAY_BYTES = 1LL << 54  # far beyond any memory, and far below overflow


cdef void plan_array(Scratch* scratch, void* pointer, int64_t count, size_t size) noexcept nogil:
    """Add an array of `count` elements. `pointer` is the address of the variable that is to point at it."""
    cdef bint fits = 0 <= count <= MAX_ARRAY_BYTES // <int64_t>size and scratch.n_arrays < MAX_SCRATCH_ARRAYS
    if not fits or scratch.stride < 0:
        scratch.stride = -1
        return
    cdef int64_t n_bytes = count * <int64_t>size
    scratch.arrays[scratch.n_arrays] = PlannedArray(pointer, scratch.stride, n_bytes)
    scratch.n_arrays += 1
    scratch.stride += ceil_div(n_bytes, ARRAY_ALIGNMENT) * ARRAY_ALIGNMENT
    if CHECKS_ADDRESSES:
        scratch.stride += POISONED_GAP


cdef int64_t finish_plan(Scratch* scratch, int64_t n_workers) noexcept nogil:
    """Returns the size of the block in bytes, or -1 if it is too large."""
    if scratch.stride < 0:
        return -1
    if n_workers > 1:
        scratch.stride += WORKER_GAP
    if scratch.stride > MAX_ARRAY_BYTES // max(n_workers, 1):
        return -1
    return n_workers * scratch.stride


cdef bint place_arrays(Scratch* scratch, int64_t n_workers, void* block) noexcept nogil:
    """Point the planned variables into the block. Returns false if it is NULL."""
    cdef const PlannedArray* array
    cdef char* start
    cdef int64_t worker, i
    if block == NULL:
        return False
    scratch.block = <char*>block
    poison(block, n_workers * scratch.stride)
    for i in range(scratch.n_arrays):
        array = &scratch.arrays[i]
        start = scratch.block + array.offset
        memcpy(array.pointer, &start, sizeof(start))  # an assignment would break C's rule on aliasing
        for worker in range(n_workers):
            unpoison(for_worker(scratch, start, worker), array.n_bytes)
    return True


cdef bint allocate_scratch(Scratch* scratch, int64_t n_workers) noexcept nogil:
    cdef int64_t n_bytes = finish_plan(scratch, n_workers)
    return n_bytes >= 0 and place_arrays(scratch, n_workers, allocate(n_bytes, 1))


cdef bint allocate_zeroed_scratch(Scratch* scratch, int64_t n_workers) noexcept nogil:
    cdef int64_t n_bytes = finish_plan(scratch, n_workers)
    return n_bytes >= 0 and place_arrays(scratch, n_workers, allocate_zeroed(n_bytes, 1))


cdef bint reuse_for_scratch(Scratch* scratch, int64_t n_workers, Buffer* buffer) noexcept nogil:
    cdef int64_t n_bytes = finish_plan(scratch, n_workers)
    return n_bytes >= 0 and place_arrays(scratch, n_workers, room_for(buffer, n_bytes, 1))


def touch_scratch(int64_t n_bytes, int64_t at):
    """Write to byte `at` of a scratch array that another follows. Tests check with it that an overrun is seen."""
    cdef char* first = NULL
    cdef char* second = NULL
    cdef Scratch scratch = new_scratch()
    if not 0 <= at < 2 * n_bytes:
        raise ValueError("the byte is outside the block")
    plan_array(&scratch, &first, n_bytes, 1)
    plan_array(&scratch, &second, n_bytes, 1)
    if not allocate_scratch(&scratch, 1):
        raise MemoryError
    first[at] = 1
    release(scratch.block)
