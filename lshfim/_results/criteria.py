"""Which rules are wanted, and why there are none."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshfim._common import checks
from lshfim._common.messages import option, passing, say
from lshfim._common.types import Labels
from lshfim._data.coding import numbered


class Criteria(NamedTuple):
    """The options of `Itemsets.rules`, checked."""

    min_confidence: float
    min_lift: float
    antecedent: tuple[Hashable, ...] | None
    consequent: tuple[Hashable, ...] | None
    max_antecedent_len: int
    max_consequent_len: int
    non_redundant: bool
    max_rules: int

    def sides(self, labels: Labels) -> dict[str, NDArray[np.uint8]]:
        """For each item id, whether it may stand on each side, under the kernels' names."""
        return {
            "may_precede": _allowed("antecedent", self.antecedent, labels),
            "may_follow": _allowed("consequent", self.consequent, labels),
        }

    def why_none(self, highest_confidence: float, among: str = "") -> str:
        """For a result with no rules, although some were possible. `among` says of which rules it is the highest."""
        shown = float(f"{highest_confidence:.3g}")
        if shown > highest_confidence:  # Round down, so that the figure works as a threshold.
            shown = float(f"{shown - 10 ** (math.floor(math.log10(highest_confidence)) - 2):.3g}")
        highest = f"The highest confidence{among} is {shown:g}"
        if highest_confidence < self.min_confidence:
            return say("{}, which is below {}.", highest, passing(min_confidence=self.min_confidence))
        lift = say("has a lift below {}", passing(min_lift=self.min_lift))
        redundant = say("is redundant (see {})", option("non_redundant"))
        if not self.min_lift:
            fault = redundant
        elif self.non_redundant:
            fault = say("{} or {}", lift, redundant)
        else:
            fault = lift
        which = " that is confident enough" if self.min_confidence else ""
        return say("Each rule{} {}. {}.", which, fault, highest)


def check_criteria(given: Mapping[str, Any]) -> Criteria:
    return Criteria(
        checks.number("min_confidence", given["min_confidence"], "[0, 1]"),
        0.0 if given["min_lift"] is None else checks.number("min_lift", given["min_lift"], "[0, inf)"),
        None if given["antecedent"] is None else checks.items("antecedent", given["antecedent"]),
        None if given["consequent"] is None else checks.items("consequent", given["consequent"]),
        checks.limit("max_antecedent_len", given["max_antecedent_len"]),
        checks.limit("max_consequent_len", given["max_consequent_len"]),
        checks.flag("non_redundant", given["non_redundant"]),
        checks.limit("max_rules", given["max_rules"], 0),
    )


def _allowed(name: str, items: tuple[Hashable, ...] | None, labels: Labels) -> NDArray[np.uint8]:
    flags = np.full(len(labels), items is None, np.uint8)
    if items is not None:
        flags[checks.known_ids(name, items, numbered(labels))] = 1
    return flags
