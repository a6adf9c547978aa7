"""Shortening a dense node's bit vectors: dead rows go, and equal rows merge.

The columns are transposed to rows, merged through a hash table, and transposed back. A row's weight is the number of
equal rows that it stands for. It is written once for each set bit of its weight, into the run of words whose bits count
2^shift times.
"""

from libc.math cimport log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    Status,
    ceil_div,
    checkpoint,
    costs,
    highest_bit,
    lowest_bit,
    room_for,
)
from lshfim._kernels.simd cimport LANES


cdef enum:
    BLOCK = 64 * LANES  # words in one call to transpose
    BUDGET_STEPS = 24
    MAX_SLOT_BITS = 16  # a table that misses the cache costs more than the merges that it adds
    MAX_SHIFTS = 32
    STOP_CHECK_QUADS = 1024


cdef double expected_tries(const Node* node, int64_t count, int64_t min_count) noexcept nogil:
    """About how many ANDs the node's subtree takes, if its children are independent.

    A set of children is then frequent if its losses ln(count / counts[i]) sum to at most ln(count / min_count).
    The sets are counted by their rounded loss, and each frequent one is tried with the children that follow it.
    """
    cdef double[BUDGET_STEPS + 1] sets  # with at most this loss
    cdef double step = log((count + 1.0) / min_count) / BUDGET_STEPS, tries = 0
    cdef int64_t child, loss, spent
    if count < min_count:  # top_k has raised the threshold past the node, and the losses would be negative
        return 0
    for spent in range(BUDGET_STEPS + 1):
        sets[spent] = 1
    for child in range(node.n_children):
        tries += sets[<int>BUDGET_STEPS] - 1
        loss = <int64_t>(log(<double>count / node.counts[child]) / step)
        for spent in range(BUDGET_STEPS, loss - 1, -1):
            sets[spent] += sets[spent - loss]
        if tries > 1e12:
            break
    return tries


cdef bint merging_pays(const Node* node, int64_t live_rows, double tries) noexcept nogil:
    """Compare the words that later ANDs would save with the work, both in cycles."""
    cdef double groups = ceil_div(node.n_children + node.n_earlier, 64)
    cdef double patterns = 1LL << min(node.n_children, 40)
    cdef double rows_after = min(costs.merge_kept_share * live_rows, costs.merge_rows_a_pattern * patterns)
    cdef double saved = tries * (node.words - rows_after / 64 - costs.merged_and)
    cdef double reading = costs.merge_word * node.words + costs.merge_live_row * live_rows
    cdef double crowded_out = max(rows_after - (1 << MAX_SLOT_BITS), 0)
    cdef double writing = costs.merge_kept_row * rows_after + costs.merge_crowded_row * crowded_out
    return saved > groups * (reading + writing + costs.merge_setup)


# Merged rows: each is its weight, then `groups` words that hold the children's bits and then the earlier items'.
cdef struct Merging:
    uint64_t* rows
    int64_t n_rows
    uint64_t* slots  # rows that may yet gain weight. A clash just costs a merge: the older row moves to `rows`.
    int slot_shift
    uint64_t* key_masks  # the bits in which two rows must agree


cdef inline void merge_word(Merging* merging, const uint64_t* blocks, uint64_t live, uint64_t weight,
                            int64_t groups) noexcept nogil:
    """Add the live rows of one transposed word. A bit outside the key stays set only if all the merged rows have it."""
    cdef const uint64_t* bits
    cdef const uint64_t* key_masks = merging.key_masks
    cdef uint64_t* slots = merging.slots
    cdef uint64_t* out = merging.rows + merging.n_rows * (groups + 1)
    cdef uint64_t* slot
    cdef uint64_t key, differ, is_new
    cdef int64_t group, n_moved = 0
    cdef int slot_shift = merging.slot_shift
    while live:  # whether a row is new is as good as random, so there is no branch on it
        bits = blocks + lowest_bit(live) * LANES
        live &= live - 1
        key = differ = 0
        for group in range(groups):
            key = ((key >> 31) ^ key ^ (bits[group * BLOCK] & key_masks[group])) * GOLDEN
        slot = slots + (key >> slot_shift) * (groups + 1)  # an empty one is all zeros, and equals no live row
        for group in range(groups):
            differ |= (slot[1 + group] ^ bits[group * BLOCK]) & key_masks[group]
        is_new = -<uint64_t>(differ != 0)
        for group in range(groups):
            out[n_moved * (groups + 1) + 1 + group] = key = slot[1 + group]
            slot[1 + group] = (key | is_new) & bits[group * BLOCK]
        out[n_moved * (groups + 1)] = key = slot[0]
        slot[0] = (key & ~is_new) + weight
        n_moved += key & is_new != 0
    merging.n_rows += n_moved


