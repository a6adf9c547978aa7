"""The tasks of the bands that are compared directly. All of them share one run of the threads."""

from libc.stdint cimport int64_t

from lshfim._kernels.base cimport Buffer, atomic_add, ceil_div, reserve


# Some sets of a band, which one task compares with their windows.
cdef struct Piece:
    const Band* band
    int64_t first
    int64_t end


cdef void report_piece(Join* join, const Piece* piece) noexcept nogil:
    cdef double share = <double>(piece.end - piece.first) / (piece.band.end - piece.band.first)
    atomic_add(&join.control.done, <int64_t>(share * piece.band.n_pairs))


cdef bint add_pieces(Buffer* pieces, const Band* band, int64_t n_sets) noexcept nogil:
    """Cut the band into pieces of this many sets. False if memory ran out."""
    cdef int64_t i, first, n_pieces = ceil_div(band.end - band.first, n_sets)
    if not reserve(pieces, n_pieces, sizeof(Piece)):
        return False
    for i in range(n_pieces):
        first = band.first + i * n_sets
        (<Piece*>pieces.data)[pieces.length + i] = Piece(band, first, min(first + n_sets, band.end))
    pieces.length += n_pieces
    return True
