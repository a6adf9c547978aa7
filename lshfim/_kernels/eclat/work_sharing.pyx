"""Spreading one depth-first search over threads, without changing the order of its records.

A thread offers the children of a large node to all. It holds the node's memory, so it stays until they are done,
and meanwhile takes children of whatever else is on offer.
"""

from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base.runtime cimport NO_MEMORY, OK, checkpoint, fail
from lshfim._kernels.base.system cimport atomic_add, lock, notify, unlock, wait
from lshfim._kernels.eclat.arena cimport Mark, take
from lshfim._kernels.eclat.records cimport Chain, Path, join_chains
from lshfim._kernels.eclat.search_setup cimport Offer, Search


cdef enum:
    MAX_HELPING_DEPTH = 128  # helping stacks one search on another, so a deep thread just waits
    NAP_MILLISECONDS = 20


cdef void take_child(Worker* worker, Offer* offer) noexcept nogil:
    """Search the offer's next child, into that child's own chain. The lock is held on entry and on return."""
    cdef Search* search = worker.search
    cdef Offer** link = &search.offers
    cdef int64_t child = offer.n_taken
    offer.n_taken += 1
    if offer.n_taken == offer.n_children:
        while link[0] != offer:
            link = &link[0].next
        link[0] = offer.next
    unlock(&search.monitor)

    cdef Path own_path = worker.path
    cdef Chain own_chain = worker.recorder.chain
    cdef Mark mark = worker.space.arena.mark
    worker.path = offer.path
    worker.path.entries = <int32_t*>take(
        &worker.space.arena, offer.path.length + offer.node.n_children, sizeof(int32_t)
    )
    worker.recorder.chain, worker.recorder.segment = Chain(NULL, NULL), NULL
    if fail(search.control, NO_MEMORY if worker.path.entries == NULL else OK) == OK:
        memcpy(worker.path.entries, offer.path.entries, offer.path.length * sizeof(int32_t))
        fail(search.control, search.visit(worker, offer.node, child))
    offer.chains[child] = worker.recorder.chain
    worker.path, worker.space.arena.mark = own_path, mark
    worker.recorder.chain, worker.recorder.segment = own_chain, NULL

    lock(&search.monitor)
    offer.n_finished += 1
    if offer.n_finished == offer.n_children:
        notify(&search.monitor)


cdef void help_or_nap(Worker* worker) noexcept nogil:
    """Take a child of the oldest offer, which is the nearest to the root, or else wait for a change."""
    cdef Search* search = worker.search
    if search.offers != NULL and worker.depth < MAX_HELPING_DEPTH:
        take_child(worker, search.offers)
        return
    atomic_add(&search.n_idle, 1)
    wait(&search.monitor, NAP_MILLISECONDS)
    atomic_add(&search.n_idle, -1)
    unlock(&search.monitor)
    checkpoint(search.control)
    lock(&search.monitor)


cdef Status share_children(Worker* worker, const Node* node, int64_t n_children) noexcept nogil:
    """Do what calling search.visit on each child in turn would do."""
    cdef Search* search = worker.search
    cdef Offer offer = Offer(NULL, node, worker.path, n_children, 0, 0, NULL)
    cdef Offer** link = &search.offers
    cdef int64_t child
    offer.chains = <Chain*>take(&worker.space.arena, n_children, sizeof(Chain))
    if offer.chains == NULL:
        return NO_MEMORY
    memset(offer.chains, 0, n_children * sizeof(Chain))
    lock(&search.monitor)
    while link[0] != NULL:
        link = &link[0].next
    link[0] = &offer
    notify(&search.monitor)
    while offer.n_taken < n_children:
        take_child(worker, &offer)
    while offer.n_finished < n_children:
        help_or_nap(worker)
    unlock(&search.monitor)
    worker.recorder.segment = NULL
    for child in range(n_children):
        join_chains(&worker.recorder.chain, offer.chains[child])
    return fail(search.control, OK)


cdef void help_until_finished(Worker* worker) noexcept nogil:
    lock(&worker.search.monitor)
    while not worker.search.finished:
        help_or_nap(worker)
    unlock(&worker.search.monitor)


cdef void finish_sharing(Worker* worker) noexcept nogil:
    lock(&worker.search.monitor)
    worker.search.finished = True
    notify(&worker.search.monitor)
    unlock(&worker.search.monitor)
