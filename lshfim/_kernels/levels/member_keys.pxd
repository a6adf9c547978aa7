from libc.stdint cimport uint64_t

from lshfim._kernels.base cimport Control, Status
from lshfim._kernels.counting cimport Index
from lshfim._kernels.data cimport Sets


cdef Status hash_sets(Family* family, const Index* index, const Sets* sets, uint64_t* stored, uint64_t* query,
                      Control* control) noexcept nogil
