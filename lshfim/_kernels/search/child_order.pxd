from libc.stdint cimport int32_t, int64_t, uint64_t


cdef enum:
    INSERTED_CHILDREN = 128  # past these, sorting them one by one would take quadratic time

cdef bint sort_by_count(Node* node, int64_t highest, Arena* arena) noexcept nogil


cdef inline void insert_child(Node* node, int64_t at, int32_t item, int64_t count,
                              const uint64_t* column) noexcept nogil:
    """Keep the first at + 1 children in ascending order of count. After the last, call finish_order."""
    while 0 < at < INSERTED_CHILDREN and node.counts[at - 1] > count:
        node.items[at], node.counts[at] = node.items[at - 1], node.counts[at - 1]
        node.columns[at] = node.columns[at - 1]
        at -= 1
    node.items[at], node.counts[at], node.columns[at] = item, count, column


cdef inline bint finish_order(Node* node, int64_t highest, Arena* arena) noexcept nogil:
    return node.n_children <= INSERTED_CHILDREN or sort_by_count(node, highest, arena)
