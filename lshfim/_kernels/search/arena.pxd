from libc.stdint cimport int64_t

from lshfim._kernels.base cimport CHECKS_ADDRESSES


cdef struct Chunk:
    Chunk* next
    char* end

cdef struct Mark:
    Chunk* chunk
    char* top
    char* end

# A stack of memory: copy `mark` to remember a height, and assign it back to free all that was taken since.
# All zeros is an empty arena.
cdef struct Arena:
    Mark mark
    Chunk* first

cdef void* take_new_chunk(Arena* arena, int64_t n_bytes) noexcept nogil
cdef void pass_chunks(Arena* giver, Arena* keeper) noexcept nogil
cdef void release_arena(Arena* arena) noexcept nogil


cdef inline int64_t aligned_bytes(int64_t n_bytes) noexcept nogil:
    return (n_bytes + 7) & ~7


cdef inline void* take(Arena* arena, int64_t count, size_t size) noexcept nogil:
    """Memory for one array, aligned to 8 bytes, or NULL.

    Under AddressSanitizer each array gets a chunk of its own, of just its size, so that an overrun is seen.
    """
    cdef int64_t n_bytes = aligned_bytes(count * <int64_t>size)
    if CHECKS_ADDRESSES or n_bytes >= arena.mark.end - arena.mark.top:
        return take_new_chunk(arena, count * <int64_t>size)
    arena.mark.top += n_bytes
    return arena.mark.top - n_bytes


cdef inline void give_back(Arena* arena, void* unused) noexcept nogil:
    """Shorten the array that was taken last, so that it ends at `unused`."""
    arena.mark.top = <char*>unused
