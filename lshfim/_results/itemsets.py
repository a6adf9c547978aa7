"""The Itemsets class."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, get_args

import numpy as np

from lshfim._common import checks
from lshfim._common.cores import usable_cores
from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import counted, option, passing, say
from lshfim._common.pickling import pack, unpack
from lshfim._common.types import (
    Array,
    Counts,
    Floats,
    Ids,
    ItemsetMeasure,
    ItemsetOrder,
    Offsets,
    OwnItemsetMeasure,
    OwnItemsetOrder,
)
from lshfim._common.waiting import slabs
from lshfim._data.coding import LabelledRows
from lshfim._data.transactions import Transactions, database_of, transactions_from
from lshfim._kernels.base import Run
from lshfim._kernels.counting import count_itemsets
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT, Database
from lshfim._kernels.results import LabelIterator
from lshfim._results.columns import Column, Columns, SetColumn, read_only
from lshfim._results.measures import share_of
from lshfim._results.mined import Mined
from lshfim._results.rules import Rules
from lshfim._results.stats import Stats
from lshfim._results.table import holding, traced

if TYPE_CHECKING:
    from lshfim._results import added_columns, applying, assessing, criteria, empty_reasons, splitting
else:
    added_columns = LazyModule("lshfim._results.added_columns")
    applying = LazyModule("lshfim._results.applying")
    assessing = LazyModule("lshfim._results.assessing")
    criteria = LazyModule("lshfim._results.criteria")
    empty_reasons = LazyModule("lshfim._results.empty_reasons")
    splitting = LazyModule("lshfim._results.splitting")


class SetCounter(Protocol):
    def count_sets(self, offsets: Offsets, item_ids: Ids, run: Run) -> Counts: ...


# What counts the subsets that rules need and a result lacks.
Source: TypeAlias = Transactions | SetCounter


@dataclass  # It is never changed, but freezing it would slow down a small job.
class Origin:
    """What all the slices of a result share."""

    n_transactions: int
    min_count: int
    target: str  # or "", where the counts are not those of mining, or a file does not say
    stats: Stats
    best_item: tuple[Hashable, int] | None  # the most frequent item and its count, to explain an empty result
    source: Source | None
    # A pickle of format 1 has none of these.
    item_counts: Counts | None = None
    min_all_confidence: float = 0.0
    by: str = "count"


class Itemsets(Mined[tuple[tuple[Hashable, ...], int]]):
    """Mined itemsets, in columns. It iterates as `(tuple_of_labels, count)`.

    Itemset i has the ids `item_ids[offsets[i]:offsets[i + 1]]`, ascending, and the count `counts[i]`.
    """

    _KIND = "itemsets"
    _SHOWN = ("count", "support", "itemsets")
    _OWN = ("itemsets", "count")
    _MEASURES = get_args(OwnItemsetMeasure)
    _ORDERS = get_args(OwnItemsetOrder)
    _BEST_BY = "count"

    _origin: Origin
    _has_all_subsets: bool
    # Advice for when there are only single items to make rules from. It is true only of all that was mined.
    _way_to_pairs = ""

    def __init__(self) -> None:
        raise TypeError("Itemsets come from lshfim.mine")

    def _hold(self, columns: Mapping[str, Column]) -> None:
        super()._hold(columns)
        self._sets = self._held["itemsets"]

    @property
    def offsets(self) -> Offsets:
        """Where each itemset starts in `item_ids`, and where the last one ends (int64, read-only)."""
        return self._sets.offsets.view()

    @property
    def item_ids(self) -> Ids:
        """Positions in `labels` (int32, read-only)."""
        return self._sets.item_ids.view()

    @property
    def supports(self) -> Floats:
        """The counts as fractions of all transactions."""
        return share_of(self.counts, self.n_transactions, self.n_transactions)

    @property
    def n_transactions(self) -> int:
        return self._origin.n_transactions

    @property
    def min_count(self) -> int:
        """The threshold in force. With `top_k` alone, the lowest count that was reached."""
        return self._origin.min_count

    @property
    def stats(self) -> Stats:
        return self._origin.stats

    def __iter__(self) -> Iterator[tuple[tuple[Hashable, ...], int]]:
        return LabelIterator(self._sets.offsets, self._sets.item_ids, self.labels, self.counts)

    def to_dict(self) -> dict[frozenset[Hashable], int]:
        """The itemsets, to look up.

        Returns:
            A dict from each itemset, as a frozenset, to its count.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> itemsets.to_dict()[frozenset(["tea", "jam"])]
            2
        """
        labeller = LabelIterator(self._sets.offsets, self._sets.item_ids, self.labels, self.counts)
        return labeller.frozensets()  # type: ignore[no-any-return]

    def measure(self, name: ItemsetMeasure | str) -> Floats:
        """Each itemset's "support", or its "all_confidence": its count over the count of its most frequent item.

        Returns:
            An array with a value for each itemset: float64, but for an added column of integers or of text.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["tea"]], min_count=2)
            >>> itemsets.sorted().measure("all_confidence").tolist()
            [1.0, 1.0, 0.5]
        """
        return self._measure(name)

    def _own_measure(self, name: str) -> Floats:
        if name == "support":
            return self.supports
        item_counts, ratios = self._item_counts(), np.empty(len(self))
        for rows in slabs(len(self)):
            sets = self._sets[rows]
            highest = np.maximum.reduceat(item_counts[sets.item_ids], sets.offsets[:-1])
            ratios[rows] = share_of(self.counts[rows], highest, self.n_transactions)
        return ratios

    def _item_counts(self) -> Counts:
        """Each item's count, by id. If they were not saved, only those of this result's items are found."""
        if self._origin.item_counts is not None:
            return self._origin.item_counts
        counts, is_single = np.full(len(self.labels), -1, np.int64), self._sets.sizes() == 1
        counts[self._sets.item_ids[self._sets.offsets[:-1][is_single]]] = self.counts[is_single]
        if len(lacking := np.unique(self._sets.item_ids[counts[self._sets.item_ids] < 0])):
            counts[lacking] = self._count_lacking(np.arange(len(lacking) + 1, dtype=np.int64), lacking, Run())
        return counts

    def sorted(self, by: ItemsetOrder | str | Sequence[str] = "count", *, descending: bool | None = None) -> Itemsets:
        """Sorted by "count" or a measure (highest first), "size" (shortest first), "items" (by id), or several.

        Ties go to the higher count, or when sorting by count or support to the shorter itemset.

        Returns:
            New `Itemsets`, with the same rows in that order.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> itemsets.sorted("size", descending=True)[0]
            (('jam', 'tea'), 2)
        """
        result = self._sorted(by, descending)
        result._has_all_subsets, result._way_to_pairs = self._has_all_subsets, self._way_to_pairs
        return result

    def filter(
        self,
        include: Iterable[Hashable] = (),
        exclude: Iterable[Hashable] = (),
        min_len: int = 1,
        max_len: int | None = None,
    ) -> Itemsets:
        """The itemsets that have all of `include`, none of `exclude`, and a size within these bounds.

        Returns:
            New `Itemsets`, in the same order.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> list(itemsets.filter(include=["tea"], min_len=2))
            [(('jam', 'tea'), 2)]
        """
        sizes, has_included = self._sets.sizes(), self._has_all(self._sets, "include", include)
        return self._meeting(
            (option("include"), has_included),
            (option("exclude"), self._sets.n_among(self._named_ids("exclude", exclude)[0]) == 0),
            (passing(min_len=min_len), sizes >= checks.whole("min_len", min_len, 1)),
            (passing(max_len=max_len), sizes <= checks.limit("max_len", max_len)),
        )

    def rules(
        self,
        min_confidence: float = 0.8,
        *,
        min_lift: float | None = None,
        antecedent: Iterable[Hashable] | None = None,
        consequent: Iterable[Hashable] | None = None,
        max_antecedent_len: int | None = None,
        max_consequent_len: int | None = None,
        non_redundant: bool = False,
        max_rules: int | None = DEFAULT_RESULT_LIMIT,
    ) -> Rules:
        """The association rules that split these itemsets in two.

        `antecedent` and `consequent` are the items allowed on that side. `non_redundant` removes a rule if a part
        of its antecedent gives the same consequent at least as confidently. Past `max_rules` it raises LimitError.

        Returns:
            `Rules`, each with a confidence of at least `min_confidence`.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> [(rule.antecedent, rule.consequent, rule.confidence) for rule in itemsets.rules(0.9)]
            [(('jam',), ('tea',), 1.0)]
        """
        wanted = criteria.check_criteria(locals())
        found = self if self.counts.all() else self[self.counts > 0]  # After evaluate, a count may be 0.
        why_none = "" if len(found.item_ids) > len(found) else self._why_no_pairs()
        rules = splitting.make_rules(
            found._sets, found.counts, self.n_transactions, wanted, self._count_lacking, why_none
        )
        return traced(rules, self._provenance)

    def _why_no_pairs(self) -> str:
        if len(self) == 0:
            return say("There are no itemsets to split.{}", self._reason())
        if len(self._sets.item_ids) > len(self):
            return "No itemset of two or more items occurs in these transactions."
        return say(f"No itemset has two or more items. {self._way_to_pairs}".rstrip())

    def _count_lacking(self, offsets: Offsets, item_ids: Ids, run: Run) -> Counts:
        if self._origin.source is None:
            raise InputError(
                "This needs counts that the result lacks, and its data was not saved with it. "
                "Give it the data again with result.evaluate(data), or make the rules or the measure before saving it."
            )
        if isinstance(self._origin.source, Transactions):
            return count_itemsets(database_of(self._origin.source), offsets, item_ids, run)
        return self._origin.source.count_sets(offsets, item_ids, run)

    def _own_columns(self) -> Columns:
        return {"support": self.supports, "itemsets": self._sets, "count": self.counts}

    def _whole_sets(self) -> SetColumn:
        return self._sets

    def _counted(self, data: Transactions, rows: Database, run: Run) -> Itemsets:
        source = transactions_from(LabelledRows(rows, self.labels))
        origin = replace(
            self._origin, n_transactions=len(data), min_count=0, target="", best_item=None, source=source,
            item_counts=rows.item_counts,
        )  # fmt: skip
        counts = applying.count_each(self._sets, rows, run)
        return itemsets_from(self._sets, counts, origin, self._has_all_subsets, self._is_arranged)

    def _assessment(self, assessor: assessing.Assessor) -> assessing.Assessment:
        return assessor.assess_itemsets(self._sets)

    def _has_counts(self, found: assessing.Assessment, data: Transactions, data_ids: Ids) -> bool:
        own, of_items = self._origin.item_counts, np.append(data.item_counts, 0)[data_ids]
        has_items = own is None or np.array_equal(own[self._sets.item_ids], of_items[self._sets.item_ids])
        return len(data) == self.n_transactions and has_items and np.array_equal(found.counts, self.counts)

    def _facts(self) -> dict[str, Any]:
        stats = vars(self.stats) | {"levels": tuple(map(asdict, self.stats.levels))}  # as asdict would, more slowly
        facts = vars(self._origin) | {"is_arranged": self._is_arranged, "stats": stats}
        del facts["source"]
        if self._why_empty:
            facts["why_no_itemsets"] = str(self._why_empty)
        if self._origin.best_item is not None:
            label, count = self._origin.best_item
            facts["best_item"] = str(label), count  # The label is only ever shown, so its type is not kept.
        return facts

    def _n_threads(self) -> int | None:
        return min(self.stats.n_jobs, usable_cores())

    def _take(self, rows: slice | Array) -> Itemsets:
        part = super()._take(rows)
        part._has_all_subsets, part._way_to_pairs = False, ""
        return part

    def _own_sort_key(self, name: str) -> tuple[Array, bool]:
        if name in ("count", "support"):
            return self.counts, True
        if name == "all_confidence":
            return self.measure("all_confidence"), True
        return self._sets.sizes() if name in ("size", "length") else self._sets.ranks(), False

    def _tie_break(self, names: Sequence[str]) -> str:
        return "size" if "count" in names or "support" in names else "count"

    def _for_people(self) -> Columns:
        columns = super()._for_people()
        if self._origin.min_all_confidence or self._origin.by == "all_confidence":
            columns["all_confidence"] = self.measure("all_confidence")
        columns["itemsets"] = columns.pop("itemsets")  # The widest goes last.
        return columns

    def _bundles_summary(self) -> str:
        text = say(
            "{} in {}.{}", counted(len(self), "bundle"), counted(self.n_transactions, "transaction"), self._reason()
        )
        if self._held["expected"].all():
            return text
        return say("{} An expected count of 0 means too few items to allow for size: pass {adjust=False}.", text)

    def _summary(self) -> str:
        origin, n = self._origin, self.n_transactions
        if not origin.target:
            return say("{} in {:,} transactions.{}", self._n_rows_text(), n, self._reason())
        if origin.target == "bundles":
            return self._bundles_summary()
        method = self.stats.method + ("" if self.stats.exact else ", may miss some")
        strength = f"min_all_confidence {origin.min_all_confidence:g}, " if origin.min_all_confidence else ""
        kind = "generator" if origin.target == "generators" else f"{origin.target} itemset"
        found = counted(len(self), kind)
        text = f"{found} in {n:,} transactions (min_count {self.min_count:,}, {strength}{method})."
        return say("{}{}", text, self._reason()) if len(self) == 0 else text

    def _reason(self) -> str:
        """Why there are no rows, with a space before it; or nothing."""
        best = self._origin.best_item
        if self._why_empty:
            return say(" {}", self._why_empty)
        if len(self) == 0 and best is not None and best[1] < self.min_count:
            return f" The most frequent item, {empty_reasons.with_support(*best, self.n_transactions, self.labels)}"
        return ""

    def __getstate__(self) -> dict[str, Any]:
        """The transactions go along only if rules would need them, and only if they are in memory."""
        origin = self._origin
        keeps_source = not self._has_all_subsets and isinstance(origin.source, Transactions)
        item_counts = None if origin.item_counts is None else pack(origin.item_counts)
        state = self._pickle_state(self._sets, self.counts) | {
            "origin": vars(origin) | {"source": origin.source if keeps_source else None, "item_counts": item_counts},
            "flags": (self._has_all_subsets, self._is_arranged),
        }
        if self._why_empty:
            state["why_empty"] = str(self._why_empty)
        if added := self._added():
            state["rows"] = {name: added_columns.pack_column(column) for name, column in added.items()}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        sets, counts, added = self._unpickled(state)
        self._hold({"itemsets": sets, "count": counts, **added})
        item_counts = state["origin"].get("item_counts")
        self._origin = Origin(**state["origin"] | {"item_counts": None if item_counts is None else unpack(item_counts)})
        self._has_all_subsets, self._is_arranged = state["flags"]
        self._why_empty = state.get("why_empty", "")


def itemsets_from(
    sets: SetColumn,
    counts: Counts,
    origin: Origin,
    has_all_subsets: bool,
    is_arranged: bool,
    why_empty: str = "",
    way_to_pairs: str = "",
) -> Itemsets:
    """It does the work of `_hold` itself, which saves a small job some microseconds."""
    itemsets = Itemsets.__new__(Itemsets)
    itemsets._sets = SetColumn(read_only(sets.offsets), read_only(sets.item_ids), sets.labels)
    itemsets._held = {"itemsets": itemsets._sets, "count": read_only(counts)}
    itemsets._origin, itemsets._has_all_subsets, itemsets._is_arranged = origin, has_all_subsets, is_arranged
    itemsets._why_empty, itemsets._way_to_pairs = why_empty, way_to_pairs
    return itemsets


def without_data(itemsets: Itemsets) -> Itemsets:
    """The same itemsets, which no longer keep the transactions alive or take them into a pickle."""
    result = holding(itemsets, {})
    result._origin = replace(itemsets._origin, source=None)
    return result
