from libc.stdint cimport int64_t

from lshfim._kernels.base cimport OK, Status
from lshfim._kernels.search cimport Node


cdef enum:
    EFFORT_BETWEEN_CHECKS = 1 << 18

cdef Status explore(Worker* worker, Node* node, int64_t count, int64_t live_rows) noexcept nogil
cdef Status report(Worker* worker, int64_t count) noexcept nogil
cdef void take_weight(Worker* worker, int64_t weight) noexcept nogil
cdef Status check_limits(Worker* worker) noexcept nogil


cdef inline Status spend(Worker* worker, int64_t effort) noexcept nogil:
    worker.effort += effort
    return check_limits(worker) if worker.effort > EFFORT_BETWEEN_CHECKS else OK
