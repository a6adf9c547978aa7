"""What the tokenizer's threads share, and what each has of its own. lanes.pxd has the definitions."""

from lshfim._kernels.base cimport release


cdef void release_lane(Lane* lane) noexcept nogil:
    release(lane.items.data)
    release(lane.keys.data)
    release(lane.row_ends.data)
    release(lane.records.data)
    release(lane.lookups.data)
    release(lane.cell_ends.data)
    release(lane.line_ends.data)
    release(lane.unquoted.data)
    release(lane.unquoted_ends.data)
    release(lane.unescaped.data)
