"""Exact counts of given itemsets."""

include "counting/bitmatrix.pxi"
include "counting/rows_of_bits.pxi"
include "counting/row_index.pxi"
include "counting/extension_counts.pxi"
include "counting/itemset_counts.pxi"
include "counting/maximal_rows.pxi"
include "counting/pair_counts.pxi"
