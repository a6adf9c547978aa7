include "applying/set_trie.pxd"
include "applying/row_walks.pxd"
