"""Making the root: the node of all rows, whose children are the frequent items."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, ceil_div, costs
from lshfim._kernels.counting cimport Matrix, fill_matrix, left_out, spread_stride
from lshfim._kernels.data cimport Rows


cdef Status list_root_items(Frame* frame, int64_t min_count, int64_t n_prefix) noexcept nogil:
    """Make a child of each item that reaches `min_count` and is not skipped, in the order of their ids.

    The first worker's path gets room for these items and `n_prefix` more.
    """
    cdef const Rows* rows = frame.rows
    cdef Worker* worker = frame.workers
    cdef Node* root = &frame.root
    cdef int64_t item, n_frequent = 0
    for item in range(rows.n_items):
        n_frequent += rows.item_counts[item] >= min_count
    frame.longest_path = n_prefix + n_frequent
    worker.path.entries = <int32_t*>take(&worker.space.arena, frame.longest_path, sizeof(int32_t))
    if worker.path.entries == NULL or not make_children(&worker.space.arena, root, n_frequent):
        return NO_MEMORY
    for item in range(rows.n_items):
        if rows.item_counts[item] >= min_count and frame.rank_of[item] >= 0:
            root.items[root.n_children], root.counts[root.n_children] = <int32_t>item, rows.item_counts[item]
            root.n_children += 1
        frame.rank_of[item] = left_out(item)
    return OK


cdef Status rank_root_items(Frame* frame, const int64_t* keys) noexcept nogil:
    """Sort the children by ascending count, or by their items' `keys` if those are given. Keys are below 2^31."""
    cdef Node* root = &frame.root
    cdef int64_t child, highest = frame.rows.n_rows
    if keys != NULL:
        highest = INT32_MAX
        for child in range(root.n_children):
            root.counts[child] = keys[root.items[child]]
    if not sort_by_count(root, highest, &frame.workers.space.arena):
        return NO_MEMORY
    for child in range(root.n_children):
        frame.rank_of[root.items[child]] = <int32_t>child
        root.counts[child] = frame.rows.item_counts[root.items[child]]
    return OK


cdef Status make_dense_root(Frame* frame) noexcept nogil:
    cdef Worker* worker = frame.workers
    cdef Node* root = &frame.root
    root.form, root.words = DENSE, ceil_div(root.n_rows, 64)
    cdef Matrix matrix = Matrix(NULL, spread_stride(root.words), root.n_children, frame.rank_of)
    matrix.bits = <uint64_t*>take(&worker.space.arena, root.n_children * matrix.stride, sizeof(uint64_t))
    root.columns = <const uint64_t**>take(&worker.space.arena, root.n_children, sizeof(uint64_t*))
    if matrix.bits == NULL or root.columns == NULL:
        return NO_MEMORY
    cdef int64_t child
    for child in range(root.n_children):
        root.columns[child] = matrix.bits + child * matrix.stride
    cdef double tries = costs.root_correlation * expected_tries(root, root.n_rows, worker.floor)
    frame.root_cycles = tries * (root.words + costs.subtree_and)
    return fill_matrix(&matrix, frame.rows, NULL, root.n_rows, frame.control)


cdef Status project_sparse_root(Frame* frame, bint whole_rows) noexcept nogil:
    """With `whole_rows`, a child sees the earlier children in its rows as well as the later ones."""
    frame.root_cycles = costs.subtree_entry * count_entries(&frame.root)
    return make_sparse_root(&frame.workers.space, frame.rows, frame.rank_of, whole_rows, &frame.root)


cdef Status project_root(Frame* frame, bint whole_rows) noexcept nogil:
    """Give the root its rows, in the form that is the cheaper at the first worker's floor."""
    cdef Worker* worker = frame.workers
    cdef Node* root = &frame.root
    root.n_rows = frame.rows.n_rows
    worker.reads += root.n_rows
    if prefers_dense(root, count_entries(root), worker.floor):
        return make_dense_root(frame)
    return project_sparse_root(frame, whole_rows)
