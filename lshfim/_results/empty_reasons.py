"""Why a result has no rows. Each reason follows from the options and the items' counts, with no further search."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from lshfim._common import checks
from lshfim._common.errors import brief
from lshfim._common.messages import Mention, option, passing, say
from lshfim._common.types import NO_LIMIT, Counts, Labels
from lshfim._results.display import label_text
from lshfim._results.ranges import RangeShortener


class ItemsetRequest(NamedTuple):
    """The options of `mine` that can leave it with no itemsets."""

    min_count: int
    target: str
    min_len: int
    max_len: int
    include: tuple[Hashable, ...]
    exclude: tuple[Hashable, ...]
    min_all_confidence: float
    by: str
    is_exact: bool


def all_of(conditions: Sequence[Mention | str]) -> str:
    """As in "a", or "a, b and c together"."""
    if len(conditions) == 1:
        return say("{}", conditions[0])
    return say(", ".join("{}" for _ in conditions[1:]) + " and {} together", *conditions)


def with_support(label: Hashable, count: int, n_transactions: int, labels: Labels) -> str:
    """The end of a sentence about one of the labels."""
    return f"{label_text(RangeShortener(labels)(label))}, has support {count / n_transactions:.3g} (count {count:,})."


def _conditions(request: ItemsetRequest) -> list[Mention | str]:
    """Those that can rule out every itemset, all-confidence aside."""
    conditions: list[Mention | str] = []
    if request.include:
        conditions.append(option("include"))
    if request.exclude and (request.min_len > 1 or request.by == "all_confidence" or request.target != "frequent"):
        conditions.append(option("exclude"))
    if request.min_len > 1:
        conditions.append(passing(min_len=request.min_len))
    elif request.by == "all_confidence":
        conditions.append(say("{by='all_confidence'} (two or more items)"))
    if request.target in ("closed", "maximal") and request.max_len < NO_LIMIT:
        conditions.append(passing(max_len=request.max_len))
    return conditions


def why_no_itemsets(
    request: ItemsetRequest, labels: Labels, ids: Mapping[Hashable, int], item_counts: Counts, n_transactions: int
) -> str:
    """Nothing, where the summary itself tells: there are no items, or even the most frequent one is too rare."""
    included, unknown = checks.looked_up(request.include, ids)
    if unknown:
        return say("{include} names {}, which the data does not have.", brief(unknown))
    if len(included) > request.max_len:
        return say("{include} names {} items, which is more than {}.", len(included), passing(max_len=request.max_len))
    if not item_counts.any():
        return ""

    def described(i: int) -> str:
        return with_support(labels[i], int(item_counts[i]), n_transactions, labels)

    if len(included) and item_counts[included].min() < request.min_count:
        return say("An item of {include}, {}", described(included[item_counts[included].argmin()]))
    counts = item_counts.copy()
    counts[checks.looked_up(request.exclude, ids)[0]] = 0
    if not counts.any():
        return say("{exclude} leaves no item.")
    if counts.max() < request.min_count:
        if counts.argmax() == item_counts.argmax():
            return ""
        return say("The most frequent item that {exclude} leaves, {}", described(int(counts.argmax())))
    frequent = counts[counts >= request.min_count]
    if request.target == "generators" and (frequent.min() == n_transactions or n_transactions in counts[included]):
        label = labels[int(max(included, key=counts.item, default=counts.argmax()))]
        return f"No generator has an item that is in every transaction, as {brief([label])} is."
    some = "1 item is" if len(frequent) == 1 else f"{len(frequent):,} items are"
    kind = "generator" if request.target == "generators" else f"{request.target} itemset"
    found = "" if request.is_exact else " that was found"
    text = say("{} frequent, but no {}{}", some, kind, found)
    conditions = all_of(_conditions(request) or ["the options"])
    # A single item has an all-confidence of 1.
    if request.min_all_confidence and (request.min_len > 1 or len(included) > 1 or request.by == "all_confidence"):
        return say("{} that meets {} has so high an all-confidence.", text, conditions)
    return say("{} meets {}.", text, conditions)
