from libc.stdint cimport int64_t


cdef enum:
    DROPPED = -2
    LEAD_ENTRIES = 2  # end marks before the gathered rows, so that every entry has two before it

cdef bint prepare_tallies(Workspace* space, int64_t n_items) noexcept nogil
cdef int64_t tally_partners(Workspace* space, const Node* node, int64_t child, int64_t min_count) noexcept nogil
cdef void clean_tallies(Workspace* space, const Node* node, int64_t child) noexcept nogil
