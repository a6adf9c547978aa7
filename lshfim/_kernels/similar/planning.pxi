"""Cutting the sets into bands of size, and choosing for each the way that is expected to take the least time.

Real sets are far from independent, so the collisions are estimated from the distances of a sample of the band's pairs.
The plan depends on neither the CPU nor the threads, since it decides which pairs may be missed.
"""

from libc.math cimport ceil, erfc, exp, log, log1p, pow, sqrt
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memset

from lshfim._kernels.base cimport OK, Status, checkpoint, costs, draw, random_word
from lshfim._kernels.levels cimport (
    BY_COVERING,
    BY_DEALING,
    BY_MINIMA,
    DEAL_STEPS,
    NO_FAMILY,
    Recipe,
    covering_tables,
    log_spared_by_deal,
)


cdef enum:
    FEWEST_SAMPLES = 16
    MOST_SAMPLES = 1024
    PAIRS_A_SAMPLE = 1 << 13
    SAMPLED_PROBES = 32
    MOST_DIMENSION = 12
    MOST_MINIMA = 64
    MOST_TABLES = 1 << 24

cdef struct SampledPair:
    double distance
    double radius
    double log_jaccard

cdef struct Planner:
    const Join* join
    Band* band
    double mean_size
    Recipe best
    double best_cycles
    int64_t n_samples
    SampledPair[MOST_SAMPLES] samples


cdef void measure_band(Band* band, const Join* join, int64_t first_class, int64_t end_class) noexcept nogil:
    """It tries each pair of sizes. That is cheap, since k distinct sizes take at least k * k / 2 entries."""
    cdef const Collection* sets = &join.sets
    cdef const SizeClass* own = sets.classes + first_class
    cdef int64_t size_class, other, a, overlap, i, start
    memset(band, 0, sizeof(Band))
    band.first_partner, band.first, band.end = window_start(sets, own), own.first, sets.classes[end_class].first
    band.smallest_partner = sets.sizes[band.first_partner]
    band.smallest, band.largest = own.size, sets.sizes[band.end - 1]
    band.least_jaccard, band.are_bits = 1, band.first >= sets.n_listed
    for size_class in range(first_class, end_class):
        own = sets.classes + size_class
        for other in range(own.first_partner, size_class + 1):
            a = sets.classes[other].size
            overlap = max(least_overlap(&join.query.threshold, a, own.size), a + own.size - sets.n_positions)
            band.radius = max(band.radius, a + own.size - 2 * overlap)
            band.least_jaccard = min(band.least_jaccard, similarity_of(JACCARD, overlap, a, own.size))
        start = window_start(sets, own)
        for i in range(own.first, own[1].first):
            band.n_pairs += i - start
            band.n_candidates += n_equal_to(sets, i) * (sets.first_number[i] - sets.first_number[start])


cdef void sample_pairs(Planner* planner) noexcept nogil:
    cdef const Collection* sets = &planner.join.sets
    cdef const Band* band = planner.band
    cdef uint64_t seed = random_word(planner.join.query.seed, band.first)
    cdef int64_t i, start, smaller, larger, a, b, overlap
    planner.n_samples = 0
    for i in range(<int64_t>min(FEWEST_SAMPLES + band.n_pairs / PAIRS_A_SAMPLE, <double>MOST_SAMPLES)):
        larger = band.first + draw(seed, 2 * i, band.end - band.first)
        start = window_start(sets, class_of(sets, larger))
        if start == larger:
            continue
        smaller = start + draw(seed, 2 * i + 1, larger - start)
        a, b = sets.sizes[smaller], sets.sizes[larger]
        overlap = overlap_of(sets, band.are_bits, smaller, larger, INT64_MAX)
        planner.samples[planner.n_samples] = SampledPair(
            a + b - 2 * overlap, a + b - 2 * least_overlap(&planner.join.query.threshold, a, b),
            log((overlap + 0.1) / (a + b - overlap + 0.1)),  # a sample of disjoint sets does not show that all are
        )
        planner.n_samples += 1


cdef double share_similar(const Planner* planner) noexcept nogil:
    """Of the sample. One similar pair may be a rare accident, and so is not counted."""
    cdef int64_t i, n_similar = 0
    for i in range(planner.n_samples):
        n_similar += planner.samples[i].distance <= planner.samples[i].radius
    return <double>max(n_similar - 1, 0) / max(planner.n_samples, 1)


cdef double chance_to_pass_head(const Planner* planner, int64_t head_words) noexcept nogil:
    """The positions are shuffled, so a pair's distance within the head is hypergeometric, and nearly normal."""
    cdef double n = planner.join.sets.n_positions, share = 64 * head_words / n, variance, total = 0
    cdef const SampledPair* pair
    cdef int64_t i
    for i in range(planner.n_samples):
        pair = &planner.samples[i]
        variance = pair.distance * share * (1 - share) * (1 - pair.distance / n) + 0.1
        total += erfc((pair.distance * share - pair.radius - 1) / sqrt(2 * variance)) / 2
    return total / max(planner.n_samples, 1)


