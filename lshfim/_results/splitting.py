"""Making rules: split the itemsets, count the subsets that turn out to be lacking, and split again."""

import itertools
from collections.abc import Callable

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import passing, say, with_commas
from lshfim._common.types import NO_LIMIT, Counts, Ids, Offsets
from lshfim._data.coding import stack_rows
from lshfim._kernels.base import Run
from lshfim._kernels.results import LONGEST_SIDE, split_itemsets
from lshfim._results.columns import SetColumn
from lshfim._results.criteria import Criteria
from lshfim._results.rules import Rules, rules_from

# The items in all the counted subsets may number this many, or three for each allowed rule if that is more.
_LACKING_ITEMS = 60_000_000
_WAYS_OUT = say(
    "Raise {min_confidence}, set {max_consequent_len} or {consequent}, or mine with a higher threshold or a {max_len}"
)


def _refusal(limit: str, criteria: Criteria) -> str:
    if limit == "depth":
        ways = say("Set {max_consequent_len} or {consequent}, or mine with a {max_len}.")
        if criteria.non_redundant:
            ways = say("{} With {non_redundant}, set {max_antecedent_len} too.", ways)
        return say("A consequent can have at most {:,} items, and these itemsets are longer. {}", LONGEST_SIDE, ways)
    lifting = say("; or lift {max_rules}") if criteria.max_rules < NO_LIMIT else ""
    if limit == "max_lacking":
        return say("These itemsets are too long to split in every way. {}{}.", _WAYS_OUT, lifting)
    if not lifting:
        return say("There are far too many rules to store. {}.", _WAYS_OUT)
    most = passing(max_rules=with_commas(criteria.max_rules))
    return say("There are more than {} rules. {}{}.", most, _WAYS_OUT, lifting)


def _why_none(criteria: Criteria, highest_confidence: float) -> str:
    if highest_confidence:
        return criteria.why_none(highest_confidence)
    return say(
        "No itemset can be split as {antecedent}, {consequent}, {max_antecedent_len} and {max_consequent_len} ask."
    )


def make_rules(
    sets: SetColumn,
    counts: Counts,
    n_rows: int,
    criteria: Criteria,
    count: Callable[[Offsets, Ids, Run], Counts],
    why_no_pairs: str,
) -> Rules:
    """`why_no_pairs` is empty unless no set has two items."""
    run, n_sets, sides = Run(), len(sets), criteria.sides(sets.labels)
    room = max(_LACKING_ITEMS, min(3 * criteria.max_rules, 2**62))
    for look_ahead in itertools.count():
        found = split_itemsets(
            sets.offsets, sets.item_ids, counts, run, first=0, end=n_sets, n_rows=n_rows, max_lacking=room,
            look_ahead=look_ahead, min_confidence=criteria.min_confidence, min_lift=criteria.min_lift,
            max_antecedent=criteria.max_antecedent_len, max_consequent=criteria.max_consequent_len,
            non_redundant=criteria.non_redundant, max_rules=criteria.max_rules, **sides,
        )  # fmt: skip
        if isinstance(found, str):
            raise LimitError(_refusal(found, criteria))
        positions, lacking, highest_confidence = found
        if lacking is None:
            break
        room -= len(lacking[1])
        counts = np.concatenate([counts, count(*lacking, run)])
        sets = SetColumn(*stack_rows([(sets.offsets, sets.item_ids), lacking]), sets.labels)
    whole, left, right = positions.T
    rows = {"antecedents": left, "consequents": right, "count": counts[whole]}
    why_empty = "" if len(whole) else why_no_pairs or _why_none(criteria, highest_confidence)
    return rules_from(sets, counts, n_rows, rows, why_empty=why_empty)
