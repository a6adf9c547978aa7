"""What the three LSH families share.

A family's tables are used a round at a time. For each round it reads just the transactions that those tables look
at into a small bit matrix, the sketch. An itemset's bits there are the AND of its items'.
"""

from libc.string cimport memset

from lshfim._kernels.bitmatrix cimport column_of_item, fill_matrix, spread_stride
from lshfim._kernels.database cimport ids_below
from lshfim._kernels.memory cimport int32s, release, room_for, uint64s
from lshfim._kernels.padding cimport lightness, padded_length, side_of
from lshfim._kernels.runtime cimport BAD_INPUT, NO_MEMORY, Run, ceil_div

import numpy as np

from lshfim._kernels.bitmatrix import number_columns


cdef class Family:
    """Hash functions over the padded vectors of itemsets made of `items`, whose counts are at most `heaviest`."""

    def __cinit__(self, Database database not None, items, int64_t heaviest, uint64_t seed, *parameters):
        if not 1 <= heaviest <= database.rows.n_rows:
            raise ValueError("the largest count must be between 1 and the number of rows")
        self.database, self.column_of = database, number_columns(items, database.rows.n_items)
        self.padding, self.seed, self.group = Padding(database.rows.n_rows, heaviest), seed, 1
        self.sketch = Matrix(NULL, 0, len(items), int32s(self.column_of, 0))

    def __dealloc__(self):
        release(self.picks.data)
        release(self.sketch_bits.data)

    cdef Status prepare(self, Control* control) noexcept nogil:
        """Draw the round's positions and read the sketch. Each family has its own."""
        return BAD_INPUT

    cdef int64_t hash_member(self, const Member* member, uint64_t* scratch) noexcept nogil:
        """Write the member's keys, and return the transactions examined. Each family has its own."""
        return 0

    cdef Status begin_round(self, int64_t first_table, int64_t n_tables, Control* control) noexcept nogil:
        self.first_table, self.round_tables = first_table, n_tables
        return self.prepare(control)

    cdef int32_t* blank_picks(self, int64_t n_bits) noexcept nogil:
        """The list of the sketch's rows, all -1 for now, or NULL."""
        self.scratch_words = self.sketch_words = ceil_div(n_bits, 64)
        if room_for(&self.picks, self.sketch_words * 64, sizeof(int32_t)) == NULL:
            return NULL
        return <int32_t*>memset(self.picks.data, 0xff, self.sketch_words * 64 * sizeof(int32_t))

    cdef Status read_sketch(self, Control* control) noexcept nogil:
        self.sketch.stride = spread_stride(self.sketch_words)
        self.sketch.bits = <uint64_t*>room_for(
            &self.sketch_bits, self.sketch.n_columns * self.sketch.stride, sizeof(uint64_t)
        )
        if self.sketch.bits == NULL:
            return NO_MEMORY
        return fill_matrix(&self.sketch, &self.database.rows, <int32_t*>self.picks.data, self.sketch_words * 64, control)

    cdef const uint64_t* sketch_of(self, const Member* member, uint64_t* scratch) noexcept nogil:
        """The member's bits, which may use the first sketch_words of the scratch."""
        cdef const uint64_t* bits = column_of_item(&self.sketch, member.items[0])
        cdef const uint64_t* column
        cdef int64_t i, word, words = self.sketch_words
        for i in range(1, member.size):
            column = column_of_item(&self.sketch, member.items[i])
            for word in range(words):
                scratch[word] = bits[word] & column[word]
            bits = scratch
        return bits

    cdef bint padded_bit(self, const Member* member, int64_t position, int side) noexcept nogil:
        """One bit of the padded vector, straight from the database."""
        cdef int64_t i, at, held = 0
        if position >= self.padding.n_rows:
            return side_of(self.padding, position) == side and member.count < lightness(self.padding, position)
        for i in range(member.size):
            for at in range(self.database.rows.indptr[position], self.database.rows.indptr[position + 1]):
                held += self.database.rows.indices[at] == member.items[i]
            if held <= i:
                return False
        return True

    def inspect(self, items, int64_t count, Run run not None):
        """One itemset's padded vectors and its keys in every table, each as [stored side, query side]."""
        keys = np.zeros((2, self.n_tables), np.uint64)
        cdef Member member
        member.items, member.size, member.count = ids_below(items, self.database.rows.n_items), len(items), count
        if member.size == 0 or (self.column_of[items] < 0).any():
            raise ValueError("the family does not cover these items")
        member.keys[0] = uint64s(keys, 0)
        member.keys[1] = member.keys[0] + self.n_tables
        run.check(self.begin_round(0, self.n_tables, run.begin()))
        scratch = np.empty(self.scratch_words, np.uint64)
        self.hash_member(&member, uint64s(scratch, 0))
        vectors = [[self.padded_bit(&member, i, side) for i in range(padded_length(self.padding))] for side in range(2)]
        return np.array(vectors, bool), keys