cdef inline void empty_slots(Merging* merging, int64_t groups) noexcept nogil:
    cdef const uint64_t* slot = merging.slots
    cdef int64_t word, n_rows = merging.n_rows
    for _ in range(1LL << (64 - merging.slot_shift)):
        for word in range(groups + 1):
            merging.rows[n_rows * (groups + 1) + word] = slot[word]
        n_rows += slot[0] != 0
        slot += groups + 1
    merging.n_rows = n_rows


cdef inline const uint64_t** column_at(const Node* node, int64_t bit) noexcept nogil:
    """The column that has this bit of a merged row."""
    return node.columns + (bit if bit < node.n_children else node.n_children - 1 - bit)


cdef Status merge_rows(Workspace* space, const Node* node, Merging* merging, int64_t groups) noexcept nogil:
    cdef uint64_t* blocks = <uint64_t*>room_for(&space.blocks, groups * BLOCK, sizeof(uint64_t))
    cdef uint64_t[LANES] once, twice
    cdef const uint64_t* column
    cdef uint64_t weight, live
    cdef int64_t quad, bit, lane, lanes, group, n_bits = node.n_children + node.n_earlier
    if blocks == NULL:
        return NO_MEMORY
    for quad in range(ceil_div(node.words, LANES)):
        if (quad + 1) % STOP_CHECK_QUADS == 0 and checkpoint(space.control) != OK:
            return checkpoint(space.control)
        lanes = min(<int64_t>LANES, node.words - quad * LANES)
        memset(blocks + n_bits * LANES, 0, (groups * 64 - n_bits) * LANES * sizeof(uint64_t))
        for bit in range(n_bits):
            column = column_at(node, bit)[0] + quad * LANES
            if lanes == LANES:
                for lane in range(LANES):
                    blocks[bit * LANES + lane] = column[lane]
            else:
                for lane in range(LANES):
                    blocks[bit * LANES + lane] = column[lane] if lane < lanes else 0
        for lane in range(LANES):
            once[lane] = twice[lane] = 0
        for bit in range(node.n_children):
            for lane in range(LANES):
                twice[lane] |= once[lane] & blocks[bit * LANES + lane]
                once[lane] |= blocks[bit * LANES + lane]
        for group in range(groups):
            space.simd.transpose(blocks + group * BLOCK)
        for lane in range(lanes):
            weight = 1ULL << (node.shifts[quad * LANES + lane] if node.is_weighted else 0)
            live = once[lane] if space.keeps_earlier else twice[lane]  # the rule of Usefulness
            if node.form == MASKED:
                live &= node.mask[quad * LANES + lane]
            if groups == 1:  # the same call, which the compiler then builds without the loops over groups
                merge_word(merging, blocks + lane, live, weight, 1)
            else:
                merge_word(merging, blocks + lane, live, weight, groups)
    if groups == 1:
        empty_slots(merging, 1)
    else:
        empty_slots(merging, groups)
    return OK


cdef void lay_out_rows(const Merging* merging, int64_t groups, Node* node, int64_t* first_bit) noexcept nogil:
    """Settle the node's size and whether it is weighted, and find where the run of each shift starts."""
    cdef int64_t[MAX_SHIFTS] rows_at_shift
    cdef uint64_t weight
    cdef int64_t i, shift, words = 0, n_copies = 0, total_weight = 0
    memset(rows_at_shift, 0, sizeof(rows_at_shift))
    for i in range(merging.n_rows):
        weight = merging.rows[i * (groups + 1)]
        total_weight += weight
        while weight:
            rows_at_shift[lowest_bit(weight)] += 1
            weight &= weight - 1
    for shift in range(MAX_SHIFTS):
        first_bit[shift] = words * 64
        words += ceil_div(rows_at_shift[shift], 64)
        n_copies += rows_at_shift[shift]
    # Weighted words take about a third longer to count, so a few merges are not worth having.
    node.is_weighted = 4 * words < 3 * ceil_div(total_weight, 64)
    if node.is_weighted:
        node.words, node.n_rows = words, n_copies
    else:
        node.words, node.n_rows = max(ceil_div(total_weight, 64), 1), total_weight


