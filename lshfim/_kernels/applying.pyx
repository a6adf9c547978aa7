"""Applying a result to transactions: which of its sets each contains, and what it recommends."""

include "applying/set_trie.pxi"
include "applying/trie_walk.pxi"
include "applying/row_walks.pxi"
include "applying/best_items.pxi"
