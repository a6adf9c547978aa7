"""The table that `Rules.recommend_many` returns."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from lshfim._common.types import Array, Labels
from lshfim._data.transactions import Transactions
from lshfim._results.columns import Columns, LabelColumn, SetColumn
from lshfim._results.flat_table import FlatTable
from lshfim._results.recommending import Chosen


class RecommendationRow(NamedTuple):
    transaction: Hashable
    item: Hashable
    score: float
    rule: int


class Recommendations(FlatTable[RecommendationRow]):
    """Recommendations in columns: by transaction, and then best first. A column's name gives it as a NumPy array."""

    _KIND = "recommendations"
    _ROW = RecommendationRow
    _OWN = _SHOWN = RecommendationRow._fields

    def __init__(self, columns: dict[str, Any], antecedents: SetColumn, by: str) -> None:
        self._held, self._antecedents, self._by = columns, antecedents, by

    @property
    def labels(self) -> Labels:
        """The items that the rules have."""
        return self._held["item"].labels  # type: ignore[no-any-return]

    def _summary(self) -> str:
        return f"{self._n_rows_text()} by {self._by}."

    def _for_people(self) -> Columns:
        return super()._for_people() | {"because of": self._antecedents[self._held["rule"]]}


def recommendations_from(
    chosen: Chosen, labels: Labels, data: Transactions, antecedents: SetColumn, by: str
) -> Recommendations:
    sizes, keys = np.diff(chosen.offsets), data.ids
    transactions: Array | LabelColumn
    if keys is None:
        transactions = np.arange(len(sizes), dtype=np.int64).repeat(sizes)
    else:
        numbers: dict[Hashable, int] = {}  # a pandas index may repeat a key, and Arrow's dictionaries must not
        codes = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        transactions = LabelColumn(codes.repeat(sizes), tuple(numbers))
    columns = transactions, LabelColumn(chosen.items, labels), chosen.scores, chosen.rules.astype(np.int64)
    return Recommendations(dict(zip(RecommendationRow._fields, columns, strict=True)), antecedents, by)
