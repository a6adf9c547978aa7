"""How far sets exceed what chance and basket size explain: for `assess`, and in the search for the best pairs."""

include "bundles/set_tallies.pxi"
include "bundles/column_tallies.pxi"
include "bundles/expectations.pxi"
include "bundles/pair_ranking.pxi"
include "bundles/pair_judging.pxi"
include "bundles/pair_search.pxi"
