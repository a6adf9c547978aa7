"""A search for segments as Python runs it: the root's work on threads, and setting rows aside between searches."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint8_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Run,
    Status,
    Task,
    allocate,
    allocate_zeroed,
    allocate_zeroed_scratch,
    atomic_add,
    atomic_store_double,
    binomial,
    doubles,
    lock,
    monitor_destroy,
    monitor_init,
    new_scratch,
    plan_array,
    release,
    room_for,
    run_tasks,
    uint8s,
    unlock,
    workers_for,
)
from lshfim._kernels.counting cimport LISTING_SLACK, build_index, list_holding, release_index
from lshfim._kernels.data cimport Database, ids_below

import math


cdef enum:
    KEPT_CELLS = 1 << 21  # 32 MB

cdef struct Job:
    Search search
    Worker** workers
    int n_workers
    Node changed  # the rows that the kept cubes have yet to gain or lose
    const Child* root_children


cdef Worker* ready_worker(Job* job, int number) noexcept nogil:
    """A thread's worker, which is made on its first task; or NULL if memory ran out."""
    if job.workers[number] != NULL:
        return job.workers[number]
    cdef Search* search = &job.search
    cdef int64_t n_items = search.items.n_items if search.items != NULL else 0
    cdef int64_t n_rows = min(search.n_rows, <int64_t>BLOCK_ROWS) if search.n_axes else 0
    cdef int64_t n_cells = BATCH_CELLS + max(search.largest_cube, <int64_t>BATCH_CELLS) if search.n_axes else 0
    cdef Worker* worker = <Worker*>allocate_zeroed(1, sizeof(Worker))
    if worker == NULL:
        return NULL
    worker.search, worker.scratch = search, new_scratch()
    plan_array(&worker.scratch, &worker.cubes, n_cells, sizeof(Cell))
    plan_array(&worker.scratch, &worker.slabs, 2 * search.largest_cube, sizeof(Cell))
    plan_array(&worker.scratch, &worker.block_values, n_rows, sizeof(Cell))
    plan_array(&worker.scratch, &worker.block_codes, n_rows * search.n_axes, sizeof(uint8_t))
    plan_array(&worker.scratch, &worker.first_places, n_rows, sizeof(uint32_t))
    plan_array(&worker.scratch, &worker.places, n_rows, sizeof(uint32_t))
    plan_array(&worker.scratch, &worker.tallies, n_items, sizeof(ItemTally))
    plan_array(&worker.scratch, &worker.tallied, n_items + 1, sizeof(int32_t))
    if not allocate_zeroed_scratch(&worker.scratch, 1):
        release(worker)
        return NULL
    job.workers[number] = worker
    return worker


cdef void release_worker(Worker* worker) noexcept nogil:
    cdef int depth
    if worker == NULL:
        return
    for depth in range(MAX_CONDITIONS):
        release(worker.children[depth].data)
        release(worker.child_rows[depth].data)
    release(worker.scratch.block)
    release(worker)


cdef Cell* take_root_batch(Search* search, Batch* batch) noexcept nogil:
    """Returns where the batch's cubes are kept, or NULL. If there is no more work, the batch has no groups."""
    lock(&search.monitor)
    take_batch(search, Node(NULL, search.n_rows, 0), &search.cursor, batch)
    cdef int64_t first = search.cells_before_cursor
    search.cells_before_cursor += batch.n_cells
    unlock(&search.monitor)
    return search.kept_cells + first if batch.n_groups and first + batch.n_cells <= search.n_kept_cells else NULL


cdef Status update_kept_cubes(void* context, int64_t task, int number) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef Worker* worker = ready_worker(job, number)
    cdef Status status = NO_MEMORY if worker == NULL else OK
    cdef Batch batch
    cdef Cell* kept
    while status == OK:
        kept = take_root_batch(&job.search, &batch)
        if kept == NULL:
            break
        status = count_batch(worker, job.changed, &batch, kept, False)
    return status


