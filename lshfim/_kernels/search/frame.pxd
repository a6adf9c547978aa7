from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport CACHE_LINE, OK, Control, Monitor, Status
from lshfim._kernels.data cimport Rows


cdef enum:
    MAX_DEPTH = 500  # about 300 KB of stack, which the smallest thread that may call us has
    EFFORT_BETWEEN_CHECKS = 1 << 18
    VISIT_EFFORT = 64  # the least that one visit takes

# The itemset of the node that a worker is at. An item that is optional in it is written as ~item.
cdef struct Path:
    int32_t* entries
    int64_t length
    int64_t n_required
    int64_t n_unchanged  # the first entries, which the collector has seen as they are

cdef struct Worker

ctypedef Status (*Explore)(Worker* worker, Node* root) noexcept nogil
ctypedef Status (*Visit)(Worker* worker, const Node* node, int64_t child) noexcept nogil

# A node whose children any worker may take.
cdef struct Offer:
    Offer* next
    const Offer* above  # the nearest offer that this node is below
    const Node* node
    Visit visit
    bint last_first
    Path path
    int64_t floor
    int64_t n_children
    int64_t n_taken
    int64_t n_finished
    int64_t run_length  # the most children that a worker takes at once
    void* place  # the collector's own note of where the next run's findings go

# The calls with which a collector keeps its findings in the order of one thread. Those that return false have run out
# of memory. A collector that sorts its findings in the end needs none of them.
cdef struct Ordering:
    bint (*open_offer)(Worker* worker, Offer* offer) noexcept nogil
    bint (*begin_run)(Worker* worker, Offer* offer) noexcept nogil  # in the children's order, with the lock held
    void (*end_run)(Worker* worker) noexcept nogil
    void (*close_offer)(Worker* worker, Offer* offer) noexcept nogil

# One run of a search.
cdef struct Frame:
    const Rows* rows
    Control* control
    Worker* workers  # one for each thread that the control allows; the first starts at the root
    int n_workers  # that run
    void* own_block  # holds each worker's `own`

    # A search may set these after open_frame.
    Status (*check)(Worker* worker) noexcept nogil  # `spend` calls it now and then, in place of `checkpoint`
    Ordering ordering
    bint takes_newest_offer  # and not the oldest, which is the nearest to the root and has the most work
    int64_t n_companions  # items that are no node's children, but may join a path along with one

    Node root
    int32_t* rank_of  # each item's number among the root's children; negative for the other items
    int64_t longest_path  # at most
    double root_cycles  # about the work below the root

    Monitor monitor  # guards the rest
    Offer* offers
    int64_t n_idle
    bint is_finished

# One thread's state.
cdef struct Worker:
    Frame* frame
    void* search  # what all workers of the search share
    void* own  # what the search keeps for this worker
    Workspace space
    Path path
    int64_t floor  # no set below the path with a lower count is wanted
    const Offer* offer  # whose child it is searching
    int64_t depth
    int64_t reads
    int64_t effort  # roughly the cycles since the last check
    int64_t n_nodes[<int>N_FORMS]  # explored, by form
    int64_t n_weighted_nodes
    char apart[2 * CACHE_LINE]  # keeps two workers off one cache line

cdef bint open_frame(Frame* frame, const Rows* rows, void* search, size_t own_bytes, bint keeps_earlier,
                     Control* control) noexcept nogil
cdef Status run_workers(Frame* frame, Explore explore, bint may_use_threads) noexcept nogil
cdef int64_t count_reads(const Frame* frame) noexcept nogil
cdef void close_frame(Frame* frame) noexcept nogil
cdef Status check_worker(Worker* worker) noexcept nogil


cdef inline Status spend(Worker* worker, int64_t effort) noexcept nogil:
    """Note about this many cycles of work, and say whether to go on."""
    worker.effort += effort
    return check_worker(worker) if worker.effort > EFFORT_BETWEEN_CHECKS else OK


cdef inline void note_explored(Worker* worker, const Node* node) noexcept nogil:
    worker.n_nodes[<int>node.form] += 1
    worker.n_weighted_nodes += node.is_weighted
