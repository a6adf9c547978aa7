from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport Control, Monitor, Status
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport N_FORMS, Node, Workspace


cdef enum:
    MAX_DEPTH = 500  # about 300 KB of stack, which the smallest thread that may call us has

cdef enum Target:
    FREQUENT
    CLOSED
    MAXIMAL
    GENERATORS
    RULES  # no itemsets: the caller traverses the nodes in its own way

cdef struct Worker

ctypedef Status (*Visit)(Worker* worker, const Node* node, int64_t child) noexcept nogil

# A node whose children any thread may take.
cdef struct Offer:
    Offer* next
    const Offer* above  # the nearest offer that this node is below
    const Node* node
    Visit visit
    bint last_first
    Path path
    int64_t floor
    int64_t weight
    int64_t n_children
    int64_t n_taken
    int64_t n_finished
    Segment* rest  # an empty segment, after the records of the children taken so far

cdef struct Search:
    # Set by the caller, on zeroed memory.
    Target target  # GENERATORS finds a superset of them
    int64_t min_count
    int64_t floor  # no set below this count is wanted, though it is min_count that makes a set maximal
    Lengths lengths
    int64_t max_sets
    Ranking* ranking  # if not NULL, sets are offered to it and not recorded, and its cutoff prunes the search
    Ties* ties  # if not NULL, the sets of its count and size are offered to it, and none is recorded
    const Weights* weights  # or NULL. With them, MAXIMAL finds a superset of those sets.
    const Rank* last  # or NULL: the rank of the last set of top_k, which the sets that are recorded must beat
    bint only_counts  # the sets, into n_sets, and records none
    const int32_t* maximal_counts  # for MAXIMAL at a count of 1, what count_maximal_rows gives; else NULL
    Drain* drain  # if not NULL, it takes records while the search runs
    Status (*explore_rules)(Worker* worker, Node* root) noexcept nogil  # for RULES, with its `context`
    void* context
    Control* control

    # The result. The records live until release_search.
    RecordList records
    int64_t n_sets
    int64_t reads

    Worker* workers
    int n_workers
    const Node* root
    const int32_t* next_twin  # or NULL: for a child's item, the next that has the same rows and is no child; or -1
    int64_t n_twins  # that are no children
    const int64_t* ceilings  # or NULL: no wanted set below a child of the root has a higher count
    Monitor monitor  # guards the rest
    Offer* offers
    int64_t n_idle
    bint finished

cdef struct Worker:
    Search* search
    Workspace space
    Recorder recorder
    Path path
    const Offer* offer  # whose child it is searching
    int64_t floor
    int64_t weight  # of the path, as a Rank has it
    int64_t depth
    int64_t n_sets  # not yet added to the search's
    int64_t reads
    int64_t effort  # roughly the cycles since the last checkpoint
    int64_t n_nodes[<int>N_FORMS]  # explored, by form
    int64_t n_weighted_nodes
    char apart[128]  # keeps two workers off one cache line

cdef Status run_search(Search* search, const Rows* rows, const int32_t* prefix, int64_t n_prefix,
                       const int32_t* skipped, int64_t n_skipped) noexcept nogil
cdef void release_search(Search* search) noexcept nogil
