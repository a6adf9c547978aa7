"""The workers of one search, and their memory.

A search calls open_frame, makes the root with the functions of root.pxi, and passes run_workers the function that
explores it. That function hands each node's children to visit_children. Last, the search calls close_frame.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Scratch,
    Status,
    allocate_zeroed,
    allocate_zeroed_scratch,
    atomic_add,
    atomic_load,
    atomic_store,
    checkpoint,
    fail,
    for_worker,
    monitor_destroy,
    monitor_init,
    new_scratch,
    plan_array,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.data cimport Rows
from lshfim._kernels.simd cimport active_simd


# The nodes that all searches for itemsets so far have explored.
cdef int64_t[<int>N_FORMS] n_nodes
cdef int64_t n_weighted_nodes = 0

cdef struct Launch:
    Frame* frame
    Explore explore


cdef bint open_frame(Frame* frame, const Rows* rows, void* search, size_t own_bytes, bint keeps_earlier,
                     Control* control) noexcept nogil:
    """Give each worker `search`, and `own_bytes` of zeros. False if memory ran out; otherwise call close_frame."""
    cdef char* own = NULL
    cdef Scratch scratch = new_scratch()
    cdef Worker* worker
    cdef int i
    memset(frame, 0, sizeof(Frame))
    frame.rows, frame.control, frame.n_workers = rows, control, 1
    init_node(&frame.root)
    frame.workers = <Worker*>allocate_zeroed(control.n_threads, sizeof(Worker))
    frame.rank_of = <int32_t*>allocate_zeroed(rows.n_items, sizeof(int32_t))
    plan_array(&scratch, &own, own_bytes, 1)
    if frame.workers == NULL or frame.rank_of == NULL or not allocate_zeroed_scratch(&scratch, control.n_threads):
        release(frame.workers)
        release(frame.rank_of)
        return False
    frame.own_block = scratch.block
    for i in range(control.n_threads):
        worker = frame.workers + i
        worker.frame, worker.search, worker.own = frame, search, for_worker(&scratch, own, i)
        worker.space.control, worker.space.simd, worker.space.keeps_earlier = control, active_simd(), keeps_earlier
    return True


cdef Status check_worker(Worker* worker) noexcept nogil:
    worker.effort = 0
    if worker.frame.check != NULL:
        return worker.frame.check(worker)
    return checkpoint(worker.frame.control)


cdef Status explore_or_help(void* context, int64_t task, int thread) noexcept nogil:
    cdef Launch* launch = <Launch*>context
    cdef Worker* worker = launch.frame.workers + task
    if task == 0:
        fail(launch.frame.control, launch.explore(worker, &launch.frame.root))
        finish_sharing(worker)
    else:
        help_until_finished(worker)
    return OK


cdef Status run_workers(Frame* frame, Explore explore, bint may_use_threads) noexcept nogil:
    """The first worker explores the root, and the others take what it offers. Progress is in the root's children."""
    cdef Launch launch = Launch(frame, explore)
    cdef int i
    if may_use_threads:
        frame.n_workers = workers_for(frame.control, frame.root_cycles)
    if frame.root.form == SPARSE:
        for i in range(frame.n_workers):
            if not prepare_tallies(&frame.workers[i].space, frame.root.n_children):
                return NO_MEMORY
    atomic_store(&frame.control.done, 0)
    atomic_store(&frame.control.total, frame.root.n_children)
    monitor_init(&frame.monitor)
    cdef Status status = run_tasks(frame.control, explore_or_help, &launch, frame.n_workers, frame.n_workers)
    monitor_destroy(&frame.monitor)
    return status


cdef int64_t count_reads(const Frame* frame) noexcept nogil:
    cdef int64_t i, reads = 0
    for i in range(frame.n_workers):
        reads += frame.workers[i].reads
    return reads


cdef void close_worker(Worker* worker) noexcept nogil:
    cdef int form
    for form in range(<int>N_FORMS):
        atomic_add(&n_nodes[form], worker.n_nodes[form])
    atomic_add(&n_weighted_nodes, worker.n_weighted_nodes)
    release_arena(&worker.space.arena)
    release(worker.space.gathered.data)
    release(worker.space.tally_block)
    release(worker.space.slots.data)
    release(worker.space.merged.data)
    release(worker.space.blocks.data)


cdef void close_frame(Frame* frame) noexcept nogil:
    cdef int i
    for i in range(frame.n_workers):
        close_worker(frame.workers + i)
    release(frame.workers)
    release(frame.own_block)
    release(frame.rank_of)


def node_counts():
    """How many nodes of each form this process has explored, and how many of them were weighted."""
    names = ("counts only", "sparse", "dense", "tiled", "masked", "transposed", "paired")
    counts = {name: atomic_load(&n_nodes[<int>form]) for form, name in enumerate(names)}
    return counts | {"weighted": atomic_load(&n_weighted_nodes)}
