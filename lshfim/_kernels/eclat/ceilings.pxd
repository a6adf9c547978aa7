from libc.stdint cimport int32_t

from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.data.database cimport Rows
from lshfim._kernels.eclat.nodes cimport Node
from lshfim._kernels.eclat.search_setup cimport Worker


cdef Status find_ceilings(Worker* worker, const Rows* rows, const int32_t* rank_of, const Node* root) noexcept nogil
