"""The sets that are compared, in ascending order of size.

A set is an item's rows or a row's items, and those members are its positions. Only sets of like size can be similar,
so the partners of a set among the earlier ones are a run that ends at the set itself: its window.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Control,
    Status,
    allocate,
    allocate_zeroed,
    costs,
    release,
    workers_for,
)
from lshfim._kernels.simd cimport Simd


# The sets of one size.
cdef struct SizeClass:
    int64_t size
    int64_t first  # set
    int64_t first_partner  # the lowest class that can be similar

# All zeros is an empty one.
cdef struct Collection:
    const Simd* simd
    int64_t n
    int64_t n_positions
    int32_t* sizes
    # Set i below n_listed is the ascending list positions[starts[i]:starts[i + 1]]. A lower position is in fewer sets.
    int64_t n_listed
    int64_t* starts
    int32_t* positions
    # The others are bit vectors, with the positions in a random order. So are their partners, from first_in_bits on.
    int64_t first_in_bits
    uint64_t* bits
    int64_t words
    # Equal sets are held once. Set i stands for the ascending numbers[first_number[i]:first_number[i + 1]].
    int32_t* numbers
    int32_t* first_number
    int32_t* set_of  # each number, or -1 if it is too small
    SizeClass* classes  # with one more, which marks the end
    int64_t n_classes


cdef void release_contents(Collection* sets) noexcept nogil:
    release(sets.bits)
    release(sets.starts)
    release(sets.positions)
    sets.bits, sets.starts, sets.positions = NULL, NULL, NULL


cdef void release_collection(Collection* sets) noexcept nogil:
    release_contents(sets)
    release(sets.sizes)
    release(sets.numbers)
    release(sets.first_number)
    release(sets.set_of)
    release(sets.classes)


cdef int32_t* order_by_size(const PairQuery* query, int64_t least, int64_t* n_listed) noexcept nogil:
    """The numbers of the sets of at least this size, smallest first; or NULL. It is a counting sort."""
    cdef int64_t number, size, largest = 0
    for number in range(query.n_numbers):
        largest = max(largest, size_of_set(query, number))
    cdef int32_t* starts = <int32_t*>allocate_zeroed(largest + 2, sizeof(int32_t))
    if starts == NULL:
        return NULL
    for number in range(query.n_numbers):
        size = size_of_set(query, number)
        starts[size + 1] += size >= least
    for size in range(largest + 1):
        starts[size + 1] += starts[size]
    n_listed[0] = starts[largest + 1]
    cdef int32_t* order = <int32_t*>allocate(n_listed[0], sizeof(int32_t))
    if order != NULL:
        for number in range(query.n_numbers):
            size = size_of_set(query, number)
            if size >= least:
                order[starts[size]] = <int32_t>number
                starts[size] += 1
    release(starts)
    return order


cdef Status list_classes(Collection* sets, const Threshold* threshold) noexcept nogil:
    cdef int64_t i, n = 0, lowest = 0
    for i in range(sets.n):
        n += i == 0 or sets.sizes[i] != sets.sizes[i - 1]
    cdef SizeClass* classes = <SizeClass*>allocate(n + 1, sizeof(SizeClass))
    if classes == NULL:
        return NO_MEMORY
    sets.classes, sets.n_classes, n = classes, n, 0
    for i in range(sets.n):
        if i > 0 and sets.sizes[i] == sets.sizes[i - 1]:
            continue
        classes[n].size, classes[n].first = sets.sizes[i], i
        while not is_similar(threshold, classes[lowest].size, classes[lowest].size, classes[n].size):
            lowest += 1
        classes[n].first_partner = lowest
        n += 1
    classes[n] = SizeClass(0, sets.n, n)
    return OK


cdef const SizeClass* class_of(const Collection* sets, int64_t i) noexcept nogil:
    cdef int64_t middle, low = 0, high = sets.n_classes
    while high - low > 1:
        middle = (low + high) // 2
        if sets.classes[middle].first <= i:
            low = middle
        else:
            high = middle
    return sets.classes + low


cdef inline int64_t window_start(const Collection* sets, const SizeClass* own) noexcept nogil:
    return sets.classes[own.first_partner].first


cdef inline int64_t n_equal_to(const Collection* sets, int64_t i) noexcept nogil:
    return sets.first_number[i + 1] - sets.first_number[i]


cdef inline uint64_t* bits_of(const Collection* sets, int64_t i) noexcept nogil:
    return sets.bits + (i - sets.first_in_bits) * sets.words


cdef inline void* content_of(const Collection* sets, bint as_bits, int64_t i) noexcept nogil:
    if as_bits:
        return bits_of(sets, i)
    return sets.positions + sets.starts[i]


cdef inline int64_t overlap_of(const Collection* sets, bint as_bits, int64_t i, int64_t j,
                               int64_t radius) noexcept nogil:
    """It may be too low if the two sets differ in more positions than the radius."""
    if as_bits:
        return sets.simd.and_count(bits_of(sets, i), bits_of(sets, j), sets.words)
    cdef const int32_t* left = sets.positions + sets.starts[i]
    cdef const int32_t* right = sets.positions + sets.starts[j]
    cdef int64_t x = 0, y = 0, overlap = 0, a = sets.sizes[i], b = sets.sizes[j]
    cdef int32_t one, other
    while x < a and y < b and x + y - 2 * overlap <= radius:
        one, other = left[x], right[y]
        overlap += one == other
        x += one <= other
        y += other <= one
    return overlap


cdef double room_to_work(const Collection* sets) noexcept nogil:
    """The bytes that one kind of working memory may take."""
    cdef double in_bits = 8.0 * (sets.n - sets.first_in_bits) * sets.words, in_lists = 4.0 * sets.starts[sets.n_listed]
    return costs.join_spare_bytes + (in_bits + in_lists) / 2


cdef int workers_within(const Collection* sets, const Control* control, double cycles, double n_bytes) noexcept nogil:
    """The threads that a step is worth, if each takes this much memory."""
    return <int>min(<double>workers_for(control, cycles), 2 + room_to_work(sets) / (n_bytes + 1))
