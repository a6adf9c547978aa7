"""Making rules: split the itemsets, count the subsets that turn out to be lacking, and split again."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshfim import _checks
from lshfim._data.coding import stack_rows
from lshfim._errors import LimitError
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.results import rules
from lshfim._messages import Verbatim, passing, say
from lshfim._results.columns import SetColumn
from lshfim._results.rules import Rules, rules_from
from lshfim._types import NO_LIMIT, Counts, Ids, Labels, Offsets

# The items in all the counted subsets may number this many, or three for each allowed rule if that is more.
_LACKING_ITEMS = 60_000_000
_WAYS_OUT = say(
    "Raise {min_confidence}, set {max_consequent_len} or {consequent}, or mine with a higher threshold or a {max_len}"
)


class Criteria(NamedTuple):
    min_confidence: float
    min_lift: float
    may_precede: NDArray[np.uint8]
    may_follow: NDArray[np.uint8]
    max_antecedent: int
    max_consequent: int
    non_redundant: bool
    max_rules: int


def allowed(name: str, items: Iterable[Hashable] | None, labels: Labels) -> NDArray[np.uint8]:
    """For each item id, whether it may stand on one side."""
    flags = np.full(len(labels), items is None, np.uint8)
    if items is not None:
        flags[_checks.known_ids(name, _checks.items(name, items), {label: i for i, label in enumerate(labels)})] = 1
    return flags


def _refusal(limit: str, criteria: Criteria) -> str:
    if limit == "depth":
        ways = say("Set {max_consequent_len} or {consequent}, or mine with a {max_len}.")
        if criteria.non_redundant:
            ways = say("{} With {non_redundant}, set {max_antecedent_len} too.", ways)
        return say(
            "A consequent can have at most {:,} items, and these itemsets are longer. {}", rules.LONGEST_SIDE, ways
        )
    lifting = say("; or lift {max_rules}") if criteria.max_rules < NO_LIMIT else ""
    if limit == "max_lacking":
        return say("These itemsets are too long to split in every way. {}{}.", _WAYS_OUT, lifting)
    if not lifting:
        return say("There are far too many rules to store. {}.", _WAYS_OUT)
    most = passing(max_rules=Verbatim(format(criteria.max_rules, ",")))
    return say("There are more than {} rules. {}{}.", most, _WAYS_OUT, lifting)


def make_rules(
    sets: SetColumn, counts: Counts, n_rows: int, criteria: Criteria, count: Callable[[Offsets, Ids, Run], Counts]
) -> Rules:
    run, n_sets = Run(), len(sets)
    room = max(_LACKING_ITEMS, min(3 * criteria.max_rules, 2**62))
    for look_ahead in itertools.count():
        found = rules.split(
            sets.offsets, sets.item_ids, counts, run, first=0, end=n_sets, n_rows=n_rows, max_lacking=room,
            look_ahead=look_ahead, **criteria._asdict(),
        )  # fmt: skip
        if isinstance(found, str):
            raise LimitError(_refusal(found, criteria))
        positions, lacking = found
        if lacking is None:
            break
        room -= len(lacking[1])
        counts = np.concatenate([counts, count(*lacking, run)])
        sets = SetColumn(*stack_rows([(sets.offsets, sets.item_ids), lacking]), sets.labels)
    whole, left, right = positions.T
    rows = {"antecedents": left, "consequents": right, "count": counts[whole]}
    return rules_from(sets, counts, n_rows, rows)