cdef Status search_root_cubes(void* context, int64_t task, int number) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef Worker* worker = ready_worker(job, number)
    cdef Status status = NO_MEMORY if worker == NULL else OK
    cdef Batch batch
    cdef Cell* kept
    while status == OK:
        kept = take_root_batch(&job.search, &batch)
        if batch.n_groups == 0:
            break
        if kept != NULL:
            status = scan_batch(worker, 0, &batch, kept)
        else:
            status = search_batch(worker, Node(NULL, job.search.n_rows, 0), &batch, False)
        atomic_add(&job.search.control.done, batch.n_cubes)
    return status


cdef Status run_on_root_cubes(Job* job, Task task) noexcept nogil:
    start_cubes(&job.search.cursor, 1)
    job.search.cells_before_cursor = 0
    return run_tasks(job.search.control, task, job, job.n_workers, job.n_workers)


cdef Status search_root_item(void* context, int64_t task, int number) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef Search* search = &job.search
    cdef Child child = job.root_children[task]
    cdef int64_t n_rows = 0
    cdef int32_t row
    atomic_add(&search.control.done, 1)
    if not is_worth_a_visit(search, &child, 1):
        return OK
    cdef Worker* worker = ready_worker(job, number)
    if worker == NULL:
        return NO_MEMORY
    cdef int32_t* rows = <int32_t*>room_for(worker.child_rows, child.n_rows + LISTING_SLACK, sizeof(int32_t))
    if rows == NULL:
        return NO_MEMORY
    for row in rows[:list_holding(&search.index, &child.item, 1, rows)]:
        rows[n_rows] = row
        n_rows += search.values[row].size > 0
    worker.path[0] = child.item
    return visit_node(worker, Node(rows, n_rows, 1))


cdef Status find_best(Job* job) noexcept nogil:
    """Single conditions come first, since their scores raise the bar for the rest."""
    cdef Search* search = &job.search
    cdef Worker* first = ready_worker(job, 0)
    cdef Status status = NO_MEMORY if first == NULL else OK
    if status == OK and search.items != NULL:
        status = find_children(first, Node(NULL, search.n_rows, 0))
    if status == OK and search.n_axes:
        status = run_on_root_cubes(job, search_root_cubes)
    if status == OK and search.items != NULL:
        job.root_children = <Child*>first.children[0].data
        status = run_tasks(search.control, search_root_item, job, first.children[0].length, job.n_workers)
    return cut_ranking(search) if status == OK else status


cdef Status set_rows_aside(Job* job) noexcept nogil:
    """The kept cubes lose the rows by gaining their negatives."""
    cdef Cell* values = job.search.values
    cdef int32_t row
    for row in job.changed.rows[:job.changed.n_rows]:
        values[row] = Cell(-values[row].size, -values[row].excess)
    cdef Status status = run_on_root_cubes(job, update_kept_cubes) if job.search.n_kept_cells else OK
    for row in job.changed.rows[:job.changed.n_rows]:
        values[row] = Cell(0, 0)
    return status


cdef int64_t cells_worth_keeping(const Search* search) noexcept nogil:
    cdef int64_t n_cells = 0
    cdef Cursor cursor
    cdef Batch batch
    start_cubes(&cursor, 1)
    while take_batch(search, Node(NULL, search.n_rows, 0), &cursor, &batch) and n_cells + batch.n_cells <= KEPT_CELLS:
        n_cells += batch.n_cells
    return n_cells


