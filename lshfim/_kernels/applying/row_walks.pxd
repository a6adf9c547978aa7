from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Buffer, Run
from lshfim._kernels.data cimport Database


# Takes one row's walk to its end, and appends int32s to `found`. False if memory ran out.
# `scratch` is the worker's own, and is all zeros at first.
ctypedef bint (*Visit)(Walk* walk, const void* context, int32_t* scratch, Buffer* found) noexcept nogil

cdef tuple walk_rows(SetTrie trie, Database database, Visit visit, const void* context, int64_t scratch_size,
                     int64_t most, Run run)
