from lshfim._kernels.base cimport Status
from lshfim._kernels.eclat cimport Node, Worker


cdef Status explore_root(Worker* worker, Node* root) noexcept nogil
