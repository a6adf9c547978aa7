include "counting/bitmatrix.pxd"
include "counting/itemset_counts.pxd"
include "counting/maximal_rows.pxd"
include "counting/row_index.pxd"
