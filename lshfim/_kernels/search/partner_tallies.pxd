from libc.stdint cimport int64_t


cdef enum:
    DROPPED = -2  # in `renumbered`, for an entry that the node below does not have

# A visit to a sparse node's child calls tally_partners, sets `renumbered` for the partners that it keeps, and calls
# clean_tallies. It may then call project_rows. Last, it calls forget_partners.
cdef int64_t tally_partners(Workspace* space, const Node* node, int64_t child, int64_t min_count) noexcept nogil
cdef void clean_tallies(Workspace* space, const Node* node, int64_t child) noexcept nogil


cdef inline void forget_partners(Workspace* space, int64_t n_partners) noexcept nogil:
    cdef int64_t i
    for i in range(n_partners):
        space.renumbered[space.partners[i]] = DROPPED
