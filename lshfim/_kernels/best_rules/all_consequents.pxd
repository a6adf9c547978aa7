from lshfim._kernels.base cimport Status
from lshfim._kernels.search cimport Node, Worker


cdef Status explore_root(Worker* worker, Node* root) noexcept nogil
