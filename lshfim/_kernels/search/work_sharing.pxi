"""Spreading one depth-first search over threads.

A worker offers the children of a large node to all workers. The node is in its memory, so it waits until they are
done. Meanwhile it takes only the children of offers below that node, so its stack is never deeper than the search.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Status,
    atomic_add,
    checkpoint,
    fail,
    lock,
    notify,
    seconds,
    unlock,
    wait,
)


cdef enum:
    NAP_MILLISECONDS = 20
    BRIEF_RUN_MICROSECONDS = 4  # taking a run from another thread's offer costs about a tenth of this


cdef Offer** link_to(Frame* frame, const Offer* offer) noexcept nogil:
    """The link in the list of offers that points at this one. For NULL, that is the list's end."""
    cdef Offer** link = &frame.offers
    while link[0] != offer:
        link = &link[0].next
    return link


cdef Status visit_offered(Worker* worker, const Offer* offer, int64_t first_turn, int64_t n) noexcept nogil:
    """Visit a run of `n` children from the offer's path, and then return to the worker's own."""
    cdef Mark mark = worker.space.arena.mark
    cdef int64_t longest_path = offer.path.length + offer.node.n_children + worker.frame.n_companions
    cdef int32_t* entries = <int32_t*>take(&worker.space.arena, longest_path, sizeof(int32_t))
    if entries == NULL:
        return NO_MEMORY
    cdef Path own_path = worker.path
    cdef int64_t own_floor = worker.floor
    cdef const Offer* own_offer = worker.offer
    worker.path, worker.floor, worker.offer = offer.path, offer.floor, offer
    worker.path.entries = <int32_t*>memcpy(entries, offer.path.entries, offer.path.length * sizeof(int32_t))
    cdef Status status = visit_in_turn(
        worker, offer.node, offer.n_children, offer.visit, offer.last_first, first_turn, first_turn + n
    )
    worker.path, worker.floor, worker.offer = own_path, own_floor, own_offer
    worker.space.arena.mark = mark
    return status


cdef void take_run(Worker* worker, Offer* offer) noexcept nogil:
    """Search the offer's next run of children. The lock is held on entry and on return.

    Runs double while they are brief, since a wide node can have thousands of children that are dismissed at once.
    """
    cdef Frame* frame = worker.frame
    cdef int64_t first_turn = offer.n_taken
    cdef int64_t n = min(offer.run_length, (offer.n_children - first_turn) // (2 * frame.n_workers) + 1)
    offer.n_taken += n
    if offer.n_taken == offer.n_children:
        link_to(frame, offer)[0] = offer.next
    if frame.ordering.begin_run != NULL and not frame.ordering.begin_run(worker, offer):
        fail(frame.control, NO_MEMORY)
    unlock(&frame.monitor)

    cdef double started = seconds()
    if fail(frame.control, OK) == OK:
        fail(frame.control, visit_offered(worker, offer, first_turn, n))
    cdef bint was_brief = seconds() - started < BRIEF_RUN_MICROSECONDS * 1e-6
    if frame.ordering.end_run != NULL:
        frame.ordering.end_run(worker)

    lock(&frame.monitor)
    offer.run_length = 2 * n if was_brief else (n + 1) // 2
    offer.n_finished += n
    if offer.n_finished == offer.n_children:
        notify(&frame.monitor)


cdef bint is_below(const Offer* offer, const Offer* within) noexcept nogil:
    """Every offer is below NULL."""
    cdef const Offer* above = offer.above
    while above != within and above != NULL:
        above = above.above
    return above == within


cdef Offer* choose_offer(const Frame* frame, const Offer* within) noexcept nogil:
    cdef Offer* offer = frame.offers
    cdef Offer* chosen = NULL
    while offer != NULL:
        if is_below(offer, within):
            chosen = offer
            if not frame.takes_newest_offer:
                break
        offer = offer.next
    return chosen


cdef void help_or_nap(Worker* worker, const Offer* within) noexcept nogil:
    """Take a run of an offer below `within`, or else wait for a change. The lock is held on entry and on return."""
    cdef Frame* frame = worker.frame
    cdef Offer* offer = choose_offer(frame, within)
    if offer != NULL:
        take_run(worker, offer)
        return
    atomic_add(&frame.n_idle, 1)
    wait(&frame.monitor, NAP_MILLISECONDS, frame.control.is_crowded)
    atomic_add(&frame.n_idle, -1)
    unlock(&frame.monitor)
    checkpoint(frame.control)
    lock(&frame.monitor)


cdef Status share_children(Worker* worker, const Node* node, int64_t n_children, Visit visit,
                           bint last_first) noexcept nogil:
    """Do what calling `visit` on each child in turn would do."""
    cdef Frame* frame = worker.frame
    cdef Offer offer = Offer(
        next=NULL, above=worker.offer, node=node, visit=visit, last_first=last_first, path=worker.path,
        floor=worker.floor, n_children=n_children, n_taken=0, n_finished=0, run_length=1, place=NULL,
    )
    if frame.ordering.open_offer != NULL and not frame.ordering.open_offer(worker, &offer):
        return NO_MEMORY
    lock(&frame.monitor)
    link_to(frame, NULL)[0] = &offer
    notify(&frame.monitor)
    while offer.n_taken < n_children:
        take_run(worker, &offer)
    while offer.n_finished < n_children:
        help_or_nap(worker, &offer)
    unlock(&frame.monitor)
    if frame.ordering.close_offer != NULL:
        frame.ordering.close_offer(worker, &offer)
    return fail(frame.control, OK)


cdef void help_until_finished(Worker* worker) noexcept nogil:
    lock(&worker.frame.monitor)
    while not worker.frame.is_finished:
        help_or_nap(worker, NULL)
    unlock(&worker.frame.monitor)


cdef void finish_sharing(Worker* worker) noexcept nogil:
    lock(&worker.frame.monitor)
    worker.frame.is_finished = True
    notify(&worker.frame.monitor)
    unlock(&worker.frame.monitor)
