"""The coefficients behind each choice between two ways to one answer. They change the time, and no exact answer.

The unit is the time to AND and count one word, which is about a cycle. The choices of a node's form change the order
of a result, so no coefficient may depend on the CPU.

A fitted value is an estimate that `python -m bench costs` has checked, by timing workloads with it at a quarter and at
four times its size. It stays unless one of the two is faster by more than the noise, which is about 5% in the mean. The
line "Fit" of each group gives the workloads, and which values the time is sensitive to.
"""


# Threads. Starting and joining one takes 50 to 100 µs, but a call mostly does that only once.
# Fit: the `speed` workloads, frequent and closed. Four times as much is a tenth slower on the smallest.
costs.thread = 3e5

# A sparse or a dense node: prefers_dense.
# Fit: the same. Four times sparse_pair or sparse_entry is up to twice as slow; the rest is flat.
costs.dense_pair = 5  # to start the AND of two columns
costs.sparse_pair = 6  # to count two children that share a row
costs.sparse_entry = 20  # to gather, renumber and index one entry
costs.sparse_child = 100  # to set up one child
costs.narrow_rows = 64  # with fewer rows, setting each bit is cheaper than a transpose

# Finding a dense node's frequent pairs through its rows: transposed_cycles.
# Fit: the same, and the `shapes` workloads. The values are estimates from profiles; no sweep found better ones.
costs.transposed_word = 500  # to transpose one word of a group of columns
costs.transposed_entry = 1.5  # to list one row of a child, or to add it up for one group
costs.transposed_child = 25  # to set up one child, or one group for it
costs.transposed_frequent_share = 1  # the ANDs that follow, for each pair that could be frequent
costs.transposed_cached_rows = 1 << 14  # beyond this, each step waits ever longer on memory

# Merging the equal rows of a dense node: merging_pays.
# Fit: the same. A merge_kept_share past 1 stops the merging, and is up to four times as slow; the rest is flat.
costs.merge_kept_share = 0.7  # of the live rows, how many are expected to stay
costs.merge_rows_a_pattern = 1.5  # the rows written for each pattern of children, as a weight has several bits
costs.merged_and = 6  # what each later AND loses to padding and weights
costs.merge_word = 400  # to transpose one word of 64 columns
costs.merge_live_row = 20  # to look one row up
costs.merge_kept_row = 50  # to write one row back
costs.merge_crowded_row = 300  # more for each past the hash table's size: those merge less, and miss the cache
costs.merge_setup = 2000

# The work below a node, and whether to offer it to other threads: explore.
# Fit: the same, on two cores only. A quarter of worth_sharing is up to a tenth slower; the rest is flat.
costs.worth_planning = 1 << 12  # children squared times words; below it, no subtree repays the estimate
costs.subtree_entry = 60  # for each entry of a sparse node
costs.subtree_and = 30  # for each AND, beside its words
costs.root_correlation = 10  # items that go together make this many times the sets that independent ones would
costs.worth_sharing = 1 << 22
costs.worth_sharing_with_idle = 1 << 14  # when a thread is waiting for work

# Shortening the rows that lack a rule's consequent: one_consequent.
# Not fitted: it is a guess, which only decides when rows are merged.
costs.missed_share = 0.3  # of the counts of hits, how many are followed by a count of misses

# Forecasts of a search for rules: take_forecasts. They go by the clock, which the rules and their order do not.
# Not fitted.
costs.starts_by_summing = 0  # strong rules are the usual case, and one consequent at a time prunes them best
costs.first_choice_seconds = 0.012  # a round that is over by then takes none
costs.least_change_gain = 2  # forecasts are rough, so the other way must seem this many times as fast
costs.outlook_seconds = 0.2  # for the sample behind a warning
costs.quick_seconds = 4  # the most that a size which the warning calls quick may seem to take

# Long rows: intersecting_pays, merge_twins and find_ceilings.
# Not fitted: they keep a cost from growing with the square of a row's length. `python -m bench hard` has the cases.
costs.item_pair = 16  # what the search by items spends for each pair of items in a row, on closed sets
costs.long_row = 256  # with shorter rows, or fewer children, the square is small
costs.long_set = 5  # nearly every child could start a shorter set

# Closed and maximal sets of sparse rows, by sifting candidates: sifting_pays.
# Fit: five sparse data sets, at counts from 1 to 30. Sifting takes up to 1.5 times as long below this, and 0.6 above.
costs.least_sifted_count = 5

# How far the search may run ahead of the batches that are taken: drain_records.
# Not fitted: it is about two million records, and the most memory that a stream should need for them.
costs.waiting_record_bytes = 32 << 20

# Counting a dense node's pairs tile by tile: needs_tiling.
# Fit: 20,000 to 320,000 dense rows. Flat both ways.
costs.tiled_column_words = 512  # a shorter column is hardly more than one tile
costs.tiled_node_words = 1 << 15  # 256 KB, which outgrows a small second-level cache

