from libc.stdint cimport int32_t

from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.data.database cimport Rows
from lshfim._kernels.eclat.nodes cimport Node
from lshfim._kernels.eclat.search_setup cimport Worker


cdef Status merge_twins(Worker* worker, const Rows* rows, int32_t* rank_of, Node* root) noexcept nogil
