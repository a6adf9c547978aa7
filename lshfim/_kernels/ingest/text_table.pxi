"""Numbering distinct texts by their bytes. They become Python objects only when they are asked for."""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from lshfim._kernels.base cimport (
    GOLDEN,
    Buffer,
    allocate,
    int64s,
    prefetch,
    release,
    reserve,
    yield_gil_and_check_signals,
)

import numpy as np


# Both read FRONT_BYTES bytes, but only the first `size` affect the answer.
cdef extern from "ingest/short_texts.h" nogil:
    uint64_t front_hash "fim_front_hash"(const void* text, int64_t size)
    bint same_front "fim_same_front"(const void* a, const void* b, int64_t size)

cdef enum:
    FRONT_BYTES = 32  # a text up to this size is hashed and compared with no branch on its size
    NO_CODE = -2  # memory ran out
    LOOKUP_GROUP = 160  # lookups whose cache misses overlap
    CACHED_TEXTS = 1 << 12  # a table with fewer stays in the cache
    FIRST_SLOT_BITS = 8
    STOP_CHECK_TEXTS = 1 << 16
    MOST_QUADRUPLED_BITS = 20  # a larger table only doubles
    ROOMY_SLOTS = 1 << 18  # a smaller table is kept nearly empty, since a second probe is a mispredicted branch
    FRONT_WORDS = FRONT_BYTES // 8
    MAX_DIGITS = 18

# Distinct texts, numbered in order of appearance. All zeros is an empty table.
cdef struct TextTable:
    uint32_t* slots  # the place of an entry, or 0; linear probing
    int shift  # a hash's slot is hash >> shift
    # For each text, one word with its code above its size, and then its bytes. FRONT_BYTES more can always be read.
    Buffer entries
    Buffer places  # of each code's entry

# A text that is not empty, and where its code is to go.
cdef struct TextLookup:
    const uint8_t* text
    int32_t* code
    int32_t size
    bint has_slack  # FRONT_BYTES can be read at `text`


cdef inline const uint64_t* entry_of(const TextTable* table, int64_t code) noexcept nogil:
    return <const uint64_t*>table.entries.data + (<const uint32_t*>table.places.data)[code]


cdef inline const uint8_t* text_at(const TextTable* table, int64_t code, int64_t* size) noexcept nogil:
    size[0] = <uint32_t>entry_of(table, code)[0]
    return <const uint8_t*>(entry_of(table, code) + 1)


cdef inline uint64_t hash_of(const uint8_t* text, int64_t size) noexcept nogil:
    """A hash that reads nothing past the text's end. For a short text it equals front_hash."""
    cdef uint8_t[FRONT_BYTES] padded
    cdef uint64_t mixed = 0
    cdef int64_t at = 0
    if size < FRONT_BYTES:
        memset(padded, 0, FRONT_BYTES)
        memcpy(padded, text, size)
        return front_hash(padded, size)
    while at < size:
        mixed = (mixed ^ mixed >> 29) * GOLDEN
        mixed += front_hash(text + min(at, size - FRONT_BYTES), FRONT_BYTES)
        at += FRONT_BYTES
    return mixed


cdef inline uint32_t* slot_of_text(const TextTable* table, const uint8_t* text, int64_t size,
                                   uint64_t hash) noexcept nogil:
    """The text's slot, or the empty one where it would go."""
    cdef const uint64_t* entry
    cdef uint64_t slot = hash >> table.shift
    while table.slots[slot]:
        entry = <const uint64_t*>table.entries.data + table.slots[slot]
        if <uint32_t>entry[0] == size and memcmp(entry + 1, text, size) == 0:
            break
        slot = (slot + 1) & (~0ULL >> table.shift)
    return table.slots + slot


cdef bint has_free_slots(const TextTable* table) noexcept nogil:
    if table.slots == NULL:
        return False
    cdef int64_t n_slots = 1LL << (64 - table.shift)
    return table.places.length * (8 if n_slots < ROOMY_SLOTS else 2) < n_slots


