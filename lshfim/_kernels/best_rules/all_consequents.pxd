from lshfim._kernels.base cimport Status
from lshfim._kernels.eclat cimport Worker
from lshfim._kernels.search cimport Node


cdef Status explore_root(Worker* worker, Node* root) noexcept nogil
