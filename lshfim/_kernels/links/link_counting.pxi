"""Finding each item's strongest links, at the root of the frame. Only one item's partners are held at a time."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memmove, memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_MANY,
    Control,
    Run,
    Scratch,
    Status,
    adopt,
    allocate,
    allocate_zeroed,
    allocate_zeroed_scratch,
    atomic_add,
    atomic_store,
    checkpoint,
    int32s,
    int64s,
    new_scratch,
    plan_array,
    reallocate,
    release,
)
from lshfim._kernels.data cimport Database, Rows
from lshfim._kernels.search cimport (
    END_OF_ROW,
    VISIT_EFFORT,
    Frame,
    Node,
    Worker,
    clean_tallies,
    close_frame,
    list_root_items,
    open_frame,
    project_sparse_root,
    rank_root_items,
    run_workers,
    spend,
    take,
    tally_partners,
    visit_children,
)

import numpy as np


cdef enum:
    PAIR_CYCLES = 8  # for each pair of items in a row
    PARTNER_CYCLES = 16

# A link from one item to another. Python sees an array of them as rows of three int32.
cdef struct Link:
    int32_t other
    int32_t strength
    int32_t count  # of the rows that have both

# What a child of the root brings to the links that lead to it.
cdef struct Target:
    double pair_weight
    int32_t head_start
    int32_t item

cdef struct Linking:
    int64_t per_item
    int64_t max_links
    Totals* of_items
    Totals of_all
    double mean_weight
    double* row_weights  # by length
    Target* targets  # by child
    # Each item has room for as many links as it could have, from starts[item]. It uses n_links[item] of them.
    Link* links
    int64_t* starts
    int32_t* n_links
    int32_t* head_starts

# Each worker has its own, which it allocates at its first visit.
cdef struct Linker:
    void* block
    double* shared_weights  # by child, and all zeros between visits
    Scored* entries


cdef bint prepare_linker(Linker* linker, int64_t n_children, int64_t per_item) noexcept nogil:
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &linker.shared_weights, n_children, sizeof(double))
    plan_array(&scratch, &linker.entries, shortlist_room(per_item), sizeof(Scored))
    if not allocate_zeroed_scratch(&scratch, 1):
        return False
    linker.block = scratch.block
    return True


cdef Status weigh_gathered_rows(Worker* worker, const double* row_weights, double* shared_weights) noexcept nogil:
    """Add the weight of each row that tally_partners gathered to each of the row's entries."""
    cdef const int32_t* row = <int32_t*>worker.space.gathered.data
    cdef const int32_t* end = row + worker.space.gathered.length
    cdef int64_t length
    cdef int32_t entry
    cdef double weight
    cdef Status status = OK
    while status == OK and row < end:
        length = 0
        while row[length] != END_OF_ROW:
            length += 1
        weight = row_weights[length]
        for entry in row[:length]:
            shared_weights[entry] += weight
        row += length + 1
        status = spend(worker, PAIR_CYCLES * length)
    return status


cdef void keep_strongest(Worker* worker, int64_t child, int64_t n_partners) noexcept nogil:
    """The most frequent partners go first, so that the bar rises early."""
    cdef Linking* job = <Linking*>worker.search
    cdef Linker* linker = <Linker*>worker.own
    cdef int32_t partner, strength, item = job.targets[child].item
    cdef Source source = source_of(job.of_items + item, &job.of_all, job.mean_weight)
    cdef Shortlist best = new_shortlist(linker.entries, job.per_item)
    cdef Target target
    cdef int64_t i
    for i in range(n_partners - 1, -1, -1):
        partner = worker.space.partners[i]
        target = job.targets[partner]
        strength = strength_of(source, linker.shared_weights[partner], target.pair_weight)
        linker.shared_weights[partner] = 0
        if partner != child:
            offer(&best, target.head_start + strength, target.item, partner)
    cut_shortlist(&best)
    cdef Link* links = job.links + job.starts[item]
    for i in range(best.n):
        partner = best.entries[i].note
        strength = <int32_t>best.entries[i].score - job.targets[partner].head_start
        links[i] = Link(best.entries[i].item, strength, <int32_t>worker.space.tally[partner])
    job.n_links[item] = <int32_t>best.n


cdef Status link_item(Worker* worker, const Node* root, int64_t child) noexcept nogil:
    cdef Linking* job = <Linking*>worker.search
    cdef Linker* linker = <Linker*>worker.own
    if linker.block == NULL and not prepare_linker(linker, root.n_children, job.per_item):
        return NO_MEMORY
    cdef int64_t n_partners = tally_partners(&worker.space, root, child, 1)
    if n_partners < 0:
        return checkpoint(worker.space.control)
    cdef Status status = weigh_gathered_rows(worker, job.row_weights, linker.shared_weights)
    if status != OK:
        return status
    keep_strongest(worker, child, n_partners)
    clean_tallies(&worker.space, root, child)
    atomic_add(&worker.frame.control.done, job.of_items[root.items[child]].n_pairs)
    return spend(worker, VISIT_EFFORT + PARTNER_CYCLES * n_partners)


