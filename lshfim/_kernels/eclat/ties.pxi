"""Choosing among sets of equal count and size, by a rule that does not depend on how they were found.

Items are ordered as the root's children are: by ascending count, or by falling count for all-confidence, and then by
id. Of two sets, the one that has the first item that the other lacks comes first. So once enough are held, the search
can skip the root's later children.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from lshfim._kernels.base cimport NO_MEMORY, OK, Control, Status, allocate, checkpoint, reallocate, release
from lshfim._kernels.data cimport Sets, sort_ids
from lshfim._kernels.search cimport Arena, Mark, Path, take


cdef enum:
    STOP_CHECK_TIES = 4096

# The first sets, in the order of ties, among those offered. All have one count and one size.
cdef struct Ties:
    int64_t count
    int64_t size
    int64_t n_wanted
    const int64_t* item_order  # for each item, its count or another number below 2^31 that orders it
    int64_t last_first_key  # no set whose first item has a higher key can get in
    int64_t n_offered
    int64_t n
    int64_t* keys  # of each set, ascending
    int64_t** heap  # of the sets, with the last in the order on top

# The sets of one path: its required items, and `n_chosen` of the optional ones. Keys ascend.
cdef struct Choice:
    int64_t* required  # followed by INT64_MAX
    int64_t* optional
    int64_t n_optional
    int64_t* chosen  # places among the optional items, ascending
    int64_t n_chosen


cdef inline int64_t key_of(const Ties* ties, int32_t item) noexcept nogil:
    return ties.item_order[item] << 32 | item


cdef bint open_ties(Ties* ties, int64_t count, int64_t size, int64_t n_wanted,
                    const int64_t* item_order) noexcept nogil:
    """False if memory ran out. Either way, call close_ties."""
    ties.count, ties.size, ties.n_wanted, ties.item_order = count, size, n_wanted, item_order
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
        if below + 1 < ties.n and precedes(heap[below], heap[below + 1], ties.size):
            below += 1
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


cdef void first_choice(Choice* choice, const Ties* ties, const Path* path) noexcept nogil:
    cdef int64_t i, n_required = 0
    cdef int32_t entry
    for entry in path.entries[:path.length]:
        if entry >= 0:
            choice.required[n_required] = key_of(ties, entry)
            n_required += 1
        else:
            choice.optional[choice.n_optional] = key_of(ties, ~entry)
            choice.n_optional += 1
    qsort(choice.required, n_required, sizeof(int64_t), compare_keys)
    qsort(choice.optional, choice.n_optional, sizeof(int64_t), compare_keys)
    choice.required[n_required] = INT64_MAX
    for i in range(choice.n_chosen):
        choice.chosen[i] = i


cdef bint next_choice(Choice* choice) noexcept nogil:
    """Step the chosen places to the next such list in dictionary order, if there is one."""
    cdef int64_t* chosen = choice.chosen
    cdef int64_t i, moved = choice.n_chosen - 1
    while moved >= 0 and chosen[moved] == choice.n_optional - choice.n_chosen + moved:
        moved -= 1
    if moved < 0:
        return False
    chosen[moved] += 1
    for i in range(moved + 1, choice.n_chosen):
        chosen[i] = chosen[i - 1] + 1
    return True


cdef void merge_choice(const Choice* choice, int64_t size, int64_t* keys) noexcept nogil:
    """Write the keys of the required and the chosen items in ascending order."""
    cdef int64_t i, n_required = 0, n_chosen = 0
    for i in range(size):
        if n_chosen == choice.n_chosen or choice.required[n_required] < choice.optional[choice.chosen[n_chosen]]:
            keys[i] = choice.required[n_required]
            n_required += 1
        else:
            keys[i] = choice.optional[choice.chosen[n_chosen]]
            n_chosen += 1


cdef bint may_hold_a_tie(const Ties* ties, const Path* path) noexcept nogil:
    cdef int64_t first_key = INT64_MAX
    cdef int32_t entry
    if not path.n_required <= ties.size <= path.length:
        return False
    for entry in path.entries[:path.length]:
        first_key = min(first_key, key_of(ties, max(entry, ~entry)))
    return first_key <= ties.last_first_key


cdef Status offer_ties(Ties* ties, const Path* path, Arena* arena, Control* control) noexcept nogil:
    """Offer the path's sets of the ties' size, first to last, until one is turned away."""
    if not may_hold_a_tie(ties, path):
        return OK
    cdef Mark mark = arena.mark
    cdef Choice choice
    choice.n_optional, choice.n_chosen = 0, ties.size - path.n_required
    choice.required = <int64_t*>take(arena, path.n_required + 1, sizeof(int64_t))
    choice.optional = <int64_t*>take(arena, path.length - path.n_required, sizeof(int64_t))
    choice.chosen = <int64_t*>take(arena, choice.n_chosen, sizeof(int64_t))
    cdef int64_t* keys = <int64_t*>take(arena, ties.size, sizeof(int64_t))
    if choice.required == NULL or choice.optional == NULL or choice.chosen == NULL or keys == NULL:
        return NO_MEMORY
    first_choice(&choice, ties, path)
    while True:
        ties.n_offered += 1
        if ties.n_offered % STOP_CHECK_TIES == 0 and checkpoint(control) != OK:
            return checkpoint(control)
        merge_choice(&choice, ties.size, keys)
        if not (admit(ties, keys) and next_choice(&choice)):
            break
    arena.mark = mark
    return OK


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
        if tie % STOP_CHECK_TIES == 0 and checkpoint(control) != OK:
            break
        for i in range(ties.size):
            sets.item_ids[n_entries + i] = <int32_t>ties.keys[tie * ties.size + i]  # a key's low half is its item
        sort_ids(sets.item_ids + n_entries, ties.size)
        n_entries += ties.size
        sets.counts[sets.n], sets.offsets[sets.n + 1] = ties.count, n_entries
        sets.n += 1
    return checkpoint(control)
