"""Spreading one depth-first search over threads, without changing the order of its records.

A thread offers the children of a large node to all. It holds the node's memory, so it stays until they are done,
and meanwhile takes children of what is on offer below them. So its stack is never deeper than the search.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, atomic_add, checkpoint, fail, lock, notify, unlock, wait
from lshfim._kernels.search cimport Mark, Node, take


cdef enum:
    NAP_MILLISECONDS = 20


cdef void take_child(Worker* worker, Offer* offer) noexcept nogil:
    """Search the offer's next child, into a segment of its own. The lock is held on entry and on return."""
    cdef Search* search = worker.search
    cdef Offer** link = &search.offers
    cdef int64_t child = offer.n_children - 1 - offer.n_taken if offer.last_first else offer.n_taken
    offer.n_taken += 1
    if offer.n_taken == offer.n_children:
        while link[0] != offer:
            link = &link[0].next
        link[0] = offer.next
    cdef Segment* rest = new_segment(&worker.recorder, offer.rest)
    if rest != NULL:
        worker.recorder.tail, offer.rest = offer.rest, rest
    unlock(&search.monitor)

    cdef Path own_path = worker.path
    cdef const Offer* own_offer = worker.offer
    cdef Mark mark = worker.space.arena.mark
    cdef int64_t own_floor = worker.floor, own_weight = worker.weight
    worker.path, worker.floor, worker.weight, worker.offer = offer.path, offer.floor, offer.weight, offer
    worker.path.entries = <int32_t*>take(
        &worker.space.arena, offer.path.length + offer.node.n_children + search.n_twins, sizeof(int32_t)
    )
    if fail(search.control, NO_MEMORY if worker.path.entries == NULL or rest == NULL else OK) == OK:
        memcpy(worker.path.entries, offer.path.entries, offer.path.length * sizeof(int32_t))
        fail(search.control, offer.visit(worker, offer.node, child))
    if worker.recorder.tail != NULL:
        close_tail(&worker.recorder)
    worker.path, worker.floor, worker.weight, worker.offer = own_path, own_floor, own_weight, own_offer
    worker.space.arena.mark = mark

    lock(&search.monitor)
    offer.n_finished += 1
    if offer.n_finished == offer.n_children:
        notify(&search.monitor)


cdef Offer* choose_offer(const Search* search, const Offer* within) noexcept nogil:
    """The oldest is the nearest to the root, and has the most work. The newest is the nearest to a drain."""
    cdef Offer* offer = search.offers
    cdef Offer* chosen = NULL
    cdef const Offer* above
    while offer != NULL and (chosen == NULL or search.drain != NULL):
        above = offer.above
        while above != within and above != NULL:
            above = above.above
        if above == within:
            chosen = offer
        offer = offer.next
    return chosen


cdef void help_or_nap(Worker* worker, const Offer* within) noexcept nogil:
    """Take a child of an offer below `within`, or of any if that is NULL; or else wait for a change."""
    cdef Search* search = worker.search
    cdef Offer* offer = choose_offer(search, within)
    if offer != NULL:
        take_child(worker, offer)
        return
    atomic_add(&search.n_idle, 1)
    wait(&search.monitor, NAP_MILLISECONDS)
    atomic_add(&search.n_idle, -1)
    unlock(&search.monitor)
    checkpoint(search.control)
    lock(&search.monitor)


cdef Status share_children(Worker* worker, const Node* node, int64_t n_children, Visit visit,
                           bint last_first) noexcept nogil:
    """Do what calling `visit` on each child in turn would do."""
    cdef Search* search = worker.search
    cdef Offer** link = &search.offers
    if not renew_tail(&worker.recorder):
        return NO_MEMORY
    cdef Offer offer = Offer(
        NULL, worker.offer, node, visit, last_first, worker.path, worker.floor, worker.weight, n_children, 0, 0,
        worker.recorder.tail,
    )
    worker.recorder.tail = NULL
    lock(&search.monitor)
    while link[0] != NULL:
        link = &link[0].next
    link[0] = &offer
    notify(&search.monitor)
    while offer.n_taken < n_children:
        take_child(worker, &offer)
    while offer.n_finished < n_children:
        help_or_nap(worker, &offer)
    unlock(&search.monitor)
    worker.recorder.tail = offer.rest
    return fail(search.control, OK)


cdef void help_until_finished(Worker* worker) noexcept nogil:
    lock(&worker.search.monitor)
    while not worker.search.finished:
        help_or_nap(worker, NULL)
    unlock(&worker.search.monitor)


cdef void finish_sharing(Worker* worker) noexcept nogil:
    lock(&worker.search.monitor)
    worker.search.finished = True
    notify(&worker.search.monitor)
    unlock(&worker.search.monitor)
