"""Dense nodes with many children, of which few pairs are frequent.

ANDing every pair would mostly find nothing. So the node also keeps its rows as bit vectors. Adding up a child's rows,
256 columns at a time, finds its frequent partners, and only those are then ANDed with it.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, ceil_div, checkpoint, costs
from lshfim._kernels.simd cimport BITS_SLACK, LANES


cdef enum:
    ROW_BYTES = 8 * LANES
    STOP_CHECK_WORDS = 4096


cdef double transposed_cycles(const Node* node, double entries, int64_t min_count) noexcept nogil:
    """The time to find the frequent pairs of children that have this many set bits, and to AND those."""
    cdef double n = node.n_children, words = node.n_rows / 64.0 + 1
    cdef double groups = ceil_div(node.n_children + node.n_earlier, GROUP_COLUMNS)
    cdef double groups_a_child = groups if node.n_earlier else (groups + 1) / 2
    cdef double most_frequent = min(n * n, entries * entries / max(node.n_rows, 1) / min_count) / 2
    return (
        costs.transposed_word * words * groups + costs.transposed_entry * entries * (1 + groups_a_child)
        + n * (costs.transposed_child * (1 + groups_a_child) + 4 * words)
        + costs.transposed_frequent_share * most_frequent * (words + costs.dense_pair)
    )


cdef bint transposing_pays(const Node* node, int64_t min_count) noexcept nogil:
    cdef double entries = 0, dense = dense_cycles(node)
    cdef int64_t child
    if node.form != DENSE or node.is_weighted or dense < 2 * costs.transposed_word:
        return False
    for child in range(node.n_children):
        entries += min(node.counts[child], node.n_rows)
    return transposed_cycles(node, entries, min_count) < dense


cdef inline uint64_t* take_row_bits(Workspace* space, const Node* node) noexcept nogil:
    """The room is aligned so that no row straddles two cache lines."""
    cdef uint64_t* block = <uint64_t*>take(&space.arena, n_groups_of(node) * group_words(node) + LANES, 8)
    return block + -(<size_t>block // sizeof(uint64_t)) % LANES


cdef Status transpose_node(Workspace* space, Node* node) noexcept nogil:
    cdef int64_t group, word, i, n, n_columns = node.n_earlier + node.n_children
    cdef uint64_t* block = take_row_bits(space, node)
    cdef const uint64_t** columns
    if block == NULL:
        return NO_MEMORY
    node.form, node.row_bits = TRANSPOSED, block
    for group in range(n_groups_of(node)):
        columns = node.columns - node.n_earlier + group * GROUP_COLUMNS
        n = min(n_columns - group * GROUP_COLUMNS, <int64_t>GROUP_COLUMNS)
        for word in range(node.words):
            if n < GROUP_COLUMNS:
                memset(block, 0, GROUP_COLUMNS * sizeof(uint64_t))
            for i in range(n):
                block[(i & 63) * LANES + (i >> 6)] = columns[i][word]
            space.simd.transpose(block)
            block += GROUP_COLUMNS
            if (word + 1) % STOP_CHECK_WORDS == 0 and checkpoint(space.control) != OK:
                return checkpoint(space.control)
        memset(block, 0, LANES * sizeof(uint64_t))
        block += LANES
    return OK


cdef int32_t* list_partners(Workspace* space, const Node* node, int64_t column, int64_t min_count,
                            int64_t* n_partners) noexcept nogil:
    """The columns that are frequent with this one, which is among them, in ascending order; or NULL.

    Earlier items are negative columns. Unless the space keeps them, the list starts at `column`.
    """
    cdef int64_t i, group, own = node.n_earlier + column
    cdef int64_t first_group = 0 if space.keeps_earlier else own // GROUP_COLUMNS
    cdef int64_t n = 0, n_groups = n_groups_of(node) - first_group
    cdef int32_t* picks = pick_rows(space, node, column, &n)
    cdef uint64_t* found = <uint64_t*>take(&space.arena, n_groups * LANES, sizeof(uint64_t))
    cdef int32_t* places = <int32_t*>take(&space.arena, n_groups * GROUP_COLUMNS + BITS_SLACK, sizeof(int32_t))
    if picks == NULL or found == NULL or places == NULL:
        return NULL
    cdef int n_planes = planes_for(min_count)
    if space.count_of_starts != min_count:
        space.count_of_starts = min_count
        for i in range(n_planes * LANES):
            space.starts[i] = -(<uint64_t>-min_count >> (i // LANES) & 1)
    for group in range(n_groups):
        space.simd.frequent_bits(node.row_bits + (first_group + group) * group_words(node), picks, n,
                                 space.starts, n_planes, found + group * LANES)
    own -= first_group * GROUP_COLUMNS
    found[own >> 6] |= 1ULL << (own & 63)
    if not space.keeps_earlier:  # clear the bits before the column's own
        for i in range(own >> 6):
            found[i] = 0
        found[own >> 6] &= ~0ULL << (own & 63)
    n_partners[0] = n = space.simd.list_bits(found, n_groups * LANES, places)
    for i in range(n):
        places[i] += <int32_t>(column - own)
    return places


cdef bint keep_rows_of_child(Workspace* space, const Node* node, int64_t child, Node* below) noexcept nogil:
    """Make a transposed node of the child's rows, with all the columns. Those up to the child's are the earlier.

    False if memory ran out.
    """
    cdef int64_t group, word, lane, i, n, n_picks = 0, n_columns = node.n_earlier + node.n_children
    cdef int64_t n_rows = node.counts[child], words = ceil_div(n_rows, 64)
    cdef const uint64_t* source
    cdef uint64_t[GROUP_COLUMNS] block
    cdef int32_t* picks = pick_rows(space, node, child, &n_picks)
    init_node(below)
    below.n_earlier, below.n_children = node.n_earlier + child + 1, node.n_children - child - 1
    below.form, below.n_rows, below.words = TRANSPOSED, n_rows, words
    cdef uint64_t* rows = take_row_bits(space, below)
    cdef uint64_t* bits = <uint64_t*>take(&space.arena, n_columns * words, sizeof(uint64_t))
    cdef const uint64_t** columns = <const uint64_t**>take(&space.arena, n_columns, sizeof(uint64_t*))
    cdef int64_t* counts = <int64_t*>take(&space.arena, n_columns, sizeof(int64_t))
    if picks == NULL or rows == NULL or bits == NULL or columns == NULL or counts == NULL:
        return False
    below.row_bits, below.items = rows, node.items + child + 1
    below.columns, below.counts = columns + below.n_earlier, counts + below.n_earlier
    for i in range(n_columns):
        columns[i] = bits + i * words
    for group in range(n_groups_of(node)):
        source = node.row_bits + group * group_words(node)
        for i in range(n_rows):
            memcpy(rows + i * LANES, source + picks[i] * <int64_t>LANES, ROW_BYTES)
        memset(rows + n_rows * LANES, 0, (64 * words + 1 - n_rows) * ROW_BYTES)
        n = min(n_columns - group * GROUP_COLUMNS, <int64_t>GROUP_COLUMNS)
        for word in range(words):
            memcpy(block, rows + word * GROUP_COLUMNS, sizeof(block))
            space.simd.transpose(block)
            for lane in range(ceil_div(n, 64)):
                for i in range(min(n - 64 * lane, 64)):
                    bits[(64 * lane + i) * words + word] = block[i * LANES + lane]
        rows += group_words(below)
        bits += n * words
    space.simd.count_many(columns[node.n_earlier + child], columns, n_columns, words, NULL, counts)
    return True


cdef bint narrow_to_partners(Workspace* space, const Node* node, int64_t child, int64_t min_count,
                             Node* narrowed) noexcept nogil:
    """Make a dense node whose first child is this one, with only the columns that are frequent with it.

    False if memory ran out.
    """
    cdef int64_t i, n, n_earlier = 0
    cdef const int32_t* places
    if node.form == PAIRED:
        places, n = node.partners + node.first_partner[child], node.first_partner[child + 1] - node.first_partner[child]
    else:
        places = list_partners(space, node, child, min_count, &n)
    if places == NULL:
        return False
    narrowed[0] = node[0]
    cdef const uint64_t** columns = <const uint64_t**>take(&space.arena, n, sizeof(uint64_t*))
    if columns == NULL or not make_children(&space.arena, narrowed, n):
        return False
    for i in range(n):
        columns[i] = node.columns[places[i]]
        n_earlier += places[i] < child
    for i in range(n_earlier, n):
        narrowed.items[i - n_earlier] = node.items[places[i]]
        narrowed.counts[i - n_earlier] = node.counts[places[i]]
    narrowed.form, narrowed.columns = DENSE, columns + n_earlier
    narrowed.n_earlier, narrowed.n_children = n_earlier, n - n_earlier
    return True
