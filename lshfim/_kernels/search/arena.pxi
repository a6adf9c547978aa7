"""Stack allocation for the search, which would otherwise call malloc at every node."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport CHECKS_ADDRESSES, allocate, release


cdef enum:
    CHUNK_BYTES = 96 << 10


cdef Chunk* new_chunk(int64_t n_bytes, Chunk* following) noexcept nogil:
    """It has some room to spare, so that it can be used again for an array that is a little larger."""
    cdef int64_t capacity = n_bytes if CHECKS_ADDRESSES else max(n_bytes + n_bytes // 4, <int64_t>CHUNK_BYTES)
    cdef Chunk* chunk = <Chunk*>allocate(sizeof(Chunk) + capacity, 1)
    if chunk != NULL:
        chunk.next, chunk.end = following, <char*>(chunk + 1) + capacity
    return chunk


cdef void* take_new_chunk(Arena* arena, int64_t n_bytes) noexcept nogil:
    """Move on to the next chunk. One that is left from before is used again if it is large enough."""
    cdef Chunk** link = &arena.first if arena.mark.chunk == NULL else &arena.mark.chunk.next
    cdef Chunk* chunk = link[0]
    if not CHECKS_ADDRESSES:
        n_bytes = aligned_bytes(n_bytes)
    if chunk == NULL or CHECKS_ADDRESSES or chunk.end - <char*>(chunk + 1) < n_bytes:
        if chunk != NULL:
            link[0] = chunk.next
            release(chunk)
        chunk = new_chunk(n_bytes, link[0])
        if chunk == NULL:
            return NULL
        link[0] = chunk
    arena.mark = Mark(chunk, <char*>(chunk + 1) + n_bytes, chunk.end)
    return chunk + 1


cdef void pass_chunks(Arena* giver, Arena* keeper) noexcept nogil:
    """Let what one arena holds live until another is released. The keeper must never be taken from."""
    cdef Chunk** link = &giver.first
    while link[0] != NULL:
        link = &link[0].next
    link[0] = keeper.first
    keeper.first = giver.first
    memset(giver, 0, sizeof(Arena))


cdef void release_arena(Arena* arena) noexcept nogil:
    cdef Chunk* chunk
    while arena.first != NULL:
        chunk = arena.first
        arena.first = chunk.next
        release(chunk)
    memset(arena, 0, sizeof(Arena))
