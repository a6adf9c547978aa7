"""The table that `mine_similar` returns."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from lshfim._common.cores import usable_cores
from lshfim._common.messages import counted, say
from lshfim._common.pickling import NEW_PICKLE_VERSION, check_pickle_version, pack, unpack
from lshfim._common.types import Array, Counts, Ids, Labels
from lshfim._kernels.data import occurring_ids
from lshfim._kernels.similar import lowest_linked
from lshfim._results import added_columns
from lshfim._results.columns import Column, LabelColumn
from lshfim._results.flat_table import FlatTable
from lshfim._results.stats import PairStats
from lshfim._results.table import SHOWN_ROWS, holding, traced

_SIDES = ("first", "second")
ORDERS = ("similarity", "count")
_MEASURE_NAMES = {"jaccard": "Jaccard similarity", "cosine": "cosine similarity", "all_confidence": "all-confidence"}


class SimilarPair(NamedTuple):
    first: Hashable
    second: Hashable
    count: int  # type: ignore[assignment]  # The column's name hides a method of tuples.
    similarity: float


class PairRequest(NamedTuple):
    of: str
    measure: str
    min_similarity: float
    min_count: int


class SimilarPairs(FlatTable[SimilarPair]):
    """Pairs of items or of transactions, with the columns `first`, `second`, `count` and `similarity`.

    Each pair is there once, in the order of the labels or positions. A column's name gives it as a NumPy array.

    Example:
        >>> pairs = lshfim.mine_similar([["tea", "jam"], ["tea", "jam"], ["tea", "rice"]], 0.6)
        >>> pairs["similarity"].round(2).tolist(), pairs[0].first, pairs[0].second
        ([0.67], 'jam', 'tea')
    """

    _KIND = "pairs"
    _ROW = SimilarPair
    _OWN = _SHOWN = SimilarPair._fields
    _MEASURES = ("similarity",)
    _ORDERS = ORDERS

    _request: PairRequest
    _stats: PairStats

    def __init__(self) -> None:
        raise TypeError("SimilarPairs come from lshfim.mine_similar and lshfim.load.")

    @property
    def labels(self) -> Labels:
        """The data's items, or the transactions' ids. It is empty where the two sides are positions."""
        first = self._held["first"]
        return first.labels if isinstance(first, LabelColumn) else ()

    @property
    def counts(self) -> Counts:
        """The exact overlap of each pair (int64, read-only)."""
        return self._held["count"].view()  # type: ignore[no-any-return]

    @property
    def stats(self) -> PairStats:
        """The method that ran, the pairs that it counted, and its reads."""
        return self._stats

    def measure(self, name: str) -> Array:
        """The "similarity" of each pair.

        Returns:
            A read-only NumPy array.

        Example:
            >>> lshfim.mine_similar([["tea", "jam"], ["tea"]], 0.5).measure("similarity").tolist()
            [0.5]
        """
        return self._measure(name)

    def sorted(self, by: str | Sequence[str] = "similarity", *, descending: bool | None = None) -> SimilarPairs:
        """Sorted by "similarity", "count" or both, highest first. Ties go to the higher count.

        Returns:
            New `SimilarPairs`, with the same rows in that order.

        Example:
            >>> lshfim.mine_similar([["egg", "jam", "tea"], ["jam", "tea"]], 0.5).sorted()[0]
            SimilarPair(first='jam', second='tea', count=2, similarity=1.0)
        """
        return self._sorted(by, descending)

    def groups(self) -> list[tuple[Hashable, ...]]:
        """What the pairs link, directly or through a chain. The two ends of a chain need not be similar.

        Returns:
            A tuple for each group, largest first. Its members are in the order of the labels or positions.

        Example:
            >>> lshfim.mine_similar([["a", "b"], ["c", "d", "e"], ["f"]], 1).groups()
            [('c', 'd', 'e'), ('a', 'b')]
        """
        members = members_of(self)
        listed = members._held["member"].tolist()
        starts = np.flatnonzero(np.diff(members["group"], prepend=0, append=0)).tolist()
        return [tuple(listed[start:end]) for start, end in itertools.pairwise(starts)]

    def _numbers(self) -> list[Ids]:
        """Each side as ids into the labels, or as positions."""
        sides = [self._held[name] for name in _SIDES]
        return [side.ids if isinstance(side, LabelColumn) else side.astype(np.int32) for side in sides]

    def _item_ids(self) -> Ids:
        return np.concatenate(self._numbers()) if self.labels else np.empty(0, np.int32)

    def _tie_break(self, names: Sequence[str]) -> str | None:
        return None if "count" in names else "count"

    def _rows_to_show(self) -> tuple[SimilarPairs, str]:
        """The first rows of `sorted`, without sorting them all. Very many pairs may tie at a similarity of 1."""
        if self._is_arranged or len(self) <= SHOWN_ROWS:
            return super()._rows_to_show()
        better, tied = [], np.arange(len(self))
        for name in self._ORDERS:
            values = self._held[name][tied]
            bar = np.partition(values, -SHOWN_ROWS)[-SHOWN_ROWS] if len(tied) > SHOWN_ROWS else -1
            better.append(tied[values > bar])
            tied = tied[values == bar]
        best = self._take(np.sort(np.concatenate([*better, tied[:SHOWN_ROWS]]))).sorted()
        return best[:SHOWN_ROWS], f"The top {SHOWN_ROWS} by similarity"

    def _n_threads(self) -> int | None:
        return min(self._stats.n_jobs, usable_cores())

    def _needs_new_format(self) -> bool:
        return True

    def _facts(self) -> dict[str, Any]:
        facts = {"request": self._request._asdict(), "stats": asdict(self._stats), "is_arranged": self._is_arranged}
        return facts | {"why_empty": str(self._why_empty), "has_labels": isinstance(self._held["first"], LabelColumn)}

    def _summary(self) -> str:
        of, measure, least, min_count = self._request
        text = f"{self._n_rows_text()} of {of} whose {_MEASURE_NAMES[measure]} is at least {least:.12g}"
        if min_count > 1:
            text += f", with at least {min_count:,} {'transactions' if of == 'items' else 'items'} in common"
        text += f"{_caveat(self._stats)}."
        return say("{} {}", text, self._why_empty) if len(self) == 0 and self._why_empty else text

    def __getstate__(self) -> dict[str, Any]:
        arrays = [*self._numbers(), self._held["count"], self._held["similarity"]]
        return {
            "version": NEW_PICKLE_VERSION,
            "labels": self.labels,
            "own": [pack(array) for array in arrays],
            "rows": {name: added_columns.pack_column(column) for name, column in self._added().items()},
            "facts": self._facts(),
            "provenance": self._provenance,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_pickle_version(state)
        added = {name: added_columns.unpack_column(packed) for name, packed in state["rows"].items()}
        restored = restored_pairs(state["labels"], [*map(unpack, state["own"])], state["facts"])
        vars(self).update(vars(holding(restored, added)), _provenance=state.get("provenance", {}))


class Member(NamedTuple):
    group: int
    size: int
    member: Hashable


class Members(FlatTable[Member]):
    """The groups as a table, with a row for each member. The groups are numbered from 1."""

    _KIND = "members"
    _ROW = Member
    _OWN = _SHOWN = Member._fields

    def __init__(self, columns: Sequence[Column], caveat: str) -> None:
        self._hold(dict(zip(Member._fields, columns, strict=True)))
        self._caveat = caveat

    @property
    def labels(self) -> Labels:
        return ()

    def _summary(self) -> str:
        n_groups = len(np.unique(self["group"]))
        return f"{self._n_rows_text()} of {counted(n_groups, 'group')}, largest first{self._caveat}."


def members_of(pairs: SimilarPairs) -> Members:
    first, second = pairs._numbers()
    n_numbers = int(max(first.max(initial=0), second.max(initial=0))) + 1
    members = np.union1d(occurring_ids(first, n_numbers), occurring_ids(second, n_numbers))
    leaders = lowest_linked(first, second, n_numbers)[members]
    sizes = np.bincount(leaders)[leaders].astype(np.int64)
    order = np.lexsort((leaders, -sizes))
    groups = np.cumsum(np.diff(leaders[order], prepend=-1) != 0, dtype=np.int64)
    table = Members([groups, sizes[order], side_of(members[order], pairs.labels or None)], _caveat(pairs.stats))
    return traced(table, {**pairs._provenance, "Made from": pairs._summary()})


def _caveat(stats: PairStats) -> str:
    return "" if stats.exact else f", by {stats.method}, which may miss some"


def side_of(numbers: Array, labels: Labels | None) -> Column:
    """A column of these labels, or with none, of the numbers themselves."""
    return numbers.astype(np.int64) if labels is None else LabelColumn(numbers.astype(np.int32, copy=False), labels)


def pairs_from(
    columns: Sequence[Column], request: PairRequest, stats: PairStats, why_empty: str, is_arranged: bool = False
) -> SimilarPairs:
    pairs = object.__new__(SimilarPairs)
    pairs._hold(dict(zip(SimilarPair._fields, columns, strict=True)))
    pairs._request, pairs._stats, pairs._why_empty, pairs._is_arranged = request, stats, why_empty, is_arranged
    return pairs


def restored_pairs(labels: Labels, arrays: Sequence[Array], facts: Mapping[str, Any]) -> SimilarPairs:
    """From what a pickle or a Parquet file keeps. The two sides are ids into the labels, or positions."""
    sides = [side_of(numbers, labels if facts["has_labels"] else None) for numbers in arrays[:2]]
    request, stats = PairRequest(**facts["request"]), PairStats(**facts["stats"])
    return pairs_from([*sides, *arrays[2:]], request, stats, facts["why_empty"], facts["is_arranged"])