cdef void plan_tiles(Planner* planner) noexcept nogil:
    """The method `direct` counts every pair whole, as the baseline of the reads. The others may stop at a head."""
    cdef Band* band = planner.band
    cdef int64_t words = planner.join.sets.words, head = words
    cdef double cycles, passing, least = costs.tile_word * (words + 1)
    band.head_words = words
    while head > 1 and planner.join.query.method != DIRECT:
        head = head * 4 // 5
        passing = chance_to_pass_head(planner, head) * (costs.passed_head + band.count_cycles)
        cycles = costs.tile_word * (head + 1) + passing
        if cycles < least:
            least, band.head_words = cycles, head
        if passing >= least:
            break
    band.cycles = least * band.n_pairs


cdef void plan_prefixes(Planner* planner, const PrefixIndex* index) noexcept nogil:
    """Find the hits of a few sets, as if all their partners were as small as the smallest."""
    cdef const Collection* sets = &planner.join.sets
    cdef Band* band = planner.band
    cdef int64_t i, larger, start, length, n_probes = min(band.end - band.first, <int64_t>SAMPLED_PROBES)
    cdef int32_t position
    cdef double cycles = 0
    for i in range(n_probes):
        larger = band.first + (2 * i + 1) * (band.end - band.first) // (2 * n_probes)
        start = window_start(sets, class_of(sets, larger))
        length = 1 + sets.sizes[larger] - least_overlap(
            &planner.join.query.threshold, sets.sizes[start], sets.sizes[larger]
        )
        for position in (sets.positions + sets.starts[larger])[:length]:
            cycles += costs.prefix_position
            cycles += costs.prefix_hit * (first_holder(index, position, larger) - first_holder(index, position, start))
    band.cycles = cycles * (band.end - band.first) / n_probes


cdef double chance_to_agree(const Planner* planner, double kept, bint is_even) noexcept nogil:
    """Of a pair in one table, whose mask keeps this share of the positions: exactly if `is_even`, or else by chance.

    In the first case each mismatch that is spared leaves fewer places for the next.
    """
    cdef double distance, share = kept, total = 0, n = planner.join.sets.n_positions
    cdef int64_t i
    for i in range(planner.n_samples):
        distance = planner.samples[i].distance
        if is_even:
            share = kept * n / (n - distance / 2)
        total += exp(log1p(-min(share, 0.999)) * distance)
    return total / max(planner.n_samples, 1)


cdef double fewest_tables(double agreeing, double delta) noexcept nogil:
    """If a pair agrees in each with this chance, it fails in all with a chance of at most delta."""
    if agreeing >= 1:
        return 1
    return max(ceil(log(delta) / min(log1p(-agreeing), -1e-99)), 1.0)


cdef bint consider(Planner* planner, Recipe recipe, double hashing, double agreeing) noexcept nogil:
    """`hashing` is the cycles for one set's keys. Returns false if this and any more tables cost too much."""
    cdef const Band* band = planner.band
    cdef double cycles = (band.end - band.first_partner) * (hashing + costs.table_key * recipe.n_tables)
    cdef double collisions = band.n_pairs * recipe.n_tables * agreeing
    if cycles >= planner.best_cycles:
        return False
    cycles += collisions * band.count_cycles
    if planner.join.query.counts_pairs_once:
        cycles += collisions * costs.seen_pair
        if collisions > costs.most_seen_pairs:
            return True
    if cycles < planner.best_cycles:
        planner.best, planner.best_cycles = recipe, cycles
    return True


cdef double masking_cycles(const Planner* planner, double n_tables, double span) noexcept nogil:
    """For one set: to hash it under masks that each span this many positions, and its share of drawing them."""
    cdef double n_members = planner.band.end - planner.band.first_partner
    return n_tables * (costs.mask_word * (span / 64 + 1) + costs.mask_position * span / n_members)


cdef double listing_cycles(const Planner* planner, double n_tables, double n_steps) noexcept nogil:
    """For one set that is hashed as a list: each position is read in every round, and takes `n_steps` in all."""
    cdef double n_members = planner.band.end - planner.band.first_partner
    cdef double n_rounds = 1 + n_tables * max(4 * n_members / room_to_work(&planner.join.sets), 1.0 / MOST_ROUND_TABLES)
    return planner.mean_size * (costs.hashed_position * n_rounds + costs.hashed_step * n_steps) + 3 * n_tables


cdef inline bint can_hold_keys(const Planner* planner, double n_tables) noexcept nogil:
    """Whether there is room for a group of tables, whose keys are made at once from a list."""
    return 4 * n_tables * (planner.band.end - planner.band.first_partner) <= 2 * room_to_work(&planner.join.sets)


