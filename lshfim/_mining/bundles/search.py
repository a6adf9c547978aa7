"""The search for bundles. A kernel finds the pairs. Longer sets are joined from those, one size at a time.

A set's evidence is capped by its subsets', so only the subsets that beat the kth best so far need be joined.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import passing, say, with_commas
from lshfim._common.progress import Tracker
from lshfim._common.types import NO_LIMIT, Array, Flags, Floats, Ids, Labels
from lshfim._kernels.bundles import best_pairs
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT, find_sets, take_rows, take_sets
from lshfim._kernels.levels import Joiner, unite
from lshfim._results.assessing import Assessor, least_evidence
from lshfim._results.columns import SetColumn, as_columns, from_levels

_LIFT_ROUNDING = 1 - 1e-12  # so that a lift of exactly `min_lift` is enough
_FIRST_BATCH, _LARGEST_BATCH = 1 << 12, 1 << 18  # of candidates. The first is small, so that a cutoff comes early.
_MORE_PAIRS = 16  # the growth from round to round, where the best pairs need not give the best bundles
_FEWEST_PAIRS = 1024  # in the first of those rounds


class Request(NamedTuple):
    top_k: int  # or NO_LIMIT
    min_len: int
    max_len: int
    min_count: int
    min_lift: float
    alpha: float | None
    groups: Ids | None  # of each item; -1 is a group of its own
    included: Ids
    max_itemsets: int
    min_evidence: float = 0.0  # the bar, where there is no alpha


class Bundles(NamedTuple):
    """Bundles of one size: rows of ascending ids in dictionary order, with "count" and the columns of `assess`."""

    sets: Ids
    columns: dict[str, Array]

    @property
    def size(self) -> int:
        return int(self.sets.shape[1])

    def where(self, rows: Array) -> "Bundles":
        return Bundles(self.sets[rows], {name: column[rows] for name, column in self.columns.items()})


class Found(NamedTuple):
    """Best first."""

    sets: SetColumn
    columns: dict[str, Array]


def _joined_columns(parts: Sequence[Bundles]) -> dict[str, Array]:
    return {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}


def _too_many(limit: int, what: str) -> LimitError:
    return LimitError(
        say(
            "There are more than {} {}. Raise {min_count} or {min_lift}, lower {alpha} or {max_len}, ask for fewer "
            "with {top_k}, or raise {max_itemsets}.",
            passing(max_itemsets=with_commas(limit)),
            what,
        )
    )


def bar_of(assessor: Assessor, request: Request, size: int) -> float:
    """The least evidence of a bundle of this size."""
    n_items = int(np.count_nonzero(assessor.database.item_counts >= request.min_count))
    return request.min_evidence if request.alpha is None else least_evidence(n_items, size, request.alpha)


class _Ranking:
    """The best bundles so far. They are added by size, and within a size in dictionary order, which breaks ties."""

    def __init__(self, request: Request) -> None:
        self._request, self._parts = request, list[Bundles]()
        self.cutoff, self._last_size, self._last_count = -np.inf, 0, 0  # of the kth best

    def _order(self) -> Array:
        evidence, counts = (np.concatenate([p.columns[name] for p in self._parts]) for name in ("evidence", "count"))
        sizes = np.repeat([part.size for part in self._parts], [len(part.sets) for part in self._parts])
        return np.lexsort([-counts, sizes, -evidence])

    def add(self, bundles: Bundles) -> None:
        self._parts.append(bundles)
        lengths, request = [len(part.sets) for part in self._parts], self._request
        if min(sum(lengths), request.top_k) > request.max_itemsets:
            raise _too_many(request.max_itemsets, "bundles")
        if sum(lengths) < request.top_k:
            return
        best, ends = self._order()[: request.top_k], np.cumsum(lengths)
        number = int(np.searchsorted(ends, best[-1], "right"))
        last, row = self._parts[number], best[-1] - ends[number]
        self.cutoff, self._last_count = last.columns["evidence"][row], last.columns["count"][row]
        self._last_size = last.size
        is_kept = np.zeros(ends[-1], bool)
        is_kept[best] = True
        masks = zip(self._parts, np.split(is_kept, ends), strict=False)
        self._parts = [part.where(mask) for part, mask in masks if mask.any()]

    def may_take(self, size: int, most_evidence: Floats, most_counts: Array) -> Flags:
        """Whether sets that are added from now on could be among the best."""
        wins_a_tie = (size == self._last_size) & (most_counts > self._last_count)
        return (most_evidence > self.cutoff) | ((most_evidence == self.cutoff) & wins_a_tie)  # type: ignore[no-any-return]

    def found(self, labels: Labels) -> Found:
        order, sets = self._order(), from_levels([part.sets for part in self._parts])
        columns = {name: column[order] for name, column in _joined_columns(self._parts).items()}
        return Found(SetColumn(*take_sets(*sets, order), labels), columns)


class Search:
    def __init__(self, assessor: Assessor, labels: Labels, request: Request, tracker: Tracker) -> None:
        self._assessor, self._labels, self._request, self._tracker = assessor, labels, request, tracker
        self._most_held = max(request.max_itemsets, DEFAULT_RESULT_LIMIT)  # of the sets that only lead to others
        self.reads = 0

    def _bar(self, size: int) -> float:
        return bar_of(self._assessor, self._request, size)

    def _judged(self, sets: Ids, most_evidence: Floats | float = np.inf) -> Bundles:
        """The bundles among these sets, whose subsets are all bundles."""
        request, found = self._request, self._assessor.assess_itemsets(SetColumn(*as_columns(sets), self._labels))
        columns = {"count": found.counts, **found.columns}
        columns["evidence"] = np.minimum(columns["evidence"], most_evidence)
        has_lift = found.counts >= request.min_lift * _LIFT_ROUNDING * columns["expected"]
        has_evidence = columns["evidence"] >= self._bar(sets.shape[1])
        return Bundles(sets, columns).where((found.counts >= request.min_count) & has_lift & has_evidence)

    def _allowed_items(self) -> Flags:
        """An item must make a bundle with each included one."""
        request = self._request
        is_allowed = self._assessor.database.item_counts >= request.min_count
        for item in request.included.tolist():
            rows = take_rows(self._assessor.database, self._assessor.tallier.index.rows([item]), self._tracker.run)
            is_partner = is_allowed & (rows.item_counts >= request.min_count)
            if request.groups is not None and request.groups[item] >= 0:
                is_partner &= request.groups != request.groups[item]
            others = np.setdiff1d(np.flatnonzero(is_partner), [item]).astype(np.int32)
            pairs = self._judged(np.stack([np.minimum(others, item), np.maximum(others, item)], axis=1))
            is_allowed = is_allowed & np.isin(np.arange(len(is_allowed)), pairs.sets)
        return is_allowed & is_allowed[request.included].all()

    def _pairs(self, is_allowed: Flags, n_wanted: int, are_results: bool) -> Bundles:
        assessor, request = self._assessor, self._request
        max_pairs = request.max_itemsets if are_results else self._most_held
        self._tracker.begin("pairs")
        found = best_pairs(
            assessor.database, assessor.strata, is_allowed.view(np.uint8), top_k=n_wanted, min_count=request.min_count,
            min_lift=request.min_lift * _LIFT_ROUNDING, min_evidence=self._bar(2), groups=request.groups,
            customers=assessor.customers, index=None if assessor.customers is None else assessor.tallier.index,
            max_pairs=max_pairs, run=self._tracker.run,
        )  # fmt: skip
        if found is None:
            raise _too_many(max_pairs, "bundles" if are_results else "pairs to make bundles from")
        pairs, reads = found
        self.reads += reads
        self._tracker.step("assessing pairs", 0, 0)
        return self._judged(pairs[np.argsort(pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1])])

    def _n_lacking(self, sets: Ids) -> Array | int:
        """How many of the included items each set lacks."""
        included = self._request.included
        return len(included) and len(included) - np.isin(sets, included).sum(axis=1)

    def _extensions(self, level: Bundles, ranking: _Ranking) -> Iterator[Bundles]:
        """The bundles with one more item, some at a time."""
        size, n_items, run = level.size + 1, len(self._labels), self._tracker.run
        joiner, n_wanted = Joiner(level.sets, n_items, run), _FIRST_BATCH
        highest = [level.columns[name].max(keepdims=True) for name in ("evidence", "count")]
        while ranking.may_take(size, *highest) and len(sets := unite(level.sets, *joiner.next_batch(n_wanted))):
            self._tracker.step(f"bundles of {size} items", joiner.position, len(level.sets))
            n_wanted = min(4 * n_wanted, _LARGEST_BATCH)
            subsets = np.concatenate([np.delete(sets, left_out, axis=1) for left_out in range(size)])
            places = find_sets(*as_columns(level.sets), *as_columns(subsets), n_items, run).reshape(size, -1)
            evidence, counts = (level.columns[name][places].min(axis=0) for name in ("evidence", "count"))
            is_hopeful = (evidence >= self._bar(size)) & ranking.may_take(size, evidence, counts)
            is_hopeful &= size + self._n_lacking(sets) <= self._request.max_len
            if is_hopeful.any():
                yield self._judged(sets[is_hopeful], evidence[is_hopeful])

    def _ranked(self, pairs: Bundles) -> _Ranking:
        """The best of the bundles that are made of these pairs."""
        request, ranking, batches = self._request, _Ranking(self._request), iter([pairs])
        while True:
            seeds, n_seeds = list[Bundles](), 0
            for bundles in batches:
                is_a_result = (self._n_lacking(bundles.sets) == 0) & (bundles.size >= request.min_len)
                ranking.add(bundles.where(np.broadcast_to(is_a_result, len(bundles.sets))))
                if bundles.size < request.max_len:
                    seeds.append(bundles.where(bundles.columns["evidence"] > ranking.cutoff))
                    if (n_seeds := n_seeds + len(seeds[-1].sets)) > self._most_held:
                        raise _too_many(self._most_held, "short bundles to make longer ones from")
            if not seeds or n_seeds <= seeds[0].size:
                return ranking
            level = Bundles(np.concatenate([part.sets for part in seeds]), _joined_columns(seeds))
            batches = self._extensions(level, ranking)

    def run(self) -> Found:
        """The best k pairs hold the best k bundles. If not every pair is wanted, rounds take ever more of them."""
        request, is_allowed = self._request, self._allowed_items()
        are_results = request.min_len == 2 and len(request.included) == 0
        n_pairs = request.top_k if are_results else min(max(_MORE_PAIRS * request.top_k, _FEWEST_PAIRS), NO_LIMIT)
        while True:
            pairs = self._pairs(is_allowed, n_pairs, are_results)
            ranking = self._ranked(pairs)
            if are_results or len(pairs.sets) < n_pairs or ranking.cutoff > pairs.columns["evidence"].min():
                return ranking.found(self._labels)
            n_pairs = min(n_pairs * _MORE_PAIRS, NO_LIMIT)
