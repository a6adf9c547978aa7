"""What the results share whose rows are named tuples of their columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from lshfim._common import checks
from lshfim._results.columns import LabelColumn, SetColumn
from lshfim._results.table import Row, Table


class FlatTable(Table[Row]):
    """A column's name gives it as a NumPy array."""

    _INDEX_ADVICE = "For one column, give its name."
    _ROW: ClassVar[Callable[..., Any]]  # takes the own columns

    def __iter__(self) -> Iterator[Row]:
        for batch in self._slices():
            yield from map(type(self)._ROW, *(batch._held[name].tolist() for name in self._OWN))

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        column: Any = self._columns()[checks.choice("column", key, self._held)]
        if isinstance(column, SetColumn):
            return np.fromiter(column.tuples(), object, len(column))
        return column.to_numpy() if isinstance(column, LabelColumn) else column

    def _written_rows(self) -> int:
        """Each batch spells all the labels again, so it has at least as many rows."""
        n_labels = [len(column.labels) for column in self._held.values() if isinstance(column, LabelColumn)]
        return max([super()._written_rows(), *(2 * n for n in n_labels)])
