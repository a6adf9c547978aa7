"""What the results share whose cells are single labels and numbers, and not sets."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Any, ClassVar

import numpy as np

from lshfim._common import checks
from lshfim._common.types import NO_LIMIT, Array, Labels
from lshfim._common.waiting import gathered
from lshfim._results.columns import LabelColumn
from lshfim._results.table import Row, Table


class FlatTable(Table[Row]):
    """A column's name gives it as a NumPy array."""

    _WRITTEN_ROWS = NO_LIMIT  # Batches would save no memory, and each would spell all the labels again.
    _ROW: ClassVar[Callable[..., Any]]  # takes the own columns

    def __iter__(self) -> Iterator[Row]:
        for batch in self._slices():
            yield from map(type(self)._ROW, *(batch._held[name].tolist() for name in self._OWN))

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        column: Any = self._columns()[checks.choice("column", key, self._held)]
        return column.to_numpy() if isinstance(column, LabelColumn) else column


def transaction_columns(keys: Labels | None, *positions: Array) -> list[Array | LabelColumn]:
    """Each array of positions as a column of the transactions' ids, if they have any."""
    if keys is None:
        return [each.astype(np.int64, copy=False) for each in positions]
    numbers: dict[Hashable, int] = {}  # a pandas index may repeat a key, and Arrow's dictionaries must not
    codes = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
    labels = tuple(numbers)
    return [LabelColumn(gathered(codes, each), labels) for each in positions]
