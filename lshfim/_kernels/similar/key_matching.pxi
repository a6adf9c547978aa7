"""Hashing a band: in each table, the pairs that have equal keys and lie within a window are counted.

The members of one slot form a chain, from the latest back. A block of members follows its chains in step, one link
at a time, so that no loop has a branch on the data.

A cluster of nearly equal sets can be too small for the planner's sample, and yet collide in every table. So the first
tables are a trial. If they show far too many collisions, the band is left to be compared directly.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    Buffer,
    Scratch,
    Status,
    atomic_add,
    ceil_div,
    checkpoint,
    for_worker,
    highest_bit,
    new_scratch,
    plan_array,
    prefetch,
    random_word,
    release,
    reuse_for_scratch,
    run_tasks,
)
from lshfim._kernels.levels cimport NO_FAMILY, new_unpadded_family, release_family, tables_in_group


cdef enum:
    BLOCK_MEMBERS = 1024
    COLLISIONS_AHEAD = 6
    SLOT_BITS = 2  # a table has two to four slots for each member of the longest window
    CACHED_KEYS = 1 << 21
    MOST_ROUND_TABLES = 1024
    TRIAL_TABLES = 8  # with no more tables than this, a wrong plan costs little
    STOP_CHECK_COLLISIONS = 256

cdef struct Link:
    int32_t member
    int32_t earlier

# It starts as all zeros, and serves one band after another.
cdef struct Matching:
    BandKeys keys
    int slot_bits
    # Each worker has its own of these arrays.
    Scratch scratch
    int32_t* latest  # the member in each slot, or -1
    int32_t* earlier  # for each member, the one before it in its slot, or -1
    Buffer scratch_buffer


cdef void count_collisions(Notes* notes, const Band* band, const Link* pairs, int64_t n) noexcept nogil:
    cdef const Collection* sets = &notes.join.sets
    cdef int64_t i, smaller, larger, overlap
    cdef Link ahead
    for i in range(n):
        if (i + 1) % STOP_CHECK_COLLISIONS == 0 and checkpoint(notes.join.control) != OK:
            return
        ahead = pairs[min(i + COLLISIONS_AHEAD, n - 1)]
        prefetch(content_of(sets, band.are_bits, band.first_partner + ahead.earlier))
        prefetch(content_of(sets, band.are_bits, band.first_partner + ahead.member))
        smaller, larger = band.first_partner + pairs[i].earlier, band.first_partner + pairs[i].member
        overlap = overlap_of(sets, band.are_bits, smaller, larger, band.radius)
        if <int64_t>sets.sizes[smaller] + sets.sizes[larger] - 2 * overlap <= band.radius:
            if note_if_similar(notes, smaller, larger, overlap):
                continue
        if notes.join.query.counts_pairs_once:
            note(notes, smaller, larger, 0)
    notes.n_counted += n


cdef Status match_block(Notes* notes, const Band* band, const uint32_t* keys, const int32_t* earlier, int64_t first,
                        int64_t end, int64_t least) noexcept nogil:
    """Pair each of these members with those of its chain, back to the member `least`, that have its key."""
    cdef Link[BLOCK_MEMBERS] links
    cdef Link[2 * BLOCK_MEMBERS] collisions
    cdef Link link
    cdef int64_t i, n_links, n_left = 0, n_collisions = 0
    for i in range(first, end):
        links[n_left] = Link(<int32_t>i, earlier[i])
        n_left += earlier[i] >= least
    while n_left > 0:
        n_links, n_left = n_left, 0
        for i in range(n_links):
            collisions[n_collisions] = link = links[i]
            n_collisions += keys[link.member] == keys[link.earlier]
            links[n_left] = Link(link.member, earlier[link.earlier])
            n_left += earlier[link.earlier] >= least
        if n_collisions >= BLOCK_MEMBERS:
            count_collisions(notes, band, collisions, n_collisions)
            n_collisions = 0
            if checkpoint(notes.join.control) != OK:
                return checkpoint(notes.join.control)
    count_collisions(notes, band, collisions, n_collisions)
    return OK


cdef Status match_table(void* context, int64_t table, int worker) noexcept nogil:
    cdef const Matching* job = <Matching*>context
    cdef Join* join = job.keys.join
    cdef const Band* band = job.keys.band
    cdef const uint32_t* keys = job.keys.keys + table * job.keys.stride
    cdef int32_t* latest = <int32_t*>for_worker(&job.scratch, job.latest, worker)
    cdef int32_t* earlier = <int32_t*>for_worker(&job.scratch, job.earlier, worker)
    cdef const SizeClass* own = class_of(&join.sets, band.first)
    cdef int shift = 32 - job.slot_bits
    cdef int64_t i, end, least, first = band.first - band.first_partner
    cdef Status status = OK
    cdef Notes notes
    open_notes(&notes, join)
    memset(latest, 0xff, sizeof(int32_t) << job.slot_bits)
    for i in range(job.keys.n_members):
        earlier[i] = latest[keys[i] >> shift]
        latest[keys[i] >> shift] = <int32_t>i
    while first < job.keys.n_members and status == OK:
        end = min(first + BLOCK_MEMBERS, own[1].first - band.first_partner)
        least = window_start(&join.sets, own) - band.first_partner
        status = match_block(&notes, band, keys, earlier, first, end, least)
        own += end == own[1].first - band.first_partner
        first = end
    atomic_add(&join.control.done, <int64_t>(band.n_pairs / band.recipe.n_tables))
    return hand_in(&notes)


cdef int64_t tables_in_round(const Matching* job) noexcept nogil:
    """Few enough for their keys to stay in the cache, unless the threads need more. Lists are slow to read again."""
    cdef const Collection* sets = &job.keys.join.sets
    cdef int64_t group = tables_in_group(job.keys.family), n_members = job.keys.n_members
    cdef int64_t most = <int64_t>(room_to_work(sets) / (4 * (n_members + TILE) + 8 * sets.words))
    if not uses_masks(job.keys.band):
        return max(min(most, <int64_t>MOST_ROUND_TABLES) // group, 1) * group
    cdef int64_t wanted = max(CACHED_KEYS // n_members, 4 * job.keys.join.control.n_threads)
    return max(min(wanted, most, <int64_t>MOST_ROUND_TABLES), 1)


cdef Status match_tables(Matching* job, int64_t first, int64_t end) noexcept nogil:
    cdef Join* join = job.keys.join
    cdef const Band* band = job.keys.band
    cdef int64_t n_tables, done = first, most = min(tables_in_round(job), end - first)
    cdef double cycles = band.cycles * most / band.recipe.n_tables / 2  # for each of a round's two steps
    cdef Status status = OK
    cdef int64_t longest_window = max(
        band.first - band.first_partner, band.end - window_start(&join.sets, class_of(&join.sets, band.end - 1))
    )
    job.slot_bits, job.scratch = min(highest_bit(longest_window) + <int>SLOT_BITS, 32), new_scratch()
    plan_array(&job.scratch, &job.latest, 1LL << job.slot_bits, sizeof(int32_t))
    plan_array(&job.scratch, &job.earlier, job.keys.n_members, sizeof(int32_t))
    cdef int n_workers = workers_within(&join.sets, join.control, cycles, job.scratch.stride)
    if not reuse_for_scratch(&job.scratch, n_workers, &job.scratch_buffer):
        return NO_MEMORY
    while done < end and status == OK:
        n_tables = min(most, end - done)
        status = make_keys(&job.keys, done, n_tables, cycles)
        if status == OK:
            status = run_tasks(join.control, match_table, job, n_tables, n_workers)
        done += n_tables
    return status


cdef Status match_after_trial(Matching* job, Band* band) noexcept nogil:
    cdef Join* join = job.keys.join
    cdef int64_t total = band.recipe.n_tables, group = 1 if uses_masks(band) else tables_in_group(job.keys.family)
    cdef int64_t n_tried = min(ceil_div(TRIAL_TABLES, group) * group, total)
    cdef int64_t n_found = join.found.length, n_pairs = join.n_pairs, n_collided = join.n_collided
    cdef int64_t n_counted = join.n_counted
    cdef Status status = match_tables(job, 0, n_tried)
    if status != OK or n_tried == total:
        return status
    if <double>(join.n_counted - n_counted) / n_tried * (total - n_tried) <= band.most_collisions:
        return match_tables(job, n_tried, total)
    join.found.length, join.n_pairs, join.n_collided = n_found, n_pairs, n_collided
    atomic_add(&join.control.total, <int64_t>(band.n_pairs * n_tried / total))
    band.recipe.kind, band.cycles = NO_FAMILY, band.direct_cycles
    return OK


cdef Status hash_band(Matching* job, Join* join, Band* band) noexcept nogil:
    job.keys.join, job.keys.band, job.keys.n_members = join, band, band.end - band.first_partner
    job.keys.seed = random_word(~join.query.seed, band.smallest)
    job.keys.family = new_unpadded_family(&band.recipe, join.sets.n_positions, job.keys.seed, uses_masks(band))
    if job.keys.family == NULL:
        return NO_MEMORY
    join.may_repeat = band.was_hashed = True
    cdef Status status = match_after_trial(job, band)
    join.may_repeat = False
    forget_seen(join)
    release_family(job.keys.family)
    return status


cdef void release_matching(Matching* job) noexcept nogil:
    release(job.keys.key_buffer.data)
    release(job.keys.mask_buffer.data)
    release(job.keys.scratch_buffer.data)
    release(job.scratch_buffer.data)
