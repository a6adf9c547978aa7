"""Numbering distinct texts by their bytes. They become Python objects only when they are asked for."""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport INT32_MAX
from libc.string cimport memset, strlen

from lshfim._kernels.base.memory cimport allocate_zeroed, int64s, release, reserve
from lshfim._kernels.base.runtime cimport yield_gil_and_check_signals

import numpy as np


cdef enum:
    FIRST_SLOT_BITS = 8
    ROOMY_SLOTS = 1 << 16  # up to here a table is kept an eighth full, since a second probe is a mispredicted branch
    MAX_DIGITS = 18


cdef inline void place(TextTable* table, int64_t code) noexcept nogil:
    cdef int64_t slot = first_slot(table, <Entry*>table.entries.data + code)
    while table.slots[slot]:
        slot = (slot + 1) & (table.n_slots - 1)
    table.slots[slot] = <uint32_t>(code + 1)


cdef bint double_slots(TextTable* table) noexcept nogil:
    cdef int shift = table.shift - 1 if table.slots != NULL else 64 - FIRST_SLOT_BITS
    cdef uint32_t* slots = <uint32_t*>allocate_zeroed(1LL << (64 - shift), sizeof(uint32_t))
    cdef int64_t code
    if slots == NULL:
        return False
    release(table.slots)
    table.slots, table.shift, table.n_slots = slots, shift, 1LL << (64 - shift)
    for code in range(table.entries.length):
        place(table, code)
    return True


cdef int32_t add_text(TextTable* table, const Entry* entry, const uint8_t* text, int64_t size) noexcept nogil:
    """Add a described text that the table lacks. Returns its code, or NO_CODE."""
    cdef int64_t code = table.entries.length, long_words = 0 if size <= SHORT_TEXT else 1 + (size + 7) // 8
    if code == INT32_MAX - 1 or not reserve(&table.entries, 1, sizeof(Entry)):
        return NO_CODE
    if long_words and not reserve(&table.long_texts, long_words, sizeof(int64_t)):
        return NO_CODE
    if code * (8 if table.n_slots < ROOMY_SLOTS else 2) >= table.n_slots and not double_slots(table):
        return NO_CODE
    cdef Entry* added = <Entry*>table.entries.data + code
    added.words[0], added.words[1], added.long_at = entry.words[0], entry.words[1], -1
    if long_words:
        added.long_at = table.long_texts.length
        (<int64_t*>table.long_texts.data)[added.long_at] = size
        memcpy(<int64_t*>table.long_texts.data + added.long_at + 1, text, size)
        table.long_texts.length += long_words
    table.entries.length += 1
    place(table, code)
    return <int32_t>code


cdef inline const uint8_t* text_at(const TextTable* table, int64_t code, int64_t* size) noexcept nogil:
    cdef const Entry* entry = <const Entry*>table.entries.data + code
    if entry.long_at < 0:
        size[0] = strlen(<const char*>entry.words)
        return <const uint8_t*>entry.words
    size[0] = (<const int64_t*>table.long_texts.data)[entry.long_at]
    return <const uint8_t*>(<const int64_t*>table.long_texts.data + entry.long_at + 1)


cdef int32_t copy_text(TextTable* table, const TextTable* source, int32_t code) noexcept nogil:
    """The code in `table`, new if need be, of a text of `source`; or NO_CODE."""
    cdef const Entry* entry = <const Entry*>source.entries.data + code
    cdef int64_t size = 0
    cdef const uint8_t* text = text_at(source, code, &size)
    cdef int32_t found = find_text(table, entry, text, size)
    return found if found >= 0 else add_text(table, entry, text, size)


cdef void release_table(TextTable* table) noexcept nogil:
    release(table.slots)
    release(table.entries.data)
    release(table.long_texts.data)
    memset(table, 0, sizeof(TextTable))


cdef bint read_integer(const uint8_t* text, int64_t size, int64_t* value) noexcept nogil:
    """Whether the text is an integer as Python prints it, of at most MAX_DIGITS."""
    cdef int64_t at, first = size > 0 and text[0] == c'-', number = 0
    if not 0 < size - first <= MAX_DIGITS or (text[first] == c'0' and size > 1):
        return False
    for at in range(first, size):
        if not c'0' <= text[at] <= c'9':
            return False
        number = 10 * number + text[at] - c'0'
    value[0] = -number if first else number
    return True


cdef class Texts:
    """The distinct cells that a tokenizer has seen, by code. It grows as the tokenizer is fed."""

    def __dealloc__(self):
        release_table(&self.table)

    def __len__(self):
        return self.table.entries.length

    def __getitem__(self, int64_t code):
        cdef int64_t size = 0
        if not 0 <= code < self.table.entries.length:
            raise IndexError(code)
        cdef const uint8_t* text = text_at(&self.table, code, &size)
        return PyUnicode_DecodeUTF8(<const char*>text, size, "surrogatepass")

    def tolist(self):
        cdef int64_t code
        texts = []
        for code in range(self.table.entries.length):
            texts.append(self[code])
            if code % 65536 == 65535:
                yield_gil_and_check_signals()
        return texts

    def find(self, str text not None):
        """The code of a text, or -1."""
        cdef bytes encoded = text.encode(errors="surrogatepass")
        cdef Entry entry
        describe(&entry, encoded, len(encoded), len(encoded))
        return find_text(&self.table, &entry, encoded, len(encoded))

    def integers(self):
        """The texts as an int64 array, or None unless all are plain decimal integers that fit."""
        values = np.empty(self.table.entries.length, np.int64)
        cdef int64_t* out = int64s(values, 0)
        cdef const uint8_t* text
        cdef int64_t code, size = 0
        for code in range(self.table.entries.length):
            text = text_at(&self.table, code, &size)
            if not read_integer(text, size, out + code):
                return None
        return values
