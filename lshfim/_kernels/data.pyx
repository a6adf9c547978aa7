"""Transactions as sparse rows, and itemsets as columns."""

include "data/database.pxi"
include "data/checksum.pxi"
include "data/reshape.pxi"
include "data/row_selection.pxi"
include "data/sets.pxi"
include "data/set_lookup.pxi"
