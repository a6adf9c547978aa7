from libc.stdint cimport int64_t

from lshfim._kernels.bitmatrix cimport Matrix
from lshfim._kernels.database cimport Rows
from lshfim._kernels.runtime cimport Control, Status
from lshfim._kernels.sets cimport Sets


cdef Status count_sets(const Rows* rows, const Matrix* whole, const Sets* sets, int64_t* counts,
                       Control* control) noexcept nogil
