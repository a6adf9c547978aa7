from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Status


# These make the root, in this order. They use the first worker's memory.
cdef Status list_root_items(Frame* frame, int64_t min_count, int64_t n_prefix) noexcept nogil
cdef Status rank_root_items(Frame* frame, const int64_t* keys) noexcept nogil
cdef Status project_root(Frame* frame, bint whole_rows) noexcept nogil
cdef Status project_sparse_root(Frame* frame, bint whole_rows) noexcept nogil  # in place of project_root


cdef inline void skip_item(Frame* frame, int64_t item) noexcept nogil:
    """Keep an item out of the root. This comes before list_root_items, or else before close_gaps_in_root."""
    frame.rank_of[item] = -1


cdef inline int32_t* take_row_of_ranks(Frame* frame) noexcept nogil:
    """Room in the first worker's arena for what ranks_in_row writes, which may be one more than the root's children."""
    return <int32_t*>take(&frame.workers.space.arena, frame.root.n_children + 1, sizeof(int32_t))
