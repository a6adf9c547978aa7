"""Applying a result to transactions: which of its sets each contains, what it recommends, and what it is worth."""

include "applying/set_trie.pxi"
include "applying/trie_walk.pxi"
include "applying/row_walks.pxi"
include "applying/best_items.pxi"
include "applying/set_tallies.pxi"
include "applying/expectations.pxi"