# Counting pairs of items row by row: prefers_rows_for_pairs.
# Fit: sparse rows of 5 to 80 items. Four times row_pair is up to three times as slow; the rest is flat.
costs.row_pair = 6  # for each square of a row's length
costs.row_entry = 12  # to renumber one non-zero
costs.row_counter = 4  # to clear and add up one counter

# Counting a parent's extensions in its rows: prefers_rows_for_parents.
# Not fitted: the values are estimates from profiles of `apriori` on sparse data.
costs.parent_row = 40  # to fetch one row
costs.parent_entry = 3  # to count one item of it
costs.parent_listing = 60  # to find one row of a parent with two or more items
costs.index_entry = 16  # to index one non-zero
costs.matrix_entry = 3  # to put one non-zero into bit vectors
costs.matrix_word = 6  # to get and clear one word of them

# The form of the sets in a join for similar pairs, and its bands: choose_forms and plan_bands.
# Not fitted: the densities keep either form within twice the size of the other. A band_ratio of 1.3 is slower on liver.
costs.sparsest_bits = 1.0 / 64
costs.densest_lists = 1.0 / 16
costs.band_ratio = 1.1  # of the largest size in a band to the smallest
costs.join_spare_bytes = 24 << 20  # for each kind of working memory, beside half the size of the sets

# Comparing a band directly, or by hashing: plan_band. With `hamming` and `minhash` they change which pairs are missed.
# Not fitted: the values are estimates for AVX2. `python -m bench similar` shows how "auto" fares with them.
costs.tile_word = 0.45  # to compare one word of one pair
costs.passed_head = 60  # to pick out a pair whose heads are near
costs.prefix_position = 60  # to look one position up
costs.prefix_hit = 8
costs.table_key = 7  # to store one key and look it up
costs.counted_pair = 25  # to fetch and judge a pair, beside its words
costs.mask_word = 0.5
costs.mask_position = 12  # to draw one position of one mask
costs.hashed_position = 6  # to read one position of a list
costs.hashed_step = 4  # to draw and use one random word for it
costs.seen_pair = 30  # to tell whether a pair has collided before
costs.most_seen_pairs = 1 << 22  # in one band
costs.least_hashing_gain = 1.4  # a sample mostly lacks the nearest pairs, which collide the most
costs.wrong_plan_slowdown = 1.4  # hashing is given up once its collisions alone will take this times what it may
costs.named_family_slowdown = 20  # a family that was asked for is used unless it takes this many times as long,
costs.named_family_cycles = 1e8  # and this much more

# Finding the frequent pairs of items by such a join: pair_root and prefers_join.
# Not fitted: the values are estimates, tried on liver and mice at several thresholds.
costs.wide_items = 2048  # with fewer, all their pairs are soon counted
costs.joined_entry = 3  # to copy one non-zero
costs.joined_pairs_an_entry = 0.25  # the most pairs that are held, for each non-zero

# Counting several cubes of segments in one pass: take_group.
# Fit: flights, and tables of 40 columns. With no joint cubes, categories take twice as long; larger ones gain little.
costs.joint_cube_cells = 1 << 14
costs.joint_cube_rows = 8  # the fewest rows for each of its cells, since it must be summed to its parts again


def prefers_rows_for_pairs(database, double entries, double n_counters, double n_wanted):
    """Whether counting all pairs row by row beats ANDing the bit vectors of the `n_wanted` pairs.

    The items to be paired have `entries` of the database's non-zeros, and their pairs take `n_counters` counters.
    """
    cdef double n_rows = max(database.n_rows, 1)
    cdef double pairing = costs.row_pair * entries * entries / n_rows
    return pairing + costs.row_entry * len(database.indices) + costs.row_counter * n_counters < n_wanted * n_rows / 64


def prefers_rows_for_parents(database, double parent_rows, int parent_size, double n_wanted, double n_new_columns,
                             bint needs_index):
    """Whether scanning the rows of some parents, this many in all, beats ANDing bit vectors for `n_wanted` itemsets.

    The scan may first have to build an index, and the ANDs may first have to build `n_new_columns` bit vectors.
    """
    cdef double n_rows = max(database.n_rows, 1), entries = len(database.indices)
    cdef double a_row = costs.parent_row + costs.parent_entry * entries / n_rows
    if parent_size > 1:
        a_row += costs.parent_listing
    cdef double by_rows = parent_rows * a_row
    if needs_index:
        by_rows += costs.index_entry * entries
    cdef double by_bits = (n_wanted + costs.matrix_word * n_new_columns) * n_rows / 64
    if n_new_columns > 0:
        by_bits += costs.matrix_entry * entries
    return by_rows < by_bits


def prefers_join(double n_items, double entries, double n_rows):
    """Whether items with this many non-zeros are many and dense enough for a filter to pair them by a join."""
    return n_items >= costs.wide_items and entries >= costs.sparsest_bits * n_items * n_rows


def replace_costs(**changes):
    """Set these coefficients, and return all of them as they were. For tuning, and for tests that force a choice."""
    global costs
    cdef dict before = costs
    if unknown := changes.keys() - before.keys():
        raise KeyError(unknown.pop())
    costs = before | changes
    return before
