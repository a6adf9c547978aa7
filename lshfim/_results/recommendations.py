"""The tables of recommendations: from `Rules.recommend_many`, and from a `Recommender`."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from lshfim._common.messages import counted
from lshfim._common.pickling import NEW_PICKLE_VERSION, check_pickle_version, pack, unpack
from lshfim._common.types import Labels, Offsets, Provenance
from lshfim._data.transactions import Transactions, provenance_of
from lshfim._kernels.data import occurring_ids
from lshfim._results.columns import Column, Columns, LabelColumn, OptionalLabelColumn, SetColumn, TextColumn
from lshfim._results.flat_table import FlatTable
from lshfim._results.recommending import Chosen
from lshfim._results.table import Row


class RecommendationRow(NamedTuple):
    transaction: Hashable
    item: Hashable
    score: float
    rule: int


class Recommendations(FlatTable[RecommendationRow]):
    """Recommendations in columns: by transaction, and then best first. A column's name gives it as a NumPy array."""

    _KIND = "recommendations"
    _ROW = RecommendationRow
    _OWN = RecommendationRow._fields
    _SHOWN = (*_OWN, "because of")

    def __init__(self, columns: dict[str, Any], antecedents: SetColumn, by: str) -> None:
        self._held, self._antecedents, self._by = columns, antecedents, by

    @property
    def labels(self) -> Labels:
        """The items that the rules have."""
        return self._held["item"].labels  # type: ignore[no-any-return]

    def _summary(self) -> str:
        return f"{self._n_rows_text()} by {self._by}."

    def _unexported_columns(self) -> Columns:
        return {"because of": self._antecedents[self._held["rule"]]}


class Offer(NamedTuple):
    transaction: Hashable
    item: Hashable
    score: float
    because: Hashable


class Partner(NamedTuple):
    item: Hashable
    rank: int
    other: Hashable
    score: float


class _ModelTable(FlatTable[Row]):
    def __init__(self, *columns: Column) -> None:
        self._hold(dict(zip(self._OWN, columns, strict=True)))

    @property
    def labels(self) -> Labels:
        """The items of the data that the model was built from."""
        return self._held["item"].labels  # type: ignore[no-any-return]

    def __getstate__(self) -> dict[str, Any]:
        labels = {name: column.labels for name, column in self._held.items() if isinstance(column, LabelColumn)}
        arrays = {name: pack(column.ids if name in labels else column) for name, column in self._held.items()}
        return {"version": NEW_PICKLE_VERSION, "labels": labels, "arrays": arrays, "provenance": self._provenance}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_pickle_version(state)
        columns = {name: unpack(packed) for name, packed in state["arrays"].items()}
        for name, labels in state["labels"].items():
            kind = OptionalLabelColumn if name == "because" else LabelColumn
            columns[name] = (kind if name in self._OWN else TextColumn)(columns[name], labels)
        self._hold(columns)
        self._provenance = state.get("provenance", {})


class Offers(_ModelTable[Offer]):
    """A model's recommendations: by transaction, and then best first. A column's name gives it as a NumPy array."""

    _KIND = "recommendations"
    _ROW = Offer
    _OWN = _SHOWN = Offer._fields

    def _summary(self) -> str:
        n_fillers = int(np.count_nonzero(self._held["because"].ids < 0))
        return self._n_rows_text() + (f", with {counted(n_fillers, 'best seller')} to fill gaps." if n_fillers else ".")


class Partners(_ModelTable[Partner]):
    """What each item is often bought with, best first. A column's name gives it as a NumPy array."""

    _KIND = "partners"
    _ROW = Partner
    _OWN = _SHOWN = Partner._fields

    def _summary(self) -> str:
        n_items = len(occurring_ids(self._held["item"].ids, len(self.labels)))
        return f"{self._n_rows_text()} of {counted(n_items, 'item')}."


def provenance_of_offers(baskets: Transactions, learned: Provenance) -> Provenance:
    return {**provenance_of(baskets), **({"Learned from": learned["File"]} if "File" in learned else {})}


def transaction_column(data: Transactions, offsets: Offsets) -> Column:
    """Each transaction's id, or else its position, once for each of its rows."""
    sizes, keys = np.diff(offsets), data.ids
    if keys is None:
        return np.arange(len(sizes), dtype=np.int64).repeat(sizes)
    numbers: dict[Hashable, int] = {}  # a pandas index may repeat a key, and Arrow's dictionaries must not
    codes = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
    return LabelColumn(codes.repeat(sizes), tuple(numbers))


def recommendations_from(
    chosen: Chosen, labels: Labels, data: Transactions, antecedents: SetColumn, by: str
) -> Recommendations:
    transactions = transaction_column(data, chosen.offsets)
    columns = transactions, LabelColumn(chosen.items, labels), chosen.scores, chosen.rules.astype(np.int64)
    return Recommendations(dict(zip(RecommendationRow._fields, columns, strict=True)), antecedents, by)
