"""Choosing among sets of equal count and size, by a rule that does not depend on how they were found.

Items are ordered as the root's children are: by ascending count, or by falling weight, and then by id. Of two sets,
the one that has the first item that the other lacks comes first. So once enough are held, the search can skip the
root's later children.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, allocate, checkpoint, reallocate, release
from lshfim._kernels.data cimport Sets, sort_ids
from lshfim._kernels.search cimport Arena, Mark, take


cdef enum:
    STOP_CHECK_SETS = 4096


cdef bint open_ties(Ties* ties, int64_t count, int64_t size, int64_t n_wanted,
                    const int64_t* item_counts) noexcept nogil:
    """False if memory ran out. Either way, call close_ties."""
    ties.count, ties.size, ties.n_wanted, ties.item_counts = count, size, n_wanted, item_counts
    ties.n, ties.n_offered, ties.last_first_key = 0, 0, INT64_MAX
    ties.keys = <int64_t*>allocate(n_wanted, size * sizeof(int64_t))
    ties.heap = <int64_t**>allocate(n_wanted, sizeof(int64_t*))
    return ties.keys != NULL and ties.heap != NULL


cdef void close_ties(Ties* ties) noexcept nogil:
    release(ties.keys)
    release(ties.heap)


cdef int compare_keys(const void* a, const void* b) noexcept nogil:
    return ((<const int64_t*>a)[0] > (<const int64_t*>b)[0]) - ((<const int64_t*>a)[0] < (<const int64_t*>b)[0])


cdef inline bint precedes(const int64_t* a, const int64_t* b, int64_t size) noexcept nogil:
    cdef int64_t i
    for i in range(size):
        if a[i] != b[i]:
            return a[i] < b[i]
    return False


cdef void sift_down(Ties* ties, int64_t at) noexcept nogil:
    cdef int64_t** heap = ties.heap
    cdef int64_t below = 2 * at + 1
    while below < ties.n:
        below += below + 1 < ties.n and precedes(heap[below], heap[below + 1], ties.size)
        if not precedes(heap[at], heap[below], ties.size):
            break
        heap[at], heap[below] = heap[below], heap[at]
        at, below = below, 2 * below + 1


cdef bint admit(Ties* ties, const int64_t* keys) noexcept nogil:
    """Whether the set got in. The sets become a heap once they are as many as are wanted."""
    cdef int64_t at
    if ties.n < ties.n_wanted:
        ties.heap[ties.n] = <int64_t*>memcpy(ties.keys + ties.n * ties.size, keys, ties.size * sizeof(int64_t))
        ties.n += 1
        if ties.n < ties.n_wanted:
            return True
        for at in range(ties.n // 2, -1, -1):
            sift_down(ties, at)
    elif precedes(keys, ties.heap[0], ties.size):
        memcpy(ties.heap[0], keys, ties.size * sizeof(int64_t))
        sift_down(ties, 0)
    else:
        return False
    ties.last_first_key = ties.heap[0][0]
    return True


cdef bint next_choice(int64_t* chosen, int64_t n_chosen, int64_t n) noexcept nogil:
    """Step ascending places below n to the next such list in dictionary order, if there is one."""
    cdef int64_t i, moved = n_chosen - 1
    while moved >= 0 and chosen[moved] == n - n_chosen + moved:
        moved -= 1
    if moved >= 0:
        chosen[moved] += 1
        for i in range(moved + 1, n_chosen):
            chosen[i] = chosen[i - 1] + 1
    return moved >= 0


cdef Status offer_ties(Ties* ties, const Path* path, Arena* scratch, Control* control) noexcept nogil:
    """Offer the path's sets of the ties' size, first to last, until one is turned away."""
    cdef int64_t i, n_optional = 0, n_required = 0, n_chosen = ties.size - path.n_required, first_key = INT64_MAX
    cdef int32_t entry
    for entry in path.entries[:path.length]:
        first_key = min(first_key, key_of(ties, max(entry, ~entry)))
    if n_chosen < 0 or path.length < ties.size or first_key > ties.last_first_key:
        return OK
    cdef Mark mark = scratch.mark
    cdef Status status = OK
    cdef int64_t* required = <int64_t*>take(scratch, path.length + 1 + 2 * ties.size, sizeof(int64_t))
    if required == NULL:
        return NO_MEMORY
    cdef int64_t* optional = required + path.n_required + 1
    cdef int64_t* keys = required + path.length + 1
    cdef int64_t* chosen = keys + ties.size
    for entry in path.entries[:path.length]:
        if entry >= 0:
            required[n_required], n_required = key_of(ties, entry), n_required + 1
        else:
            optional[n_optional], n_optional = key_of(ties, ~entry), n_optional + 1
    qsort(required, n_required, sizeof(int64_t), compare_keys)
    qsort(optional, n_optional, sizeof(int64_t), compare_keys)
    required[n_required] = INT64_MAX
    for i in range(n_chosen):
        chosen[i] = i
    while status == OK:
        n_required = 0
        ties.n_offered += 1
        status = checkpoint(control) if ties.n_offered % STOP_CHECK_SETS == 0 else OK
        for i in range(ties.size):
            if i - n_required == n_chosen or required[n_required] < optional[chosen[i - n_required]]:
                keys[i], n_required = required[n_required], n_required + 1
            else:
                keys[i] = optional[chosen[i - n_required]]
        if not (admit(ties, keys) and next_choice(chosen, n_chosen, n_optional)):
            break
    scratch.mark = mark
    return status


cdef Status append_ties(Ties* ties, Sets* sets, Control* control) noexcept nogil:
    cdef int64_t i, tie, first = sets.n, n_entries = sets.offsets[first]
    cdef void* offsets = reallocate(sets.offsets, first + ties.n + 1, sizeof(int64_t))
    if offsets != NULL:
        sets.offsets = <int64_t*>offsets
    cdef void* counts = reallocate(sets.counts, first + ties.n, sizeof(int64_t))
    if counts != NULL:
        sets.counts = <int64_t*>counts
    cdef void* item_ids = reallocate(sets.item_ids, n_entries + ties.n * ties.size, sizeof(int32_t))
    if item_ids != NULL:
        sets.item_ids = <int32_t*>item_ids
    if offsets == NULL or counts == NULL or item_ids == NULL:
        return NO_MEMORY
    for tie in range(ties.n):
        if tie % STOP_CHECK_SETS == 0 and checkpoint(control) != OK:
            break
        for i in range(ties.size):
            sets.item_ids[n_entries + i] = <int32_t>ties.keys[tie * ties.size + i]
        sort_ids(sets.item_ids + n_entries, ties.size)
        n_entries += ties.size
        sets.counts[sets.n], sets.offsets[sets.n + 1], sets.n = ties.count, n_entries, sets.n + 1
    return checkpoint(control)