cdef Status link_all_items(Worker* worker, Node* root) noexcept nogil:
    """The most frequent items go first, so that no thread is left with a long one at the end. Progress is in pairs."""
    atomic_store(&worker.frame.control.total, (<Linking*>worker.search).of_all.n_pairs)
    return visit_children(worker, root, root.n_children, link_item, True, INFINITY)


cdef Status make_room_for_links(Linking* job, const Node* root, int64_t n_items) noexcept nogil:
    cdef int64_t item
    job.per_item = min(job.per_item, root.n_children - 1)
    for item in range(n_items):
        job.starts[item + 1] = job.starts[item] + min(job.per_item, job.of_items[item].n_pairs)
    if job.starts[n_items] > job.max_links:
        return TOO_MANY
    job.links = <Link*>allocate(job.starts[n_items], sizeof(Link))
    return OK if job.links != NULL else NO_MEMORY


cdef Status describe_root(Frame* frame, Linking* job) noexcept nogil:
    cdef const Node* root = &frame.root
    cdef int64_t i
    cdef int32_t item
    job.row_weights = <double*>take(&frame.workers.space.arena, root.longest_row + 1, sizeof(double))
    job.targets = <Target*>take(&frame.workers.space.arena, root.n_children, sizeof(Target))
    if job.row_weights == NULL or job.targets == NULL:
        return NO_MEMORY
    for i in range(root.longest_row + 1):
        job.row_weights[i] = weight_of_row(i)
    for i in range(root.n_children):
        item = root.items[i]
        job.targets[i] = Target(job.of_items[item].pair_weight, job.head_starts[item], item)
    job.mean_weight = job.of_all.weight / root.n_rows  # The root has no empty rows.
    frame.root_cycles = <double>PAIR_CYCLES * job.of_all.n_pairs
    return OK


cdef Status link_in_frame(Frame* frame, Linking* job) noexcept nogil:
    cdef int64_t item
    cdef Status status = sum_weights(frame.rows, job.of_items, &job.of_all, frame.control)
    for item in range(frame.rows.n_items):
        job.head_starts[item] = head_start_of(job.of_items + item, &job.of_all)
    if status != OK or job.of_all.n_pairs == 0:
        return status
    status = list_root_items(frame, 1, 0)
    if status == OK:
        status = make_room_for_links(job, &frame.root, frame.rows.n_items)
    if status == OK:
        status = rank_root_items(frame, NULL)
    if status == OK:
        status = project_sparse_root(frame, True)
    if status == OK:
        status = describe_root(frame, job)
    return status if status != OK else run_workers(frame, link_all_items, True)


cdef Status close_gaps(Linking* job, int64_t n_items, Control* control) noexcept nogil:
    """Move each item's links up to the one before's, and give back the room that is left."""
    cdef int64_t item, n_moved = 0
    for item in range(n_items):
        memmove(job.links + n_moved, job.links + job.starts[item], job.n_links[item] * sizeof(Link))
        job.starts[item] = n_moved
        n_moved += job.n_links[item]
        if item % 256 == 0 and checkpoint(control) != OK:
            return checkpoint(control)
    job.starts[n_items] = n_moved
    cdef Link* fewer = <Link*>reallocate(job.links, n_moved, sizeof(Link))
    if fewer == NULL:
        return NO_MEMORY
    job.links = fewer
    return OK


cdef Status find_links(const Rows* rows, Linking* job, Control* control) noexcept nogil:
    cdef Frame frame
    cdef int i
    job.of_items = <Totals*>allocate_zeroed(rows.n_items, sizeof(Totals))
    job.n_links = <int32_t*>allocate_zeroed(rows.n_items, sizeof(int32_t))
    if job.of_items == NULL or job.n_links == NULL or not open_frame(&frame, rows, job, sizeof(Linker), True, control):
        return NO_MEMORY
    cdef Status status = link_in_frame(&frame, job)
    for i in range(control.n_threads):
        release((<Linker*>frame.workers[i].own).block)
    close_frame(&frame)
    return status if status != OK or job.links == NULL else close_gaps(job, rows.n_items, control)


def strongest_links(Database database not None, int64_t per_item, int64_t max_links, Run run not None):
    """(head_starts, starts, links), or None if there could be more than `max_links`.

    Item i's links are links[starts[i]:starts[i + 1]]. Each is a row of the other item, the strength and the count.
    """
    cdef int64_t n_items = database.rows.n_items
    starts, head_starts = np.zeros(n_items + 1, np.int64), np.empty(n_items, np.int32)
    cdef Linking job
    memset(&job, 0, sizeof(Linking))
    job.per_item, job.max_links = max(per_item, 1), max_links
    job.starts, job.head_starts = int64s(starts, 1), int32s(head_starts, 0)
    cdef Control* control = run.begin()
    cdef Status status
    with nogil:
        status = find_links(&database.rows, &job, control)
    release(job.of_items)
    release(job.n_links)
    if status != OK:
        release(job.links)
        if status == TOO_MANY:
            return None
        run.check(status)
    return head_starts, starts, adopt(job.links, 3 * job.starts[n_items], np.int32).reshape(-1, 3)