cdef class SegmentSearch:
    """`values` has a Cell for each row, and is changed. Each of `axes` is a tuple of the fields of an Axis.

    `cycles` is the estimate of one search, and `n_searches` how many may follow each other. After an error, the object
    is of no more use.
    """

    cdef Job job
    cdef Run run
    cdef object held
    cdef int64_t n_searches, n_done, units_a_search

    def __cinit__(self, values, list axes not None, Database items, Run run not None, *, int max_conditions,
                  bint by_evidence, double discount, double total_size, double min_size, int64_t n_searches,
                  double cycles):
        cdef Search* search = &self.job.search
        cdef Status status = OK
        cdef int i
        monitor_init(&search.monitor)
        self.run, self.held, self.n_searches = run, (values, tuple(axes), items), n_searches
        search.control, search.n_rows = run.begin(), len(values)
        if not 1 <= max_conditions <= MAX_CONDITIONS or (items is not None and items.rows.n_rows != search.n_rows):
            raise ValueError("the number of conditions is out of range, or the items have other rows")
        search.values, search.items = <Cell*>doubles(values, 2 * search.n_rows), NULL if items is None else &items.rows
        search.max_conditions, search.by_evidence = max_conditions, by_evidence
        search.total_size, search.min_size, search.discounts[1] = total_size, max(min_size, 1.0), 1
        for i in range(2, MAX_CONDITIONS + 2):
            search.discounts[i] = search.discounts[i - 1] * discount
        self.take_axes(axes)
        self.job.workers = <Worker**>allocate_zeroed(search.control.n_threads, sizeof(Worker*))
        if n_searches > 1:
            search.n_kept_cells = cells_worth_keeping(search)
        search.kept_cells = <Cell*>allocate_zeroed(search.n_kept_cells, sizeof(Cell))
        if self.job.workers == NULL or search.kept_cells == NULL:
            run.check(NO_MEMORY)
        self.job.n_workers, self.job.changed = workers_for(search.control, cycles), Node(NULL, search.n_rows, 0)
        self.units_a_search = 0 if items is None else items.rows.n_items
        for i in range(1, min(max_conditions, search.n_axes) + 1):
            self.units_a_search += <int64_t>binomial(search.n_axes, i)
        with nogil:
            if search.items != NULL:
                status = build_index(&search.index, search.items, 0, search.control)
            if status == OK and search.n_kept_cells:
                status = run_on_root_cubes(&self.job, update_kept_cubes)
        run.check(status)

    cdef int take_axes(self, list given) except -1:
        cdef Search* search = &self.job.search
        cdef Axis* axes = <Axis*>allocate(len(given), sizeof(Axis))
        if axes == NULL:
            self.run.check(NO_MEMORY)
        search.axes, search.n_axes = axes, len(given)
        for i, (codes, n_ordered, n_named, n_codes, has_whole_run) in enumerate(given):
            axes[i] = Axis(uint8s(codes, search.n_rows), n_ordered, n_named, n_codes, has_whole_run)
            if not (0 <= n_ordered <= n_named <= n_codes and 2 <= n_codes <= MAX_CODES and codes.max() < n_codes):
                raise ValueError("a code is out of range")
        largest = math.prod(sorted([axis[3] for axis in given], reverse=True)[:search.max_conditions])
        if largest > MAX_CUBE_CELLS:
            raise ValueError("a cube is too large")
        search.largest_cube = largest
        return 0

    def __dealloc__(self):
        cdef Search* search = &self.job.search
        cdef int i
        for i in range(self.job.n_workers):
            release_worker(self.job.workers[i])
        release(self.job.workers)
        release(search.axes)
        release(search.kept_cells)
        release(search.ranked.data)
        release(search.spare.data)
        release_index(&search.index)
        monitor_destroy(&search.monitor)

    def best(self, int64_t top_k, double least_score):
        """The best segments that have this score, each as a list of (axis, first code, end code) in ascending order.

        An item is (-1, id, id + 1). The scores are in the units of `values`, and evidence is not divided by σ.
        """
        cdef Search* search = &self.job.search
        cdef const Ranked* entry
        cdef Status status
        cdef int64_t place
        search.control = self.run.begin()
        search.control.total = self.n_searches * self.units_a_search
        search.control.done = min(self.n_done, self.n_searches - 1) * self.units_a_search
        search.top_k, search.ranked.length = max(1, min(top_k, 1LL << 40)), 0
        atomic_store_double(&search.bar, least_score)
        with nogil:
            status = find_best(&self.job)
        self.run.check(status)
        self.n_done += 1
        found = []
        for place in range(search.ranked.length):
            entry = ranked_at(search, place)
            found.append([condition_of(key) for key in keys_of(entry)[:entry.n_conditions]])
        return found

    def set_aside(self, rows):
        """Leave these distinct rows out of the later searches."""
        cdef Status status
        self.job.changed = Node(ids_below(rows, self.job.search.n_rows), len(rows), 0)
        self.job.search.control = self.run.begin()
        with nogil:
            status = set_rows_aside(&self.job)
        self.run.check(status)
