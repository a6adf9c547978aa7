"""The recommender: each item's strongest links to others, and the best items for a basket by those."""

include "links/shortlist.pxi"
include "links/strengths.pxi"
include "links/link_counting.pxi"
include "links/basket_scoring.pxi"
include "links/link_table.pxi"