cdef void plan_covering(Planner* planner) noexcept nogil:
    cdef const Collection* sets = &planner.join.sets
    cdef int64_t dimension, b, n_tables, radius = planner.band.radius
    cdef double hashing, kept
    for dimension in range(1, min(radius + 1, <int64_t>MOST_DIMENSION) + 1):
        b = radius // dimension + 1
        n_tables = covering_tables(radius, b, 1)
        if radius // b + 1 < dimension:  # as many parts have served a lower dimension
            continue
        if planner.band.are_bits:
            hashing = masking_cycles(planner, n_tables, <double>sets.n_positions / b)
        elif dimension == 1 or can_hold_keys(planner, n_tables // b):
            hashing = listing_cycles(planner, n_tables, 4) + n_tables * dimension
        else:
            return
        kept = <double>(1 << (dimension - 1)) / n_tables
        if not consider(planner, Recipe(BY_COVERING, n_tables, b, radius, 0), hashing,
                        chance_to_agree(planner, kept, planner.band.are_bits)):
            return


cdef void plan_dealing(Planner* planner) noexcept nogil:
    """From the most tables in a deal, and so the fewest in all, down."""
    cdef const Collection* sets = &planner.join.sets
    cdef int64_t b = min(4 * planner.band.radius, <int64_t>DEAL_STEPS)
    cdef double n_tables, hashing
    while b >= 2:
        n_tables = fewest_tables(exp(log_spared_by_deal(b) * planner.band.radius), planner.join.query.delta)
        if n_tables > MOST_TABLES:
            return
        if planner.band.are_bits:
            hashing = masking_cycles(planner, n_tables, sets.n_positions)
        elif can_hold_keys(planner, min(n_tables, 4.0 * b)):
            hashing = listing_cycles(planner, n_tables, 3 * ceil(n_tables / (4 * b))) + 4 * b
        else:
            return
        if not consider(planner, Recipe(BY_DEALING, <int64_t>n_tables, b, 0, 0), hashing,
                        chance_to_agree(planner, 1.0 / b, False)):
            return
        b = b * 7 // 8


cdef void plan_minima(Planner* planner) noexcept nogil:
    cdef int64_t i, n_minima
    cdef double n_tables, agreeing
    for n_minima in range(1, MOST_MINIMA + 1):
        n_tables = fewest_tables(pow(planner.band.least_jaccard, n_minima), planner.join.query.delta)
        if n_tables > MOST_TABLES:
            return
        agreeing = 0
        for i in range(planner.n_samples):
            agreeing += exp(n_minima * planner.samples[i].log_jaccard) / planner.n_samples
        if not consider(planner, Recipe(BY_MINIMA, <int64_t>n_tables, 0, 0, n_minima),
                        listing_cycles(planner, n_tables, n_tables * n_minima / 2), agreeing):
            return


cdef void plan_band(Band* band, const Join* join, const PrefixIndex* index) noexcept nogil:
    """A family that was asked for by name gives way only where it would be far slower."""
    cdef const PairQuery* query = join.query
    cdef Planner planner
    planner.join, planner.band, planner.mean_size = join, band, (band.smallest_partner + band.largest) / 2.0
    band.count_cycles = costs.counted_pair + (join.sets.words if band.are_bits else 4 * band.radius)
    sample_pairs(&planner)
    band.n_expected = band.n_pairs * share_similar(&planner)
    if band.are_bits:
        plan_tiles(&planner)
    else:
        plan_prefixes(&planner, index)
    planner.best, planner.best_cycles = Recipe(NO_FAMILY, 0, 0, 0, 0), band.cycles / costs.least_hashing_gain
    if query.method != CHEAPEST_EXACT and not query.hashes_only_to_gain:
        planner.best_cycles = costs.named_family_slowdown * band.cycles + costs.named_family_cycles
    band.direct_cycles = band.cycles
    band.most_collisions = costs.wrong_plan_slowdown * planner.best_cycles / band.count_cycles
    if query.counts_pairs_once:  # each of them takes memory
        band.most_collisions = min(band.most_collisions, 4 * costs.most_seen_pairs)
    if query.method == HAMMING:
        plan_dealing(&planner)
    elif query.method == MINHASH:
        plan_minima(&planner)
    elif query.method != DIRECT:
        plan_covering(&planner)
    if planner.best.kind != NO_FAMILY:
        band.recipe, band.cycles = planner.best, planner.best_cycles


cdef Status plan_bands(const Join* join, const PrefixIndex* index, Band* bands, int64_t* n_bands) noexcept nogil:
    """`bands` has room for one for each class. A band in which only equal sets can be similar is left out."""
    cdef const SizeClass* classes = join.sets.classes
    cdef Band* band
    cdef int64_t end, first = 0
    while first < join.sets.n_classes and checkpoint(join.control) == OK:
        end = first + 1
        while end < join.sets.n_classes and classes[end].size <= costs.band_ratio * classes[first].size:
            if classes[end].first == join.sets.n_listed:
                break
            end += 1
        band = bands + n_bands[0]
        measure_band(band, join, first, end)
        if band.radius > 0 and band.n_pairs > 0:
            plan_band(band, join, index)
            n_bands[0] += 1
        first = end
    return checkpoint(join.control)
