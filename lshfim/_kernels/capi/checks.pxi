"""Checking what a C caller passes."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from lshfim.capi cimport LSHFIM_BAD_ARGUMENT, LSHFIM_BAD_ITEM, LSHFIM_BAD_OFFSETS, LSHFIM_BAD_STRUCT_SIZE, lshfim_status
from lshfim._kernels.base cimport OK
from lshfim._kernels.data cimport all_below, rises_from_zero


cdef enum:
    LARGEST_STRUCT = 4096


cdef lshfim_status check_tag(const void* options, size_t least, size_t known) noexcept nogil:
    """Check the size that a struct of options starts with.

    A longer struct, from a newer header, is fine as long as its new fields have their defaults.
    """
    if options == NULL:
        return LSHFIM_BAD_ARGUMENT
    cdef size_t at, size = (<const size_t*>options)[0]
    if size < least or size > LARGEST_STRUCT:
        return LSHFIM_BAD_STRUCT_SIZE
    for at in range(known, size):
        if (<const uint8_t*>options)[at]:
            return LSHFIM_BAD_STRUCT_SIZE
    return OK


cdef lshfim_status check_sets(int64_t n, const int64_t* offsets, const int32_t* ids, int64_t n_ids,
                              int64_t n_items) noexcept nogil:
    if n < 0 or n_ids < 0 or offsets == NULL or (ids == NULL and n_ids):
        return LSHFIM_BAD_ARGUMENT
    if not rises_from_zero(offsets, n, n_ids):
        return LSHFIM_BAD_OFFSETS
    if not all_below(ids, n_ids, n_items):
        return LSHFIM_BAD_ITEM
    return OK
