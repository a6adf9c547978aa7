"""Growing antecedents for all consequents at once, on a dense root.

Where the best rules are weak, nearly every consequent stays possible for every antecedent. Adding up an antecedent's
rows as bit vectors then tries 256 consequents in the time of a few. Every node keeps all the root's columns.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from lshfim._kernels.base cimport NO_MEMORY, OK, Status, allocate_zeroed, lowest_bit, release, seconds
from lshfim._kernels.search cimport (
    GROUP_COLUMNS,
    Node,
    Worker,
    group_words,
    keep_rows_of_child,
    listing_effort,
    n_groups_of,
    pick_rows,
    planes_for,
    take,
)
from lshfim._kernels.simd cimport LANES


cdef enum:
    USES_A_BUILD = 512  # old bars are only too low, so they serve until they have repaid their making


cdef inline double bands_a_root(const Judge* judge) noexcept nogil:
    """A band has the counts whose square roots are close. That makes it narrow beside the noise in the hits."""
    return min(4.0, (N_BANDS - 1) / sqrt(judge.criteria.rows.n_rows))


cdef int64_t least_hits(Judge* judge, int64_t consequent, int64_t count) noexcept nogil:
    """The hits that a rule needs to be ranked, if its antecedent has this count or more."""
    cdef Table table = Table(judge.criteria.rows.n_rows, consequent, 0, 0)
    cdef int64_t low = hits_needed(judge, consequent, 1), high = min(count, consequent) + 1
    while low < high:
        table.hits = (low + high) // 2
        table.misses = count - table.hits
        if may_be_ranked(judge, table):
            high = table.hits
        else:
            low = table.hits + 1
    return low


cdef bint build_bars(Judge* judge, const Node* root, Bars* bars, int64_t band) noexcept nogil:
    """Start each column's counter so that it overflows at the hits that it needs. False if memory ran out."""
    cdef double step = 1 / bands_a_root(judge)
    cdef int64_t lowest = <int64_t>((band * step) ** 2), highest = <int64_t>(((band + 1) * step) ** 2) + 1
    cdef int64_t column, plane, start
    cdef uint64_t* starts
    bars.n_planes = planes_for(min(highest, root.n_rows) + 1)
    release(bars.starts)
    bars.starts = <uint64_t*>allocate_zeroed(n_groups_of(root) * bars.n_planes * LANES, sizeof(uint64_t))
    if bars.starts == NULL:
        return False
    for column in range(root.n_children):
        start = max((1LL << bars.n_planes) - least_hits(judge, root.counts[column], lowest), 0)
        starts = bars.starts + column // GROUP_COLUMNS * bars.n_planes * LANES + column % GROUP_COLUMNS // 64
        for plane in range(bars.n_planes):
            starts[plane * LANES] |= <uint64_t>(start >> plane & 1) << (column % 64)
    bars.version, bars.n_uses = judge.cutoff.version, 0
    return True


cdef inline const Bars* bars_for(Worker* worker, Judge* judge, int64_t count) noexcept nogil:
    """NULL if memory ran out."""
    cdef int64_t band = <int64_t>(sqrt(count) * bands_a_root(judge))
    cdef Bars* bars = &judge.bars[band]
    cdef double started
    bars.n_uses += 1
    if bars.starts == NULL or (bars.n_uses > USES_A_BUILD and bars.version != judge.cutoff.version):
        started = seconds()
        if not build_bars(judge, &worker.frame.root, bars, band):
            return NULL
        judge.sample.unseen_seconds -= seconds() - started  # a whole search does this no more often than a sample
    return bars


