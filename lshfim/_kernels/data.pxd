include "data/database.pxd"
include "data/row_selection.pxd"
include "data/sets.pxd"
include "data/set_lookup.pxd"
