from libc.stdint cimport int64_t

from lshfim._kernels.base.runtime cimport Control, Status
from lshfim._kernels.counting.bitmatrix cimport Matrix
from lshfim._kernels.data.database cimport Rows
from lshfim._kernels.data.sets cimport Sets


cdef Status count_sets(const Rows* rows, const Matrix* whole, const Sets* sets, int64_t* counts,
                       Control* control) noexcept nogil