cdef void place_rows(const Merging* merging, int64_t groups, bint is_weighted, int64_t* next_bit,
                     uint64_t* blocks) noexcept nogil:
    """Write the copies of each row as `transpose` takes them: 256 rows to a block, in four lanes of 64."""
    cdef const uint64_t* row
    cdef uint64_t weight
    cdef int64_t i, shift, group, at
    for i in range(merging.n_rows):
        row = merging.rows + i * (groups + 1)
        weight = row[0]
        while weight:
            shift = lowest_bit(weight) if is_weighted else 0
            weight -= 1ULL << shift
            at = next_bit[shift]
            next_bit[shift] += 1
            for group in range(groups):
                blocks[((at >> 8) * groups + group) * BLOCK + (at & 63) * LANES + (at >> 6 & 3)] = row[1 + group]


cdef Status write_shifts(Workspace* space, Node* node, const int64_t* end_bit) noexcept nogil:
    cdef uint64_t* shifts = <uint64_t*>take(&space.arena, ceil_div(node.words, LANES) * LANES, sizeof(uint64_t))
    cdef int64_t shift, word = 0
    if shifts == NULL:
        return NO_MEMORY
    for shift in range(MAX_SHIFTS):
        while word * 64 < end_bit[shift]:
            shifts[word] = shift
            word += 1
    node.shifts = shifts
    return OK


cdef Status write_columns(Workspace* space, Node* node, const Merging* merging, int64_t groups) noexcept nogil:
    cdef int64_t[MAX_SHIFTS] next_bit
    cdef int64_t quad, group, bit, lane, n_bits = node.n_children + node.n_earlier
    lay_out_rows(merging, groups, node, next_bit)
    cdef int64_t quads = ceil_div(node.words, LANES)
    cdef uint64_t* blocks = <uint64_t*>room_for(&space.blocks, quads * groups * BLOCK, sizeof(uint64_t))
    cdef uint64_t* bits = <uint64_t*>take(&space.arena, n_bits * quads * LANES, sizeof(uint64_t))
    if blocks == NULL or bits == NULL:
        return NO_MEMORY
    memset(blocks, 0, quads * groups * BLOCK * sizeof(uint64_t))
    place_rows(merging, groups, node.is_weighted, next_bit, blocks)
    for quad in range(quads):
        for group in range(groups):
            space.simd.transpose(blocks + (quad * groups + group) * BLOCK)
        for bit in range(n_bits):
            for lane in range(LANES):
                bits[(bit * quads + quad) * LANES + lane] = blocks[quad * groups * BLOCK + bit * LANES + lane]
    for bit in range(n_bits):
        column_at(node, bit)[0] = bits + bit * quads * LANES
    node.form, node.shifts = DENSE, NULL
    return write_shifts(space, node, next_bit) if node.is_weighted else OK


cdef Status merge_equal_rows(Workspace* space, Node* node, int64_t live_rows, bint counts_earlier) noexcept nogil:
    """Replace the node's columns. At most `live_rows` rows have a child.

    Unless `counts_earlier`, the earlier items' columns stay good only for testing whether they cover a child.
    """
    cdef int64_t groups = ceil_div(node.n_children + node.n_earlier, 64)
    cdef int64_t group, key_bits = node.n_children + (node.n_earlier if counts_earlier else 0)
    cdef int most_bits = max(MAX_SLOT_BITS - highest_bit(groups), 1)
    cdef int slot_bits = <int>min(highest_bit(live_rows | 1) + 1, key_bits + 2, most_bits)
    cdef Merging merging = Merging(NULL, 0, NULL, 64 - slot_bits, NULL)
    merging.slots = <uint64_t*>room_for(&space.slots, (groups + 1) << slot_bits, sizeof(uint64_t))
    # A row is written before it is known to be kept, so there is room for one more.
    merging.rows = <uint64_t*>room_for(&space.merged, (live_rows + 1) * (groups + 1), sizeof(uint64_t))
    merging.key_masks = <uint64_t*>take(&space.arena, groups, sizeof(uint64_t))
    if merging.slots == NULL or merging.rows == NULL or merging.key_masks == NULL:
        return NO_MEMORY
    memset(merging.slots, 0, (groups + 1) * sizeof(uint64_t) << slot_bits)
    for group in range(groups):
        merging.key_masks[group] = ~0ULL if key_bits >= 64 else (1ULL << max(key_bits, 0)) - 1
        key_bits -= 64
    cdef Status status = merge_rows(space, node, &merging, groups)
    return status if status != OK else write_columns(space, node, &merging, groups)
