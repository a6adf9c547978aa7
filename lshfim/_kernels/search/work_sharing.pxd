from libc.stdint cimport int64_t

from lshfim._kernels.base cimport OK, TOO_DEEP, Status, atomic_load, costs


cdef Status share_children(Worker* worker, const Node* node, int64_t n_children, Visit visit,
                           bint last_first) noexcept nogil


cdef inline bint is_worth_sharing(const Frame* frame, int64_t n_children, double cycles) noexcept nogil:
    if frame.n_workers == 1 or n_children <= 1:
        return False
    return cycles >= costs.worth_sharing or (cycles >= costs.worth_sharing_with_idle and atomic_load(&frame.n_idle) > 0)


cdef inline Status visit_in_turn(Worker* worker, const Node* node, int64_t n, Visit visit, bint last_first,
                                 int64_t first_turn, int64_t end_turn) noexcept nogil:
    """Visit those of the n children whose turns these are, on this thread."""
    cdef Status status
    cdef int64_t turn
    for turn in range(first_turn, end_turn):
        status = visit(worker, node, n - 1 - turn if last_first else turn)
        if status != OK:
            return status
    return OK


cdef inline Status visit_children(Worker* worker, const Node* node, int64_t n, Visit visit, bint last_first,
                                  double cycles) noexcept nogil:
    """Visit children 0 to n - 1, with other threads if about `cycles` of work repay that.

    Every level of a search passes through here, so this is where its depth is limited.
    """
    cdef Status status
    if worker.depth >= MAX_DEPTH:
        return TOO_DEEP
    worker.depth += 1
    if is_worth_sharing(worker.frame, n, cycles):
        status = share_children(worker, node, n, visit, last_first)
    else:
        status = visit_in_turn(worker, node, n, visit, last_first, 0, n)
    worker.depth -= 1
    return status
