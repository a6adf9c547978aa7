"""A checksum of transactions that depends on neither their order nor how they are cut into chunks."""

from libc.stdint cimport int64_t, uint64_t

from lshfim._kernels.base cimport mix, uint64s


def checksum(Database database not None, label_hashes):
    """The sum, modulo 2**64, of a hash of each row. It scrambles the uint64 `label_hashes` in place."""
    cdef uint64_t* hashes = uint64s(label_hashes, database.rows.n_items)
    cdef uint64_t of_row, total = 0
    cdef int64_t row, at
    with nogil:
        for at in range(database.rows.n_items):
            hashes[at] = mix(hashes[at])
        for row in range(database.rows.n_rows):
            of_row = 0
            for at in range(database.rows.indptr[row], database.rows.indptr[row + 1]):
                of_row += hashes[database.rows.indices[at]]
            total += mix(of_row)
    return total
