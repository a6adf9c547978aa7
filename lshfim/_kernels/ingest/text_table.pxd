from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from lshfim._kernels.base cimport Buffer


# Both read FRONT_BYTES, and look at the first `size`.
cdef extern from "ingest/short_texts.h" nogil:
    uint64_t front_hash "fim_front_hash"(const void* text, int64_t size)
    bint same_front "fim_same_front"(const void* a, const void* b, int64_t size)

# Distinct texts, numbered in order of appearance. All zeros is an empty table.
cdef struct TextTable:
    uint32_t* slots  # the place of a record, or 0; linear probing
    int shift
    Buffer records  # in words: a text's code above its size, then its bytes. FRONT_BYTES more can always be read.
    Buffer places  # of each code's record

# A text that is not empty, and where its code is to go.
cdef struct Lookup:
    const uint8_t* text
    int32_t* code
    int32_t size
    bint has_slack  # FRONT_BYTES can be read at `text`

cdef enum:
    FRONT_BYTES = 32  # a text up to this size is hashed and compared with no branch on its size

# These return false if memory ran out.
cdef bint look_up(TextTable* table, const Lookup* lookups, int64_t n) noexcept nogil
cdef bint copy_texts(TextTable* table, const TextTable* source, int64_t first, int32_t* codes) noexcept nogil
cdef void release_table(TextTable* table) noexcept nogil


cdef class Texts:
    cdef TextTable table
