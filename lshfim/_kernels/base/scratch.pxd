from libc.stdint cimport int64_t


cdef enum:
    MAX_SCRATCH_ARRAYS = 12

cdef struct PlannedArray:
    void* pointer  # the address of the variable that is to point at the array
    int64_t offset
    int64_t n_bytes

# Several arrays in one block, with a copy of them all for each worker. Under AddressSanitizer, the gaps between the
# arrays are poisoned, so that it sees one overrun the next.
#
#     cdef Scratch scratch = new_scratch()
#     plan_array(&scratch, &ranks, n_items, sizeof(int32_t))
#     plan_array(&scratch, &marks, n_words, sizeof(uint64_t))
#     if not allocate_scratch(&scratch, n_workers):
#         return NO_MEMORY
#     own_ranks = <int32_t*>for_worker(&scratch, ranks, worker)
#     release(scratch.block)
cdef struct Scratch:
    char* block  # NULL until it is allocated
    int64_t stride  # the bytes from one worker's arrays to the next one's; -1 if the plan is too large
    int n_arrays
    PlannedArray[MAX_SCRATCH_ARRAYS] arrays

cdef void plan_array(Scratch* scratch, void* pointer, int64_t count, size_t size) noexcept nogil
# These point the planned variables at worker 0's arrays. They return false if memory ran out.
cdef bint allocate_scratch(Scratch* scratch, int64_t n_workers) noexcept nogil
cdef bint allocate_zeroed_scratch(Scratch* scratch, int64_t n_workers) noexcept nogil
# The same in a buffer that serves one plan after another. The buffer owns the block.
cdef bint reuse_for_scratch(Scratch* scratch, int64_t n_workers, Buffer* buffer) noexcept nogil


cdef inline Scratch new_scratch() noexcept nogil:
    cdef Scratch scratch
    scratch.block, scratch.stride, scratch.n_arrays = NULL, 0, 0
    return scratch


cdef inline void* for_worker(const Scratch* scratch, const void* array, int64_t worker) noexcept nogil:
    """A worker's own copy of one of worker 0's arrays."""
    return <char*>array + worker * scratch.stride