cdef int next_slot_bits(const TextTable* table) noexcept nogil:
    if table.slots == NULL:
        return FIRST_SLOT_BITS
    cdef int bits = 64 - table.shift
    return bits + 2 if bits + 2 <= MOST_QUADRUPLED_BITS else bits + 1


cdef bint add_slots(TextTable* table) noexcept nogil:
    cdef int shift = 64 - next_slot_bits(table)
    cdef int64_t code, size = 0
    cdef const uint8_t* text
    cdef uint64_t slot
    if not reserve(&table.entries, 1 + FRONT_WORDS, sizeof(uint64_t)):
        return False
    cdef uint32_t* slots = <uint32_t*>allocate(1LL << (64 - shift), sizeof(uint32_t))  # which gets huge pages
    if slots == NULL:
        return False
    memset(slots, 0, sizeof(uint32_t) << (64 - shift))
    if table.slots == NULL:  # an empty slot leads to an entry of size 0, which equals no text
        memset(table.entries.data, 0, (1 + FRONT_WORDS) * sizeof(uint64_t))
        table.entries.length = 1
    release(table.slots)
    table.slots, table.shift = slots, shift
    for code in range(table.places.length):
        text = text_at(table, code, &size)
        slot = (front_hash(text, size) if size <= FRONT_BYTES else hash_of(text, size)) >> shift
        while slots[slot]:
            slot = (slot + 1) & (~0ULL >> shift)
        slots[slot] = (<uint32_t*>table.places.data)[code]
    return True


cdef int32_t find_or_add(TextTable* table, const uint8_t* text, int64_t size, uint64_t hash) noexcept nogil:
    if not has_free_slots(table) and not add_slots(table):
        return NO_CODE
    cdef uint32_t* slot = slot_of_text(table, text, size, hash)
    if slot[0]:
        return <int32_t>((<uint64_t*>table.entries.data)[slot[0]] >> 32)
    cdef int64_t code = table.places.length, place = table.entries.length, n_words = 1 + (size + 7) // 8
    if place + n_words > UINT32_MAX or not reserve(&table.places, 1, sizeof(uint32_t)):
        return NO_CODE
    if not reserve(&table.entries, n_words + FRONT_WORDS, sizeof(uint64_t)):
        return NO_CODE
    cdef uint64_t* entry = <uint64_t*>table.entries.data + place
    entry[0] = <uint64_t>code << 32 | size
    memset(entry + n_words - 1, 0, (1 + FRONT_WORDS) * sizeof(uint64_t))
    memcpy(entry + 1, text, size)
    slot[0] = (<uint32_t*>table.places.data)[code] = <uint32_t>place
    table.places.length += 1
    table.entries.length += n_words
    return <int32_t>code


cdef inline bint is_short(const TextLookup* lookup) noexcept nogil:
    return lookup.size <= FRONT_BYTES and lookup.has_slack


cdef inline uint64_t hash_for(const TextLookup* lookup) noexcept nogil:
    return front_hash(lookup.text, lookup.size) if is_short(lookup) else hash_of(lookup.text, lookup.size)


cdef inline bint resolve(TextTable* table, TextLookup lookup, uint64_t hash) noexcept nogil:
    """Write the text's code. Most texts are short and in their first slot, which one branch finds."""
    cdef const uint64_t* entry = <const uint64_t*>table.entries.data + table.slots[hash >> table.shift]
    if is_short(&lookup) and (<int32_t>entry[0] == lookup.size) & same_front(entry + 1, lookup.text, lookup.size):
        lookup.code[0] = <int32_t>(entry[0] >> 32)
        return True
    lookup.code[0] = find_or_add(table, lookup.text, lookup.size, hash)
    return lookup.code[0] != NO_CODE


