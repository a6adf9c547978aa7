from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.eclat.nodes cimport Node
from lshfim._kernels.eclat.search_setup cimport Worker


cdef Status explore_root(Worker* worker, Node* root) noexcept nogil
