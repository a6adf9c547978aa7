"""The search for the segments of a table in which a target is highest, and the bound on their p-values."""

include "segments/state.pxi"
include "segments/ranking.pxi"
include "segments/cube_scanning.pxi"
include "segments/cube_counting.pxi"
include "segments/item_nodes.pxi"
include "segments/segment_search.pxi"
include "segments/chernoff.pxi"
