"""The one run-time choice of SIMD path."""

from lshfim._kernels.base cimport uint64s

import os

from lshfim._common.errors import InputError


cdef extern from "simd/simd_paths.h" nogil:
    enum:
        FIM_MAX_PATHS
    int fim_usable_paths(const Simd** paths)

cdef const Simd* paths[FIM_MAX_PATHS]
cdef int n_paths = fim_usable_paths(paths)
cdef const Simd* active = paths[n_paths - 1]


cdef const Simd* active_simd() noexcept nogil:
    return active


def usable_paths():
    """The names of the paths that this CPU can run, slowest first."""
    return [paths[i].name.decode() for i in range(n_paths)]


def active_path():
    return active.name.decode()


def select_path(name):
    global active
    names = usable_paths()
    if name not in names:
        raise InputError(f"LSHFIM_SIMD={name} is not a path that this CPU has. Unset it, or use: {', '.join(names)}.")
    active = paths[<int>names.index(name)]


def and_count(a, b, int64_t repeats):
    """The set bits of a & b, for two uint64 arrays of one size, summed over some repeats. It is for the benchmark."""
    cdef int64_t count = 0, words = a.size
    cdef const uint64_t* left = uint64s(a, words)
    cdef const uint64_t* right = uint64s(b, words)
    with nogil:
        for _ in range(repeats):
            count += active.and_count(left, right, words)
    return count


select_path(os.environ.get("LSHFIM_SIMD", "").strip().lower() or active_path())
