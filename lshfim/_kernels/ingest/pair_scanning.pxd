from libc.stdint cimport int64_t

from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.ingest.cell_syntax cimport Block
from lshfim._kernels.ingest.lanes cimport Lane, Plan


cdef Status scan_pairs(const Plan* plan, const Block* block, Lane* lane, int64_t end) noexcept nogil
