"""`mine_rules`: the best rules, found without first listing the frequent itemsets."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshfim._common import checks
from lshfim._common.errors import InputError, LimitError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import option, passing, say, with_commas
from lshfim._common.progress import Progress, Tracker
from lshfim._common.types import NO_LIMIT, Counts, Ids, Offsets, RuleRanking
from lshfim._data.coding import stack_rows
from lshfim._data.transactions import Transactions, database_of, ids_by_label, provenance_of
from lshfim._kernels.best_rules import LONGEST_ANTECEDENT, RANKINGS, RuleSearch
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT
from lshfim._mining.long_waits import WaitWatcher
from lshfim._mining.mine import options_of
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.chance_check import CHECKED_RULES, ChanceCheck, LateCheck
from lshfim._results.columns import SetColumn
from lshfim._results.criteria import Criteria, check_criteria
from lshfim._results.itemsets import Itemsets
from lshfim._results.rules import Rules, rules_from
from lshfim._results.table import traced

if TYPE_CHECKING:
    from lshfim._results import assessing
else:
    assessing = LazyModule("lshfim._results.assessing")

_COMMON_ITEMS = 1000
_SAFE_STEP = 4  # once the cutoff prunes, the next round may go straight to antecedents of this size
_WORDING_EFFORT = 10**8  # about the cycles that it is worth to put a figure into the reason for an empty result


class _Request(NamedTuple):
    by: str
    top_k: int
    min_count: int
    criteria: Criteria
    sides: dict[str, NDArray[np.uint8]]


class _FoundRules(NamedTuple):
    offsets: Offsets  # of the antecedents
    item_ids: Ids
    antecedent_counts: Counts
    consequent_ids: NDArray[np.int64]
    counts: Counts


def mine_rules(
    data: Data,
    min_support: float | None = None,
    *,
    min_count: int | None = None,
    top_k: int | None = 100,
    by: RuleRanking = "log_likelihood",
    min_confidence: float = 0.0,
    min_lift: float | None = None,
    antecedent: Iterable[Hashable] | None = None,
    consequent: Iterable[Hashable] | None = None,
    exclude: Iterable[Hashable] = (),
    max_antecedent_len: int | None = 4,
    non_redundant: bool = True,
    n_jobs: int | None = None,
    max_rules: int | None = DEFAULT_RESULT_LIMIT,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Rules:
    """Find exactly the best rules with one item on the right and a lift above 1. It needs no threshold.

    A search that will take long warns within a few seconds, and says which `max_antecedent_len` is quick.

    Args:
        data: Whatever `mine` takes. It is read into memory.
        min_support, min_count: The least fraction or number of transactions that contain both sides of a rule.
        top_k: How many rules to return. None returns all, and needs `min_support` or `min_count`.
        by: "log_likelihood" or "leverage"; or, with `min_support` or `min_count`, "lift" or "confidence".
        min_confidence, min_lift: Further thresholds.
        antecedent, consequent: The items allowed on that side.
        exclude: Items that no rule may have.
        max_antecedent_len: The most items on the left. None is no limit.
        non_redundant: Remove a rule if a part of its antecedent scores at least as high for the same consequent.
        n_jobs, progress: As for `mine`.
        max_rules: Raise `LimitError` rather than return more. None lifts the limit.

    Returns:
        `Rules`, best first. Ties go to the higher count, the shorter antecedent and the higher confidence, in turn.
        Printing them also says how many of the first hundred are stronger than chance and basket size explain.

    Example:
        >>> baskets = [["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"], ["rice", "egg"]]
        >>> [(rule.antecedent, rule.consequent) for rule in lshfim.mine_rules(baskets, top_k=2)]
        [(('jam',), ('tea',)), (('tea',), ('jam',))]
    """
    criteria = check_criteria(locals() | {"max_consequent_len": 1})
    n_wanted, ranking = checks.limit("top_k", top_k), checks.choice("by", by, RANKINGS)
    if min_support is None and min_count is None and top_k is None:
        raise InputError(say("To list all rules with {top_k=None}, give {min_support} or {min_count}."))
    if min_support is None and min_count is None and ranking in ("lift", "confidence"):
        raise InputError(
            say(
                "With {}, rules that hold by accident in one transaction would come first. "
                "Give {min_support} or {min_count}, or use {by='log_likelihood'}.",
                passing(by=ranking),
            )
        )
    if isinstance(data, Itemsets):
        raise InputError("mine_rules takes the transactions. For the rules of these itemsets, call their rules method.")
    shared = {"min_count": min_count, "top_k": n_wanted, "exclude": exclude, "n_jobs": n_jobs, "progress": progress}
    options = options_of("mine_rules", min_support, shared)
    with Tracker(options.progress, options.n_threads) as tracker:
        held = in_memory(data, tracker)
        sides = criteria.sides(held.labels)
        if options.exclude:
            excluded = checks.known_ids("exclude", options.exclude, ids_by_label(held))
            for is_allowed in sides.values():
                is_allowed[excluded] = 0
        request = _Request(ranking, n_wanted, options.least_count(len(held)), criteria, sides)
        found = _search(held, request, tracker)
        assert found is not None
        why_empty = "" if len(found.counts) else _why_none(held, request, bool(options.exclude))
        tracker.step("done", 1, 1)
    distinct, consequents = np.unique(found.consequent_ids, return_inverse=True)
    singles = np.arange(len(distinct) + 1, dtype=np.int64), distinct.astype(np.int32)
    sets = SetColumn(*stack_rows([singles, (found.offsets, found.item_ids)]), held.labels)
    rows = {"antecedents": np.arange(len(distinct), len(sets)), "consequents": consequents, "count": found.counts}
    set_counts = np.concatenate([held.item_counts[distinct], found.antecedent_counts])
    made = partial(rules_from, sets, set_counts, len(held), rows, ranking, why_empty, is_arranged=True)
    check = LateCheck(partial(_checked, made, held, request.min_count)) if len(found.counts) else None
    return traced(made(chance_check=check), provenance_of(held))


def _checked(made: Callable[[], Rules], data: Transactions, min_count: int) -> ChanceCheck:
    """A rule needs what a bundle of its size does. Where nothing is expected, the allowance for size has failed."""
    best, n_items = made()[:CHECKED_RULES].assess(data), int(np.count_nonzero(data.item_counts >= min_count))
    bars = [assessing.least_evidence(n_items, len(rule.antecedent) + 1, assessing.USUAL_ALPHA) for rule in best]
    is_stronger = (best.measure("evidence") >= bars) & (best.measure("adjusted_lift") >= assessing.USUAL_MIN_LIFT)
    is_stronger &= (best.counts >= assessing.USUAL_MIN_COUNT) & (best.measure("expected") > 0)
    return ChanceCheck(int(np.count_nonzero(is_stronger)), len(best))


def _search(data: Transactions, request: _Request, tracker: Tracker, max_effort: int = 0) -> _FoundRules | None:
    """Search in rounds: pairs of common items, then all pairs, then ever longer rules. None if the effort runs out.

    The early rounds are cheap, and the kth best rule of each prunes the next.
    """
    criteria = request.criteria
    search = RuleSearch(
        database_of(data), by=request.by, top_k=request.top_k, min_confidence=criteria.min_confidence,
        min_lift=criteria.min_lift, non_redundant=criteria.non_redundant, max_rules=criteria.max_rules,
        max_effort=max_effort, **request.sides,
    )  # fmt: skip
    watcher = WaitWatcher(search)
    tracker.watch(watcher)
    for min_count, longest in _rounds(data, request, search):
        watcher.last_size = min(max(longest, _SAFE_STEP), criteria.max_antecedent_len)
        tracker.begin("searching" if longest >= NO_LIMIT else f"rules of up to {longest + 1} items")
        limit = search.search(min_count, longest, tracker.run)
        if limit == "max_effort":
            return None
        if limit:
            raise LimitError(_refusal(limit, criteria))
    return _FoundRules(*search.take_rules())


def _rounds(data: Transactions, request: _Request, search: RuleSearch) -> Iterator[tuple[int, int]]:
    """The least count and the longest antecedent of each round. They depend on what the round before has found."""
    limit = request.criteria.max_antecedent_len
    longest, common = limit, 0
    if request.top_k < NO_LIMIT:
        longest = 1
        if len(data.labels) > 2 * _COMMON_ITEMS:
            common = int(np.partition(data.item_counts, -_COMMON_ITEMS)[-_COMMON_ITEMS])
    if common > request.min_count:
        yield common, longest
    if common <= request.min_count or search.fewest_hits() < common:
        yield request.min_count, longest
    while longest < limit and search.has_met_max_size:
        longest *= 2
        if search.fewest_hits() > request.min_count:
            longest = max(longest, _SAFE_STEP)
        longest = min(longest, limit)
        yield request.min_count, longest


def _refusal(limit: str, criteria: Criteria) -> str:
    if limit == "depth":
        return say("An antecedent can have at most {} items. Set {max_antecedent_len}.", LONGEST_ANTECEDENT)
    return say(
        "There are more than {} rules. Ask for fewer with {top_k}, raise {min_support}, {min_count} or "
        "{min_confidence}, set {consequent} or {max_antecedent_len}, or raise {max_rules}.",
        passing(max_rules=with_commas(criteria.max_rules)),
    )


def _none_passes(data: Transactions, request: _Request) -> str:
    criteria = request.criteria
    counts = data.item_counts[(data.item_counts >= request.min_count) & (request.sides["may_follow"] > 0)]
    if len(counts) and len(data) / counts.min() < criteria.min_lift:
        return say(
            "No rule can reach {}. The rarest possible consequent limits the lift to {:,} / {:,}.",
            passing(min_lift=criteria.min_lift), len(data), int(counts.min()),
        )  # fmt: skip
    given = {name: value for name in ("min_confidence", "min_lift") if (value := getattr(criteria, name))}
    which = " that is not redundant" if criteria.non_redundant else ""
    return say("No rule{} with a lift above 1 reaches {}.", which, passing(**given))


def _why_none(data: Transactions, request: _Request, has_exclusions: bool) -> str:
    criteria = request.criteria
    if request.min_count > len(data):
        return f"A rule would need {request.min_count:,}." if len(data) else ""
    left = say("that {exclude} leaves") if has_exclusions else "of the data"
    for name, allowed in zip(("antecedent", "consequent"), request.sides.values(), strict=True):
        if getattr(criteria, name) is not None and not allowed.any():
            return say("{} allows no item {}.", option(name), left)
    if has_exclusions and np.count_nonzero(request.sides["may_precede"] | request.sides["may_follow"]) < 2:
        return say("Fewer than two of the items {} may be in a rule.", left)
    if criteria.min_confidence or criteria.min_lift:
        relaxed = criteria._replace(min_confidence=0.0, min_lift=0.0, non_redundant=True, max_rules=1)
        most_confident = request._replace(by="confidence", top_k=1, criteria=relaxed)
        with Tracker(False, 1) as tracker:  # On one thread, the effort runs out at the same place each time.
            best = _search(data, most_confident, tracker, _WORDING_EFFORT)
        if best is None:
            return _none_passes(data, request)
        if len(best.counts):
            confidence = float(best.counts[0] / best.antecedent_counts[0])
            return criteria.why_none(confidence, " of a rule with a lift above 1")
    which = say(" that {exclude} leaves") if has_exclusions else ""
    if criteria.antecedent is not None or criteria.consequent is not None:
        which = say("{}{} that {antecedent} and {consequent} allow", which, " and" if which else "")
    often = f", in at least {request.min_count:,} transactions" if request.min_count > 1 else ""
    text = say("No items{} are together more often than chance would have them{}", which, often)
    if criteria.max_antecedent_len < np.count_nonzero(data.item_counts >= request.min_count) - 1:
        return say("{}, with {}.", text, passing(max_antecedent_len=criteria.max_antecedent_len))
    return say("{}.", text)
