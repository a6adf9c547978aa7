from libc.stdint cimport int64_t

from lshfim._kernels.base cimport OK, Status, atomic_load, costs
from lshfim._kernels.search cimport Node


cdef Status share_children(Worker* worker, const Node* node, int64_t n_children, Visit visit,
                           bint last_first) noexcept nogil
cdef void help_until_finished(Worker* worker) noexcept nogil
cdef void finish_sharing(Worker* worker) noexcept nogil


cdef inline Status visit_children(Worker* worker, const Node* node, int64_t n, Visit visit, bint last_first,
                                  double cycles) noexcept nogil:
    """Visit children 0 to n - 1, with other threads if about `cycles` of work repay that."""
    cdef const Search* search = worker.search
    cdef Status status = OK
    cdef int64_t turn
    worker.depth += 1
    if search.n_workers > 1 and n > 1 and (
        cycles >= costs.worth_sharing or (cycles >= costs.worth_sharing_with_idle and atomic_load(&search.n_idle))
    ):
        status = share_children(worker, node, n, visit, last_first)
    else:
        for turn in range(n):
            status = visit(worker, node, n - 1 - turn if last_first else turn)
            if status != OK:
                break
    worker.depth -= 1
    return status
