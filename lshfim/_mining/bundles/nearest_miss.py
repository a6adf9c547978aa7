"""Why there are no bundles. The search is run again with loose limits, and its best set is the nearest miss."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lshfim._common.errors import brief
from lshfim._common.messages import counted, passing, say
from lshfim._common.progress import Tracker
from lshfim._common.types import Labels
from lshfim._mining.bundles.search import Found, Request, Search, bar_of
from lshfim._results.assessing import USUAL_MIN_COUNT, Assessor

_ANY_EVIDENCE = 1e-6
_MOST_SIZES_TRIED = 10
_MOST_RARE_PAIRS = 10**8  # the most that are counted only to word the miss


def _looser(request: Request, n_pairs: float) -> Iterator[Request]:
    """Ever looser limits. Where long sets were asked for, they come first, and then any pair that is no accident."""
    min_count, min_lift = min(request.min_count, USUAL_MIN_COUNT), min(request.min_lift, 1)
    loose = request._replace(top_k=1, max_itemsets=1, min_count=min_count, min_lift=min_lift)
    loose = loose._replace(min_evidence=_ANY_EVIDENCE)
    if request.min_len > 2:
        if request.alpha is not None:  # with no bar, there may be too many pairs to hold
            for min_len in range(min(request.min_len, _MOST_SIZES_TRIED), 2, -1):
                yield loose._replace(min_len=min_len)
        yield loose._replace(min_len=2)
    yield loose._replace(min_len=2, groups=None, alpha=None)
    if n_pairs <= _MOST_RARE_PAIRS:
        yield loose._replace(min_len=2, groups=None, alpha=None, min_count=1)


def _nearest(assessor: Assessor, labels: Labels, looser: Sequence[Request], tracker: Tracker) -> Found | None:
    misses = (Search(assessor, labels, request, tracker).run() for request in looser)
    return next((miss for miss in misses if len(miss.sets)), None)


def _changes(miss: Found, request: Request) -> dict[str, Any]:
    """The options that it needs, but for alpha. The parts of a longer set may have a lower lift than it has."""
    items, count = miss.sets.item_ids, miss.columns["count"].item(0)
    groups = [] if request.groups is None else [group for group in request.groups[items].tolist() if group >= 0]
    lacks_lift = miss.columns["adjusted_lift"][0] < request.min_lift or (len(items) > 2 and request.min_lift > 1)
    needs = [
        ("min_len", len(items), len(items) < request.min_len),
        ("min_count", count, count < request.min_count),
        ("min_lift", 1, lacks_lift),
        ("within_groups", True, len(set(groups)) < len(groups)),
    ]
    return {name: value for name, value, is_needed in needs if is_needed}


def _description(miss: Found) -> str:
    count, expected = (miss.columns[name].item(0) for name in ("count", "expected"))
    text = f"The nearest miss is {brief(miss.sets.labels_at(0))}: in {counted(count, 'transaction')}"
    if "customers" in miss.columns:
        text += f" of {counted(miss.columns['customers'].item(0), 'customer')}"
    return f"{text}, where {expected:,.{1 if expected >= 1 else 3}f} are expected."


def why_none(assessor: Assessor, labels: Labels, request: Request, tracker: Tracker) -> str:
    if assessor.database.n_rows == 0:
        return ""
    if len(request.included) > request.max_len:
        return say("{include} names more items than {} allows.", passing(max_len=request.max_len))
    subject = say("No set with the items of {include}") if len(request.included) else "No pair of items"
    common = "more common than " + ("chance and basket size explain" if len(assessor.strata.kappas) > 1 else "chance")
    sizes = np.diff(assessor.database.indptr).astype(np.float64)
    looser = [*_looser(request, float((sizes * sizes).sum()) / 2)]
    if (miss := _nearest(assessor, labels, looser, tracker)) is None:
        often = f" in {looser[-1].min_count} or more transactions" if looser[-1].min_count > 1 else ""
        return say("{}{} is {}.", subject, often, common)
    changes, evidence = _changes(miss, request), miss.columns["evidence"].item(0)
    with_it = request._replace(min_count=changes.get("min_count", request.min_count))
    bar = max(bar_of(assessor, with_it, size) for size in range(2, len(miss.sets.item_ids) + 1))
    text = f"No set of items is within these limits. {_description(miss)}"
    if evidence < bar:
        changes["alpha"] = None
        shortfall = f"Its evidence is {evidence:,.1f}, and it takes {bar:,.1f} to rule out chance."
        text = say("{} is clearly {}. {} {}", subject, common, _description(miss), shortfall)
    return say("{} To see it, pass {}.", text, passing(**changes))
