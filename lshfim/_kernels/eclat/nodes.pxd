from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from lshfim._kernels.base.memory cimport Buffer
from lshfim._kernels.base.runtime cimport Control
from lshfim._kernels.eclat.arena cimport Arena
from lshfim._kernels.simd.dispatch cimport Simd


cdef enum Target:
    FREQUENT
    CLOSED
    MAXIMAL
    GENERATORS

# The rows of an itemset, seen through the items that can still extend it: its children, numbered from 0.
# The search for closed and maximal sets also keeps the "earlier" items, whose turn has passed, to test against.
cdef struct Node:
    int64_t n_children
    int64_t n_earlier
    int32_t* items  # of the children
    int64_t* counts  # of the itemset with each child
    int64_t n_rows  # rows that cannot matter below are dropped, so this may be less than the itemset's count

    # Dense: a bit vector for each child, with the earlier items' at columns[-n_earlier:0].
    const uint64_t** columns
    int64_t words
    const uint64_t* shifts  # NULL, or a bit of word w stands for 2^shifts[w] equal rows
    const uint64_t* mask  # NULL, or the node's rows, with which the children's columns have yet to be ANDed
    const int64_t* pair_counts  # NULL, or the count of each two children; a node with a mask gets them

    # Sparse, if `stream` is not NULL: each row ascends and ends with END_OF_ROW. Earlier item e is written as e,
    # and child i as n_earlier + i. The rows of child i are at starts[first_start[i]:first_start[i + 1]].
    const int32_t* stream
    const uint32_t* starts
    const int64_t* first_start
    int64_t longest_row

cdef enum:
    END_OF_ROW = -1

# One thread's memory for making nodes.
cdef struct Workspace:
    Control* control
    const Simd* simd
    bint keeps_earlier
    Arena arena
    # For sparse projection. `tally` and `renumbered` are indexed from END_OF_ROW, and are clean between calls.
    Buffer gathered
    uint32_t* tally
    int32_t* renumbered
    int32_t* partners
    # For merging rows, in words.
    Buffer slots, merged, blocks
