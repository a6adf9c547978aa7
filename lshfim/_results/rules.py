"""The Rules class."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import option, passing, say
from lshfim._common.types import Array, Correction, Counts, Floats, Ids, RuleMeasure, RuleOrder
from lshfim._common.waiting import emptied_after_ctrl_c, slabs
from lshfim._data.coding import stack_rows
from lshfim._data.transactions import Transactions
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database
from lshfim._kernels.results import untracked
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.chance_check import ChanceCheck, LateCheck
from lshfim._results.columns import Column, Columns, SetColumn, TextColumn
from lshfim._results.measures import BEYOND_SUPPORTS, CORRECTIONS, MEASURES, adjust, measure_of, p_values_of, reaches
from lshfim._results.mined import Mined
from lshfim._results.table import traced, with_added

if TYPE_CHECKING:
    from lshfim._results import added_columns, applying, assessing, recommendations, recommending
else:
    added_columns = LazyModule("lshfim._results.added_columns")
    applying = LazyModule("lshfim._results.applying")
    assessing = LazyModule("lshfim._results.assessing")
    recommendations = LazyModule("lshfim._results.recommendations")
    recommending = LazyModule("lshfim._results.recommending")
_RULE_MEASURES: tuple[RuleMeasure, ...] = ("support", "confidence", "lift")
# Ctrl-C is heard after this many rules. Hashing a long side is the slower job.
_HASHED_RULES = 1 << 12
_MEASURED_RULES = 1 << 17


class Rule(NamedTuple):
    """One rule. `count` and `support` are those of both sides together."""

    antecedent: tuple[Hashable, ...]
    consequent: tuple[Hashable, ...]
    count: int  # type: ignore[assignment]
    support: float
    confidence: float
    lift: float


class Recommendation(NamedTuple):
    """An item for a basket. From `Rules`, `rule` is the best rule that offers it, and `score` is that rule's measure.

    From a `Recommender`, `rule` is the pair that gave most to the score, or None for a best seller that fills a gap.
    """

    item: Hashable
    score: float
    rule: Rule | None


class Rules(Mined[Rule]):
    """Association rules, in columns. It iterates as `Rule` records."""

    _KIND = "rules"
    _SHOWN = ("antecedents", "consequents", "count", "support", "confidence", "lift")
    _OWN = ("antecedents", "consequents", "count")  # The sides are held as positions in `_sets`.
    _MEASURES = (*MEASURES, "log_likelihood")
    _ORDERS = ("count", *_MEASURES)
    _BEST_BY = "lift"
    _OLD_ADDED = ("p_value", "p_adjusted")

    _set_counts: Counts
    _n_transactions: int
    _ranked_by = ""  # the measure by which mine_rules chose them
    _chance_check: LateCheck | None = None  # of what mine_rules found, which a part of it still tells
    _index: recommending.RuleIndex | None = None

    def __init__(self) -> None:
        raise TypeError("Rules come from lshfim.mine_rules or Itemsets.rules")

    @property
    def n_transactions(self) -> int:
        return self._n_transactions

    def measure(self, name: RuleMeasure | str) -> Floats:
        """One measure of every rule, by the name of its column in `to_pandas`, or "log_likelihood".

        Returns:
            An array with a value for each rule: float64, but for an added column of integers or of text.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
            >>> rules.sorted("confidence").measure("confidence").round(2).tolist()
            [1.0, 0.67]
        """
        return self._measure(name)

    def _own_measure(self, name: str) -> Array:
        if name == "count":
            return self.counts
        return measure_of(name, *self._all_counts())

    def with_p_values(self, correction: Correction = "holm", *, n_tests: int | None = None) -> Rules:
        """The same rules with two more measures: `p_value`, from Fisher's one-sided exact test, and `p_adjusted`.

        `correction` is "holm", "bonferroni", "bh" (Benjamini-Hochberg), "by" (Benjamini-Yekutieli) or "none".
        `n_tests` is by default the number of rules. They were picked from many more for looking strong, so for a
        strict test pass the number of rules that could have been picked.

        Returns:
            New `Rules`, in the same order.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
            >>> rules.with_p_values("none").measure("p_value").round(2).tolist()
            [0.5, 0.5]
        """
        checks.choice("correction", correction, CORRECTIONS)
        n_tests = len(self) if n_tests is None else checks.whole("n_tests", n_tests, len(self))
        p_values = p_values_of(*self._all_counts())
        return with_added(self, {"p_value": p_values, "p_adjusted": adjust(p_values, correction, n_tests)})

    def sorted(self, by: RuleOrder | str | Sequence[str] = "lift", *, descending: bool | None = None) -> Rules:
        """Sorted by "count", a measure, or several: highest first, but p-values lowest first. Ties go by count.

        Returns:
            New `Rules`, with the same rows in that order.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
            >>> rules.sorted("confidence")[0].antecedent
            ('jam',)
        """
        return self._sorted(by, descending)

    def filter(
        self,
        in_antecedent: Iterable[Hashable] = (),
        in_consequent: Iterable[Hashable] = (),
        exclude: Iterable[Hashable] = (),
        min_confidence: float | None = None,
        min_lift: float | None = None,
        min_count: int | None = None,
    ) -> Rules:
        """The rules that have all of `in_antecedent` on the left, all of `in_consequent` on the right, none of
        `exclude` on either side, and at least these measures.

        Returns:
            New `Rules`, in the same order.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
            >>> [rule.antecedent for rule in rules.filter(in_consequent=["tea"], min_lift=1.2)]
            [('jam',)]
        """
        left, right = self._side("antecedents"), self._side("consequents")
        conditions = [
            (option("in_antecedent"), self._has_all(left, "in_antecedent", in_antecedent)),
            (option("in_consequent"), self._has_all(right, "in_consequent", in_consequent)),
        ]
        excluded = self._named_ids("exclude", exclude)[0]
        conditions.append((option("exclude"), (left.n_among(excluded) == 0) & (right.n_among(excluded) == 0)))
        if min_confidence is not None:
            least = checks.number("min_confidence", min_confidence, "[0, 1]")
            conditions.append((passing(min_confidence=least), reaches("confidence", least, *self._all_counts())))
        if min_lift is not None:
            least = checks.number("min_lift", min_lift, "[0, inf)")
            conditions.append((passing(min_lift=least), reaches("lift", least, *self._all_counts())))
        if min_count is not None:
            checks.whole("min_count", min_count, 0)  # Its result is capped at 2**62, which a count may pass.
            conditions.append((passing(min_count=int(min_count)), self.counts >= int(min_count)))
        return self._meeting(*conditions)

    def recommend(
        self, basket: Iterable[Hashable], n: int | None = 5, *, by: RuleOrder | str = "confidence"
    ) -> list[Recommendation]:
        """The best `n` items to add to a basket; None is all. The first call makes an index, which is kept.

        An item is offered by each rule that has it on the right, and whose antecedent the basket contains. Its score
        is the `by` of its best rule. Ties go to the higher count, and then to the earlier rule. The basket's own items
        are never recommended, and items that the rules do not have are ignored.

        Returns:
            A list of `Recommendation(item, score, rule)`, best first.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
            >>> [(item, score, rule.antecedent) for item, score, rule in rules.recommend(["jam", "salt"])]
            [('tea', 1.0, ('jam',))]
        """
        n, index, run = checks.limit("n", n, 0), self._indexed(), Run(1)
        row = index.matcher.row_of(recommending.checked_basket(basket, len(self.labels)), run)
        chosen = index.choose(row, n, by, self._score_key, run)
        items = map(index.matcher.labels.__getitem__, chosen.items.tolist())
        return [*map(Recommendation, items, chosen.scores.tolist(), map(self._rule_at, chosen.rules.tolist()))]

    def recommend_many(
        self, data: Data, n: int | None = 5, *, by: RuleOrder | str = "confidence"
    ) -> recommendations.Recommendations:
        """What `recommend` gives for each transaction of `data`, found on all cores.

        Returns:
            A table with the columns `transaction` (its id if the data has `ids`, else its position), `item`, `score`
            and `rule` (a position in these rules). It has the exports and the `write` of a result.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
            >>> table = rules.recommend_many([["rice"], ["jam"], ["tea"]])
            >>> table["transaction"].tolist(), table["item"].tolist()
            ([1, 2], ['tea', 'jam'])
        """
        n, held, index, run = checks.limit("n", n, 0), in_memory(data), self._indexed(), Run()
        chosen = index.choose(index.matcher.rows_of(held, run), n, by, self._score_key, run)
        table = recommendations.recommendations_from(chosen, index.matcher.labels, held, self._side("antecedents"), by)
        return traced(table, recommendations.provenance_of_offers(held, self._provenance))

    def _indexed(self) -> recommending.RuleIndex:
        if self._index is None:  # Threads that race here each make a whole index, and any one will do.
            self._index = recommending.RuleIndex(
                self._side("antecedents"), self._side("consequents"), self.counts, Run()
            )
        return self._index

    def _rule_at(self, row: int) -> Rule:
        """For a few rows, this is several times as fast as a slice."""
        left, right, count = (self._held[name].item(row) for name in ("antecedents", "consequents", "count"))
        counts = self._set_counts.item(left), self._set_counts.item(right), count, self._n_transactions
        return Rule(self._sets.labels_at(left), self._sets.labels_at(right), count, *_measures_of_one(*counts))

    def to_dict(self) -> dict[tuple[frozenset[Hashable], frozenset[Hashable]], int]:
        """The rules, to look up.

        Returns:
            A dict from each (antecedent, consequent), as frozensets, to the number of transactions that contain both.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
            >>> rules.to_dict()[frozenset(["jam"]), frozenset(["tea"])]
            2
        """
        antecedents = self._side("antecedents").frozensets()
        consequents = self._side("consequents").frozensets()
        counts: dict[tuple[frozenset[Hashable], frozenset[Hashable]], int] = {}
        with emptied_after_ctrl_c(counts):
            for rows in slabs(len(self), _HASHED_RULES):
                sides = map(untracked, zip(antecedents[rows], consequents[rows], strict=True))
                counts.update(zip(sides, self.counts[rows].tolist(), strict=True))
        return counts

    def __iter__(self) -> Iterator[Rule]:
        for batch in self._slices():
            measures = (batch._own_measure(name).tolist() for name in _RULE_MEASURES)
            sides = (batch._side(name).tuples() for name in ("antecedents", "consequents"))
            yield from map(untracked, map(Rule, *sides, batch.counts.tolist(), *measures))

    def _side(self, name: str) -> SetColumn:
        return self._sets[self._held[name]]

    def _all_counts(self) -> tuple[Counts, Counts, Counts, int]:
        """Those of the antecedents, the consequents, both sides together, and the transactions."""
        left, right = self._set_counts[self._held["antecedents"]], self._set_counts[self._held["consequents"]]
        return left, right, self._held["count"], self._n_transactions

    def _measures(self) -> dict[str, Floats]:
        if len(self) <= _MEASURED_RULES:
            counts = self._all_counts()
            return {name: measure_of(name, *counts) for name in MEASURES}
        columns = {name: np.empty(len(self)) for name in MEASURES}
        for rows in slabs(len(self), _MEASURED_RULES):
            for name, values in self._take(rows)._measures().items():
                columns[name][rows] = values
        return columns

    def _own_columns(self) -> Columns:
        return {
            "antecedents": self._side("antecedents"),
            "consequents": self._side("consequents"),
            **self._measures(),
            "count": self._held["count"],
        }

    def _whole_sets(self) -> SetColumn:
        return self._side("antecedents").united(self._side("consequents"))

    def _used_sides(self) -> tuple[SetColumn, Array, dict[str, Array]]:
        """Only the sets that these rules use; their present positions; and the two sides as positions among them."""
        sides = np.concatenate([self._held["antecedents"], self._held["consequents"]])
        sets, picks = self._sets[sides].used_sets()
        positions = np.empty(len(sets), np.int64)
        positions[picks] = sides
        return sets, positions, {"antecedents": picks[: len(self)], "consequents": picks[len(self) :]}

    def _counted(self, data: Transactions, rows: Database, run: Run) -> Rules:
        (sides, _, columns), wholes = self._used_sides(), self._whole_sets()
        both = SetColumn(*stack_rows([(sides.offsets, sides.item_ids), (wholes.offsets, wholes.item_ids)]), self.labels)
        side_counts, columns["count"] = np.split(applying.count_each(both, rows, run), [len(sides)])
        return rules_from(sides, side_counts, len(data), columns, self._ranked_by, is_arranged=self._is_arranged)

    def _assessment(self, assessor: assessing.Assessor) -> assessing.Assessment:
        def parts_of(rows: slice) -> tuple[SetColumn, assessing.Splits]:
            left, right = self._side("antecedents")[rows], self._side("consequents")[rows]
            return left.united(right), assessing.Splits(left, right, np.arange(len(left)))

        return assessor.assess(len(self), 2, parts_of)

    def _has_counts(self, found: assessing.Assessment, data: Transactions, data_ids: Ids) -> bool:
        *own, n_transactions = self._all_counts()
        return len(data) == n_transactions and np.array_equal([*found.side_counts, found.counts], own)

    def _facts(self) -> dict[str, Any]:
        if self._n_transactions < BEYOND_SUPPORTS:
            return self._pickled_facts()
        return self._pickled_facts() | {"side_counts": [counts.tolist() for counts in self._all_counts()[:2]]}

    def _pickled_facts(self) -> dict[str, Any]:
        facts = {
            "n_transactions": self._n_transactions,
            "is_arranged": self._is_arranged,
            "ranked_by": self._ranked_by,
            "why_empty": str(self._why_empty),
        }
        return facts if self._chance_check is None else facts | {"chance_check": list(self._chance_check.get())}

    def _with(self, columns: Mapping[str, Column]) -> Rules:
        result = super()._with(columns)
        result._index = None
        return result

    def _score_key(self, name: str) -> tuple[Array, bool]:
        if isinstance(name, str) and isinstance(self._held.get(name), TextColumn):
            raise InputError(say("{by} must name numbers, and the column {} holds text.", repr(name)))
        return self._sort_key(name)

    def _summary(self) -> str:
        text = f"{self._n_rows_text()} from {self._n_transactions:,} transactions."
        if self._why_empty:
            return say("{} {}", text, self._why_empty)
        return text if self._chance_check is None else f"{text} {self._chance_check.get().sentence()}"

    def _for_people(self) -> Columns:
        score = {self._ranked_by: self._sort_key(self._ranked_by)[0]} if self._ranked_by else {}
        return super()._for_people() | score

    def __getstate__(self) -> dict[str, Any]:
        """Only the sets that these rules use are saved."""
        sets, positions, sides = self._used_sides()
        rows = {name: added_columns.pack_column(column) for name, column in (self._held | sides).items()}
        return self._pickle_state(sets, self._set_counts[positions]) | {"rows": rows} | self._pickled_facts()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._sets, self._set_counts, columns = self._unpickled(state)
        self._hold(columns)
        self._n_transactions = state["n_transactions"]
        self._is_arranged = state["is_arranged"]
        if state["version"] >= 2:
            self._ranked_by, self._why_empty = state["ranked_by"], state["why_empty"]
        if "chance_check" in state:
            self._chance_check = LateCheck(ChanceCheck(*state["chance_check"]))


def _measures_of_one(a: int, c: int, both: int, n: int) -> Iterator[float]:
    for name in _RULE_MEASURES:
        top, bottom = MEASURES[name](a, c, both, n)
        yield top / bottom if bottom else math.nan


def rules_from(
    sets: SetColumn,
    set_counts: Counts,
    n_transactions: int,
    rows: dict[str, Array],
    ranked_by: str = "",
    why_empty: str = "",
    is_arranged: bool = False,
    chance_check: LateCheck | None = None,
) -> Rules:
    rules = Rules.__new__(Rules)
    rules._hold(rows)
    rules._sets, rules._set_counts, rules._n_transactions = sets, set_counts, n_transactions
    rules._ranked_by, rules._why_empty, rules._is_arranged = ranked_by, why_empty, is_arranged
    rules._chance_check = chance_check
    return rules


def chance_check_of(rules: Rules) -> ChanceCheck | None:
    return None if rules._chance_check is None else rules._chance_check.get()
