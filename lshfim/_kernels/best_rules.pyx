"""The search for the best rules."""

include "best_rules/scores.pxi"
include "best_rules/rule_ranking.pxi"
include "best_rules/redundancy.pxi"
include "best_rules/judging.pxi"
include "best_rules/one_consequent.pxi"
include "best_rules/all_consequents.pxi"
include "best_rules/rule_query.pxi"
