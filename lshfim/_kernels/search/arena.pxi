"""Stack allocation for the search, which would otherwise call malloc at every node."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport allocate, release


cdef extern from *:
    """
    /* Under AddressSanitizer each block gets a chunk of its own, so that an overrun is seen. */
    #ifdef __SANITIZE_ADDRESS__
    #define FIM_CHUNK_BYTES 0
    #else
    #define FIM_CHUNK_BYTES (96 << 10)
    #endif
    """
    const int64_t FIM_CHUNK_BYTES


cdef void release_chunks(Chunk* chunk) noexcept nogil:
    cdef Chunk* following
    while chunk != NULL:
        following = chunk.next
        release(chunk)
        chunk = following


cdef void* take_new_chunk(Arena* arena, int64_t size) noexcept nogil:
    cdef Chunk** link = &arena.first if arena.mark.chunk == NULL else &arena.mark.chunk.next
    cdef int64_t capacity = max(size + (size // 4 if FIM_CHUNK_BYTES else 0), FIM_CHUNK_BYTES)
    cdef Chunk* chunk = link[0]
    cdef Chunk* following = NULL
    if chunk == NULL or chunk.end - <char*>(chunk + 1) < size or FIM_CHUNK_BYTES == 0:
        if chunk != NULL:
            following = chunk.next
            release(chunk)
        link[0] = following
        chunk = <Chunk*>allocate(sizeof(Chunk) + capacity, 1)
        if chunk == NULL:
            return NULL
        chunk.next, chunk.end = following, <char*>(chunk + 1) + capacity
        link[0] = chunk
    arena.mark = Mark(chunk, <char*>(chunk + 1) + size, chunk.end)
    return chunk + 1


cdef void release_arena(Arena* arena) noexcept nogil:
    release_chunks(arena.first)
    memset(arena, 0, sizeof(Arena))