cdef bint look_up(TextTable* table, const TextLookup* lookups, int64_t n) noexcept nogil:
    """Number the texts, in order. In a table that outgrows the cache, a group's slots and entries are fetched first.

    Returns false if memory ran out.
    """
    cdef uint64_t[LOOKUP_GROUP] hashes
    cdef int64_t i, size
    if n and table.slots == NULL and not add_slots(table):
        return False
    if table.places.length < CACHED_TEXTS:
        for i in range(n):
            if not resolve(table, lookups[i], hash_for(lookups + i)):
                return False
        return True
    while n > 0:
        size = min(n, <int64_t>LOOKUP_GROUP)
        for i in range(size):
            hashes[i] = hash_for(lookups + i)
            prefetch(table.slots + (hashes[i] >> table.shift))
        for i in range(size):
            prefetch(<const uint64_t*>table.entries.data + table.slots[hashes[i] >> table.shift] + 2)
        for i in range(size):
            if not resolve(table, lookups[i], hashes[i]):
                return False
        lookups += size
        n -= size
    return True


cdef bint copy_texts(TextTable* table, const TextTable* source, int64_t first, int32_t* codes) noexcept nogil:
    """Set codes[i] to the code in `table` of the source's text i, for each i from `first` on.

    Returns false if memory ran out.
    """
    cdef TextLookup[LOOKUP_GROUP] lookups
    cdef int64_t i, n, size = 0
    while first < source.places.length:
        n = min(source.places.length - first, <int64_t>LOOKUP_GROUP)
        for i in range(n):
            lookups[i].text = text_at(source, first + i, &size)
            lookups[i].code, lookups[i].size, lookups[i].has_slack = codes + first + i, <int32_t>size, True
        if not look_up(table, lookups, n):
            return False
        first += n
    return True


cdef void release_table(TextTable* table) noexcept nogil:
    release(table.slots)
    release(table.entries.data)
    release(table.places.data)
    memset(table, 0, sizeof(TextTable))


cdef bint read_integer(const uint8_t* text, int64_t size, int64_t* value) noexcept nogil:
    """Whether the text is an integer as Python prints it, of at most MAX_DIGITS."""
    cdef bint is_negative = size > 0 and text[0] == c'-'
    cdef int64_t at, first = 1 if is_negative else 0, number = 0
    if not 0 < size - first <= MAX_DIGITS or (text[first] == c'0' and size > 1):
        return False
    for at in range(first, size):
        if not c'0' <= text[at] <= c'9':
            return False
        number = 10 * number + text[at] - c'0'
    value[0] = -number if is_negative else number
    return True


cdef class Texts:
    """The distinct cells that a tokenizer has seen, by code. It grows as the tokenizer is fed."""

    cdef TextTable table

    def __dealloc__(self):
        release_table(&self.table)

    def __len__(self):
        return self.table.places.length

    def __getitem__(self, int64_t code):
        cdef int64_t size = 0
        if not 0 <= code < self.table.places.length:
            raise IndexError(code)
        cdef const uint8_t* text = text_at(&self.table, code, &size)
        return PyUnicode_DecodeUTF8(<const char*>text, size, "surrogatepass")

    def tolist(self):
        cdef int64_t code
        texts = []
        for code in range(self.table.places.length):
            texts.append(self[code])
            if (code + 1) % STOP_CHECK_TEXTS == 0:
                yield_gil_and_check_signals()
        return texts

    def find(self, str text not None):
        """The code of a text, or -1."""
        cdef bytes encoded = text.encode(errors="surrogatepass")
        if self.table.slots == NULL:
            return -1
        cdef uint32_t place = slot_of_text(&self.table, encoded, len(encoded), hash_of(encoded, len(encoded)))[0]
        return <int64_t>((<uint64_t*>self.table.entries.data)[place] >> 32) if place else -1

    def integers(self):
        """The texts as an int64 array, or None unless all are plain decimal integers that fit."""
        values = np.empty(self.table.places.length, np.int64)
        cdef int64_t* out = int64s(values, 0)
        cdef const uint8_t* text
        cdef int64_t code, size = 0
        for code in range(self.table.places.length):
            text = text_at(&self.table, code, &size)
            if not read_integer(text, size, out + code):
                return None
        return values
