from libc.stdint cimport int64_t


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

cdef void* take_new_chunk(Arena* arena, int64_t size) noexcept nogil
cdef void release_arena(Arena* arena) noexcept nogil


cdef inline void* take(Arena* arena, int64_t count, size_t size) noexcept nogil:
    """Memory for `count` elements, aligned to 8 bytes, or NULL."""
    cdef int64_t total = (count * <int64_t>size + 7) & ~7
    if total >= arena.mark.end - arena.mark.top:
        return take_new_chunk(arena, total)
    arena.mark.top += total
    return arena.mark.top - total


cdef inline void give_back(Arena* arena, void* unused) noexcept nogil:
    """Shorten the block taken last, so that it ends at `unused`."""
    arena.mark.top = <char*>unused
