"""Scoring the boxes of a cube. A condition on its first axis sums it to a smaller cube, called a slab, and so on."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport OK, Status


cdef struct Scan:
    Worker* worker
    int n_conditions  # of each segment, with the node's items
    int n_axes
    int32_t[MAX_CONDITIONS] axes  # from the one whose codes lie farthest apart in the cube
    int32_t[MAX_CONDITIONS] places  # in the path, of each one's key

# What bounds the boxes within some cells.
cdef struct Outlook:
    double promise
    double size


cdef inline Outlook outlook_of(const Search* search, const Cell* cells, int64_t n_cells) noexcept nogil:
    cdef Outlook outlook = Outlook(0, 0)
    cdef int64_t i
    for i in range(n_cells):
        outlook.promise += promise_of(search, cells[i])
        outlook.size += cells[i].size
    return outlook


cdef inline int32_t last_end(Axis axis, int32_t first) noexcept nogil:
    """A code that is no range stands alone."""
    if first >= axis.n_ordered:
        return first + 1
    return axis.n_ordered if first > 0 or axis.has_whole_run else axis.n_ordered - 1


cdef Status scan_slab(const Scan* scan, int level, const Cell* slab, int64_t n_cells, Cell* spare,
                      double* promise) noexcept nogil:
    """Try each condition on the axis at this level, and set the slab's promise. `spare` has room for as many cells.

    Adding two slabs never gives more promise than theirs together. So a run is summed only when that bound is enough.
    """
    cdef Worker* worker = scan.worker
    cdef const Search* search = worker.search
    cdef double needed = needed_score(search, scan.n_conditions)
    if level == scan.n_axes:
        promise[0] = promise_of(search, slab[0])
        return offer_segment(worker, scan.n_conditions, slab[0], needed)
    cdef int32_t first, end, n_summed, number = scan.axes[level]
    cdef Axis axis = search.axes[number]
    cdef int64_t n_below = n_cells // axis.n_codes
    cdef Outlook[MAX_CODES] parts
    cdef Outlook run = Outlook(0, 0)
    cdef Status status
    for first in range(axis.n_named):
        parts[first] = outlook_of(search, slab + first * n_below, n_below)
        run = Outlook(run.promise + parts[first].promise, run.size + parts[first].size)
    promise[0] = run.promise
    if not may_reach(search, run.promise, run.size, needed):
        return spend(worker, n_cells)
    for first in range(axis.n_named):
        run, n_summed = Outlook(0, 0), 0
        for end in range(first + 1, last_end(axis, first) + 1):
            run = Outlook(run.promise + parts[end - 1].promise, run.size + parts[end - 1].size)
            if not may_reach(search, run.promise, run.size, needed):
                continue
            if n_summed == 0:
                memcpy(spare, slab + first * n_below, n_below * sizeof(Cell))
                n_summed = 1
            while first + n_summed < end:
                add_cells(spare, slab + (first + n_summed) * n_below, n_below)
                n_summed += 1
            worker.path[scan.places[level]] = range_key(number, axis.n_ordered, first, end)
            status = scan_slab(scan, level + 1, spare, n_below, spare + n_below, &run.promise)
            if status != OK:
                return status
    return spend(worker, n_cells + axis.n_codes * axis.n_ordered)
