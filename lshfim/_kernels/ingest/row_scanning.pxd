from lshfim._kernels.base.runtime cimport Status
from lshfim._kernels.ingest.cell_syntax cimport Block
from lshfim._kernels.ingest.lanes cimport Lane, Plan


cdef Status scan_lane(const Plan* plan, const Block* block, Lane* lane) noexcept nogil
