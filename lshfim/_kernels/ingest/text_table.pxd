from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from lshfim._kernels.base.memory cimport Buffer


cdef extern from *:
    """
    /* From byte 16 - n on, this is a mask that keeps the first n of 16 bytes. */
    static const unsigned char fim_front_mask[32] = {
        255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255};
    """
    const uint8_t* fim_front_mask

cdef enum:
    SHORT_TEXT = 15
    NO_CODE = -2  # memory ran out

# A short text is its two words, padded with zeros. A longer one has its start, a hash of the rest that no short text
# can have, and its size and bytes at `long_at`.
cdef struct Entry:
    uint64_t words[2]
    int64_t long_at

# Distinct texts with no NUL byte, numbered in order of appearance. All zeros is an empty table.
cdef struct TextTable:
    uint32_t* slots  # a code plus one; linear probing
    int64_t n_slots
    int shift
    Buffer entries
    Buffer long_texts

cdef int32_t add_text(TextTable* table, const Entry* entry, const uint8_t* text, int64_t size) noexcept nogil
cdef int32_t copy_text(TextTable* table, const TextTable* source, int32_t code) noexcept nogil
cdef void release_table(TextTable* table) noexcept nogil


cdef class Texts:
    cdef TextTable table


cdef inline void describe(Entry* entry, const uint8_t* text, int64_t size, int64_t readable) noexcept nogil:
    """`readable` bytes at `text` may be read, which is at least `size`."""
    cdef uint64_t[2] mask
    cdef uint64_t word, rest
    cdef int64_t at = 8
    if size > SHORT_TEXT:
        rest = size
        while at < size:
            memcpy(&word, text + min(at, size - 8), 8)
            rest = (rest ^ word) * 0x9e3779b97f4a7c15ULL
            rest ^= rest >> 29
            at += 8
        memcpy(entry.words, text, 8)
        entry.words[1] = rest | 0x0100000000000001ULL
    elif readable >= 16:
        memcpy(entry.words, text, 16)
        memcpy(mask, fim_front_mask + 16 - size, 16)
        entry.words[0] &= mask[0]
        entry.words[1] &= mask[1]
    else:
        entry.words[0] = entry.words[1] = 0
        memcpy(entry.words, text, size)


cdef inline int64_t first_slot(const TextTable* table, const Entry* entry) noexcept nogil:
    cdef uint64_t mixed = entry.words[0] * 0xbf58476d1ce4e5b9ULL + entry.words[1] * 0x94d049bb133111ebULL
    return (mixed ^ mixed >> 32) * 0x9e3779b97f4a7c15ULL >> table.shift


cdef inline int32_t find_text(const TextTable* table, const Entry* entry, const uint8_t* text,
                              int64_t size) noexcept nogil:
    """The code of a described text, or -1."""
    cdef const Entry* known
    cdef const int64_t* stored
    cdef int64_t slot
    if table.slots == NULL:
        return -1
    slot = first_slot(table, entry)
    while table.slots[slot]:
        known = <const Entry*>table.entries.data + table.slots[slot] - 1
        if (known.words[0] ^ entry.words[0]) | (known.words[1] ^ entry.words[1]) == 0:
            if size <= SHORT_TEXT:
                return table.slots[slot] - 1
            stored = <const int64_t*>table.long_texts.data + known.long_at
            if stored[0] == size and memcmp(stored + 1, text, size) == 0:
                return table.slots[slot] - 1
        slot = (slot + 1) & (table.n_slots - 1)
    return -1


cdef inline int32_t code_of(TextTable* table, const uint8_t* text, int64_t size, int64_t readable) noexcept nogil:
    """The code of a text, new if need be, or NO_CODE."""
    cdef Entry entry
    describe(&entry, text, size, readable)
    cdef int32_t code = find_text(table, &entry, text, size)
    return code if code >= 0 else add_text(table, &entry, text, size)
