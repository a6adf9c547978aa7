"""Setting up one run of the depth-first search: its root, its threads and its memory."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Status,
    allocate_zeroed,
    atomic_add,
    atomic_load,
    atomic_store,
    ceil_div,
    costs,
    fail,
    monitor_destroy,
    monitor_init,
    release,
    run_tasks,
    workers_for,
)
from lshfim._kernels.counting cimport Matrix, fill_matrix, left_out, spread_stride
from lshfim._kernels.data cimport Rows
from lshfim._kernels.search cimport (
    DENSE,
    N_FORMS,
    SPARSE,
    Node,
    Workspace,
    expected_tries,
    init_node,
    make_children,
    make_sparse_root,
    prefers_dense,
    prepare_tallies,
    release_arena,
    sort_by_count,
    take,
)
from lshfim._kernels.simd cimport active_simd


# The nodes that all searches so far have explored.
cdef int64_t[<int>N_FORMS] n_nodes
cdef int64_t n_weighted_nodes = 0


cdef Status choose_children(Worker* worker, const Rows* rows, const int32_t* prefix, int64_t n_prefix, int32_t* rank_of,
                            Node* root) noexcept nogil:
    """Start the path, and rank the frequent items by ascending count, or by falling weight.

    On entry rank_of is -1 for items to skip.
    """
    cdef Search* search = worker.search
    cdef Path* path = &worker.path
    cdef int64_t i, item, n_frequent = 0, least = search.min_count if search.target == MAXIMAL else worker.floor
    for item in range(rows.n_items):
        n_frequent += rows.item_counts[item] >= least
    search.records.longest_path = n_prefix + n_frequent
    path.entries = <int32_t*>take(&worker.space.arena, n_prefix + n_frequent, sizeof(int32_t))
    if path.entries == NULL or not make_children(&worker.space.arena, root, n_frequent):
        return NO_MEMORY
    for i in range(n_prefix):
        path.entries[i], rank_of[prefix[i]] = prefix[i], -1
    path.length = path.n_required = n_prefix

    for item in range(rows.n_items):
        if rank_of[item] < 0 or rows.item_counts[item] < least:
            pass
        elif rows.item_counts[item] < rows.n_rows or search.target == RULES or search.weights != NULL:
            root.items[root.n_children], root.counts[root.n_children] = <int32_t>item, rows.item_counts[item]
            root.n_children += 1
        elif search.target != GENERATORS:
            path.entries[path.length] = <int32_t>(~item if search.target == FREQUENT else item)
            path.length += 1
            path.n_required += search.target != FREQUENT
        rank_of[item] = left_out(item)
    for i in range(root.n_children if search.weights != NULL else 0):
        root.counts[i] = search.weights.order[root.items[i]]
    if not sort_by_count(root, rows.n_rows if search.weights == NULL else INT32_MAX, &worker.space.arena):
        return NO_MEMORY
    for i in range(root.n_children):
        rank_of[root.items[i]], root.counts[i] = <int32_t>i, rows.item_counts[root.items[i]]
    return OK


cdef Status project_root(Worker* worker, const Rows* rows, const int32_t* rank_of, Node* root,
                         double* cycles) noexcept nogil:
    cdef Workspace* space = &worker.space
    cdef double entries = 0
    cdef int64_t i, n = root.n_children
    if not space.keeps_earlier and (n == 1 or worker.path.n_required + 2 > worker.search.lengths.longest):
        return OK
    for i in range(n):
        entries += root.counts[i]
    root.n_rows = worker.reads = rows.n_rows
    if not prefers_dense(root, entries, worker.floor):
        cycles[0] = costs.subtree_entry * entries
        return make_sparse_root(space, rows, rank_of, space.keeps_earlier and worker.search.weights == NULL, root)

    root.form, root.words = DENSE, ceil_div(rows.n_rows, 64)
    cdef Matrix matrix = Matrix(NULL, spread_stride(root.words), n, rank_of)
    matrix.bits = <uint64_t*>take(&space.arena, n * matrix.stride, sizeof(uint64_t))
    root.columns = <const uint64_t**>take(&space.arena, n, sizeof(uint64_t*))
    if matrix.bits == NULL or root.columns == NULL:
        return NO_MEMORY
    for i in range(n):
        root.columns[i] = matrix.bits + i * matrix.stride
    cdef double tries = costs.root_correlation * expected_tries(root, rows.n_rows, worker.floor)
    cycles[0] = tries * (root.words + costs.subtree_and)
    return fill_matrix(&matrix, rows, NULL, rows.n_rows, space.control)


cdef struct Launch:
    Search* search
    Node* root
    int64_t count


cdef Status work(void* context, int64_t task, int thread) noexcept nogil:
    cdef Launch* launch = <Launch*>context
    cdef Worker* worker = launch.search.workers + task
    if task:
        help_until_finished(worker)
        return OK
    if launch.search.target == RULES:
        fail(launch.search.control, launch.search.explore_rules(worker, launch.root))
    else:
        fail(launch.search.control, explore(worker, launch.root, launch.count, launch.count))
    finish_sharing(worker)
    return OK


cdef Status search_from_root(Search* search, const Rows* rows, int32_t* rank_of, Node* root) noexcept nogil:
    cdef Launch launch = Launch(search, root, rows.n_rows)
    cdef double cycles = 0
    cdef int i
    if search.maximal_counts != NULL:
        return report_maximal_rows(search.workers, rows, rank_of, root)
    cdef bint has_shortcuts = search.target == CLOSED or (search.target == MAXIMAL and search.weights == NULL)
    if has_shortcuts and intersecting_pays(search.workers, rows, root):
        return intersect_rows(search.workers, rows, rank_of, root)
    cdef Status status = merge_twins(search.workers, rows, rank_of, root) if has_shortcuts else OK
    if status == OK:
        status = find_ceilings(search.workers, rows, rank_of, root)
    if status == OK:
        status = project_root(search.workers, rows, rank_of, root, &cycles)
    if status != OK:
        return status
    search.root = root
    # What these two prune would depend on the threads' timing.
    search.n_workers = 1 if search.ranking != NULL or search.ties != NULL else workers_for(search.control, cycles)
    for i in range(search.n_workers if root.form == SPARSE else 0):
        if not prepare_tallies(&search.workers[i].space, root.n_children):
            return NO_MEMORY
    atomic_store(&search.control.done, 0)
    atomic_store(&search.control.total, root.n_children)
    monitor_init(&search.monitor)
    status = run_tasks(search.control, work, &launch, search.n_workers, search.n_workers)
    monitor_destroy(&search.monitor)
    return status


cdef Status report_root(Worker* worker, const Node* root, int64_t count) noexcept nogil:
    cdef const Weights* weights = worker.search.weights
    cdef int64_t floor = worker.floor
    if weights == NULL:
        return report(worker, count) if worker.search.target != MAXIMAL or root.n_children == 0 else OK
    take_weight(worker, max(weights.of_prefix, 1))
    cdef Status status = report(worker, count)
    worker.floor = floor
    return status


cdef Status run_search(Search* search, const Rows* rows, const int32_t* prefix, int64_t n_prefix,
                       const int32_t* skipped, int64_t n_skipped) noexcept nogil:
    """Find the sets that hold `prefix`, which every row must, and nothing `skipped`. Then call release_search."""
    cdef Worker* worker
    cdef Node root
    cdef int64_t i
    if rows.n_rows < search.min_count:
        return OK
    search.records.is_drained = search.drain != NULL
    monitor_init(&search.records.monitor)
    search.workers = <Worker*>allocate_zeroed(search.control.n_threads, sizeof(Worker))
    cdef int32_t* rank_of = <int32_t*>allocate_zeroed(rows.n_items, sizeof(int32_t))
    cdef Status status = NO_MEMORY
    if search.workers != NULL and rank_of != NULL:
        for i in range(search.control.n_threads):
            worker = search.workers + i
            worker.search, worker.floor, worker.weight = search, max(search.min_count, search.floor), 1
            worker.recorder.records = &search.records
            worker.space.control, worker.space.simd = search.control, active_simd()
            worker.space.keeps_earlier = search.target != FREQUENT and search.target != GENERATORS
        for i in range(n_skipped):
            rank_of[skipped[i]] = -1
        init_node(&root)
        search.workers.recorder.tail = new_segment(&search.workers.recorder, NULL)
        if search.workers.recorder.tail != NULL:
            status = choose_children(search.workers, rows, prefix, n_prefix, rank_of, &root)
    if status == OK:
        status = report_root(search.workers, &root, rows.n_rows)
    if status == OK and root.n_children:
        status = search_from_root(search, rows, rank_of, &root)
    release(rank_of)

    for i in range(search.control.n_threads if search.workers != NULL else 0):
        worker = search.workers + i
        if status == OK:
            status = check_limits(worker)
        search.reads += worker.reads
        add_node_counts(worker)
        release_workspace(&worker.space)
    if status == OK:
        close_tail(&search.workers.recorder)
    monitor_destroy(&search.records.monitor)
    return status


cdef void add_node_counts(const Worker* worker) noexcept nogil:
    cdef int form
    for form in range(<int>N_FORMS):
        atomic_add(&n_nodes[form], worker.n_nodes[form])
    atomic_add(&n_weighted_nodes, worker.n_weighted_nodes)


cdef void release_workspace(Workspace* space) noexcept nogil:
    release_arena(&space.arena)
    release(space.gathered.data)
    release(space.tally_block)
    release(space.slots.data)
    release(space.merged.data)
    release(space.blocks.data)


cdef void release_search(Search* search) noexcept nogil:
    cdef int i
    for i in range(search.control.n_threads if search.workers != NULL else 0):
        release_arena(&search.workers[i].recorder.arena)
    release(search.workers)
    search.workers = NULL


def node_counts():
    """How many nodes of each form this process has explored, and how many of them were weighted."""
    names = ("counts only", "sparse", "dense", "tiled", "masked", "transposed")
    counts = {name: atomic_load(&n_nodes[<int>form]) for form, name in enumerate(names)}
    return counts | {"weighted": atomic_load(&n_weighted_nodes)}
