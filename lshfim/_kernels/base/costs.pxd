from libc.stdint cimport int64_t


# costs.pxi has the value and the meaning of each.
cdef struct Costs:
    double thread
    double dense_pair, sparse_pair, sparse_entry, sparse_child, narrow_rows
    double transposed_word, transposed_entry, transposed_child, transposed_frequent_share, transposed_cached_rows
    double merge_kept_share, merge_rows_a_pattern, merged_and, merge_word, merge_live_row, merge_kept_row
    double merge_crowded_row, merge_setup
    double subtree_entry, subtree_and, root_correlation, worth_sharing, worth_sharing_with_idle
    int64_t worth_planning, waiting_record_bytes
    double missed_share, first_choice_seconds, least_change_gain, outlook_seconds, quick_seconds
    int64_t starts_by_summing
    double item_pair
    int64_t least_sifted_count, long_row, long_set
    int64_t tiled_column_words, tiled_node_words
    double row_pair, row_entry, row_counter
    double parent_row, parent_entry, parent_listing, index_entry, matrix_entry, matrix_word
    double sparsest_bits, densest_lists, band_ratio, join_spare_bytes
    double tile_word, passed_head, prefix_position, prefix_hit
    double table_key, counted_pair, mask_word, mask_position, hashed_position, hashed_step, seen_pair, most_seen_pairs
    double least_hashing_gain, wrong_plan_slowdown, named_family_slowdown, named_family_cycles
    double wide_items, joined_entry, joined_pairs_an_entry
    double joint_cube_cells, joint_cube_rows

cdef Costs costs