cdef Status judge_by_bars(Worker* worker, Judge* judge, const Antecedent* above, int64_t child,
                          Role* roles) noexcept nogil:
    """Judge those of the child's rules that pass their bars. Their best parts go to `roles`, unless that is NULL."""
    cdef const Node* node = &above.node
    cdef int64_t group, lane, column, n_picks = 0
    cdef const Bars* bars = bars_for(worker, judge, node.counts[child])
    cdef const int32_t* picks = pick_rows(&worker.space, node, child, &n_picks)
    cdef Table table = Table(judge.criteria.rows.n_rows, 0, 0, 0)
    cdef uint64_t[LANES] found
    cdef uint64_t passed
    cdef double best_part
    if bars == NULL or picks == NULL:
        return NO_MEMORY
    for group in range(n_groups_of(node)):
        worker.space.simd.frequent_bits(node.row_bits + group * group_words(node), picks, n_picks,
                                        bars.starts + group * bars.n_planes * LANES, bars.n_planes, found)
        for lane in range(LANES):
            passed = found[lane] & above.consequents[group * LANES + lane]
            while passed:
                column = group * GROUP_COLUMNS + 64 * lane + lowest_bit(passed) - node.n_earlier
                passed &= passed - 1
                if column != child:
                    table.consequent = judge.criteria.rows.item_counts[node.items[column]]
                    table.hits = worker.space.simd.and_count(node.columns[child], node.columns[column], node.words)
                    table.misses = node.counts[child] - table.hits
                    best_part = judge_rule(
                        judge, worker, node.items[child], node.items[column], table, above.roles[column].best_part
                    )
                    if roles != NULL:
                        roles[column].best_part = best_part
    return OK


cdef bint mark_consequents(Worker* worker, Antecedent* antecedent) noexcept nogil:
    """False if memory ran out."""
    cdef const Node* node = &antecedent.node
    cdef const Role* roles = antecedent.roles - node.n_earlier
    cdef int64_t column, words = n_groups_of(node) * LANES
    antecedent.consequents = <uint64_t*>take(&worker.space.arena, words, sizeof(uint64_t))
    if antecedent.consequents == NULL:
        return False
    memset(antecedent.consequents, 0, words * sizeof(uint64_t))
    for column in range(node.n_earlier + node.n_children):
        antecedent.consequents[column >> 6] |= <uint64_t>(roles[column].best_part < INFINITY) << (column & 63)
    return True


cdef Status visit_summed(Worker* worker, const Antecedent* above, int64_t child) noexcept nogil:
    cdef Judge* judge = judge_of(worker)
    cdef const Node* node = &above.node
    cdef int64_t column, n_columns = node.n_earlier + node.n_children
    if node.counts[child] < above.floor or not above.roles[child].extends:
        return OK
    worker.effort += listing_effort(node, child)
    if is_last_item(judge, worker.path.length + 1):
        return judge_by_bars(worker, judge, above, child, NULL)

    cdef Antecedent below
    below.roles = <Role*>take(&worker.space.arena, n_columns, sizeof(Role))
    if below.roles == NULL or not keep_rows_of_child(&worker.space, node, child, &below.node):
        return NO_MEMORY
    below.roles += below.node.n_earlier
    below.count, below.floor = node.counts[child], INT64_MAX
    worker.effort += n_columns * (32 + below.node.words)
    if is_last_item(judge, worker.path.length + 2):  # to drop consequents now would take longer than to keep them
        memcpy(below.roles - below.node.n_earlier, above.roles - node.n_earlier, n_columns * sizeof(Role))
        (below.roles - 1).best_part, below.floor = INFINITY, above.floor
        if judge_by_bars(worker, judge, above, child, below.roles - child - 1) != OK:
            return NO_MEMORY
    else:
        for column in range(-below.node.n_earlier, below.node.n_children):
            below.roles[column].best_part = judge_column(
                worker, judge, above, child, child + 1 + column, below.node.counts[column], &below.floor
            )
    if below.floor > below.count:
        return OK
    for column in range(below.node.n_children):
        below.roles[column].extends = may_extend(
            judge, above, child + 1 + column, &below, below.node.counts[column]
        )
    return descend(worker, node.items[child], &below)
