from libc.stdint cimport int64_t

from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.eclat.nodes cimport Node
from lshfim._kernels.eclat.search_setup cimport Worker


cdef Status share_children(Worker* worker, const Node* node, int64_t n_children) noexcept nogil
cdef void help_until_finished(Worker* worker) noexcept nogil
cdef void finish_sharing(Worker* worker) noexcept nogil
