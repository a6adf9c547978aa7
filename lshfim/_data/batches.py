"""What every reader yields: cells as codes, beside the distinct values that the codes stand for."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from lshfim._common.types import Array, Flags, Floats, Ids, Offsets
from lshfim._data.coding import LabelledRows, fits_a_table, holds_nanoseconds
from lshfim._kernels.base import Run
from lshfim._kernels.data import factorize_hashed, factorize_small, fold_runs, recode_cells, take_sets
from lshfim._kernels.ingest import Texts

_PROBED_VALUES = 1024
_MOST_EXPECTED = 1 << 20


class LazyValues(Protocol):
    """Distinct values that are not Python objects until they are asked for."""

    def __len__(self) -> int: ...

    def tolist(self) -> Any: ...


Values: TypeAlias = LazyValues | Sequence[Hashable]


def listed(values: Values) -> Sequence[Hashable]:
    if isinstance(values, np.ndarray) and holds_nanoseconds(values):
        return list(values)
    return values if isinstance(values, Sequence) else values.tolist()


def integers_in(values: Values) -> Array | None:
    """The values as an array, if they are all integers that need no Python object each."""
    if isinstance(values, Texts):
        return values.integers()
    return values if isinstance(values, np.ndarray) and values.dtype.kind in "iu" else None


class Column(NamedTuple):
    """A code for each row, or -1 where it is missing. The values are in order of appearance."""

    codes: Ids
    values: Values


class Batch(NamedTuple):
    """Some rows of a source. Batches may share their `values`, and not every value need occur.

    A table has 2-D `codes`, with a column for each of `names`. Ragged rows have flat `codes` and an `indptr`.
    """

    codes: Ids
    values: Values
    indptr: Offsets | None = None
    names: Sequence[Hashable] = ()
    keys: Sequence[Column] = ()  # the columns that name the transaction
    row_numbers: Sequence[int] | Array = ()  # for messages
    file_name: str = ""  # for messages
    fields: Sequence[Column] = ()  # one for each of the layout's
    money: Floats | None = None  # of each row

    @property
    def n_rows(self) -> int:
        return len(self.codes) if self.indptr is None else len(self.indptr) - 1

    def ragged(self) -> tuple[Offsets, Ids]:
        if self.indptr is not None:
            return self.indptr, self.codes
        return np.arange(self.n_rows + 1, dtype=np.int64) * self.codes.shape[1], self.codes.reshape(-1)

    def has_cells(self) -> Flags:
        """Whether each row has a cell of items. An empty list is one."""
        if self.indptr is not None:
            return np.ones(self.n_rows, bool)
        return (self.codes[:, 0] if self.codes.shape[1] == 1 else self.codes.max(axis=1, initial=-1)) >= 0

    def taken(self, rows: Array) -> "Batch":
        """The rows at these positions, which may repeat."""
        if self.indptr is None:
            indptr, codes = None, self.codes.take(rows, axis=0)
        else:
            indptr, codes = take_sets(self.indptr, self.codes, rows)
        return self._replace(codes=codes, indptr=indptr).beside(rows)

    def beside(self, rows: Array) -> "Batch":
        """The same cells, and beside them the keys and the fields of these rows."""
        numbers = self.row_numbers
        return self._replace(
            keys=[Column(key.codes.take(rows), key.values) for key in self.keys],
            fields=[Column(field.codes.take(rows), field.values) for field in self.fields],
            row_numbers=rows + numbers.start if isinstance(numbers, range) else np.take(numbers, rows),
            money=None if self.money is None else self.money.take(rows),
        )


class ReadyRows(NamedTuple):
    """What a fast path yields: rows that need no encoder."""

    rows: LabelledRows
    keys: Sequence[Column] = ()


def side_by_side(columns: Sequence[Column], n_rows: int) -> tuple[Ids, Values]:
    """The 2-D codes of a table, and its values."""
    if len(columns) == 1:
        return columns[0].codes[:, np.newaxis], columns[0].values
    codes = np.empty((n_rows, len(columns)), np.int32)
    values: list[Hashable] = []
    for position, column in enumerate(columns):
        codes[:, position] = np.where(column.codes < 0, -1, column.codes + len(values))
        values += listed(column.values)
    return codes, values


def whole_as_int(value: Hashable) -> Hashable:
    """One missing cell turns a stored column's 7 into 7.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def recoded(codes: Ids, new_codes: Sequence[int] | Array, out: Ids | None = None) -> Ids:
    """`new_codes[codes]`, where a missing cell stays missing."""
    out = np.empty(codes.shape, np.int32) if out is None else out
    recode_cells(np.require(codes, np.int32, ["C", "A"]), np.asarray(new_codes, np.int32), out, Run(1))
    return out


def _factorize(values: Array, n_expected: int) -> tuple[Ids, Array]:
    if len(values):
        head = values[:_PROBED_VALUES]
        if fits_a_table(int(head.max()) - int(head.min()), len(values)):
            low, high = int(values.min()), int(values.max())
            if fits_a_table(high - low, len(values)):
                return factorize_small(values, low, high - low + 1, Run(1))
    return factorize_hashed(values, n_expected, Run(1))


def factorize_array(values: Array) -> tuple[Ids, Array]:
    """A code for each of these integers or times, and the distinct ones in order of appearance."""
    integers = np.require(values, np.int64, ["C", "A"])
    head = integers[:_PROBED_VALUES]
    if 2 * np.count_nonzero(head[1:] == head[:-1]) <= len(head):
        codes, distinct = _factorize(integers, 0)
    else:  # Keys mostly come in runs, each with a value of its own.
        codes, heads = fold_runs(integers, Run(1))
        of_runs, distinct = _factorize(heads, min(len(heads), _MOST_EXPECTED))
        codes = codes if len(distinct) == len(heads) else recoded(codes, of_runs)
    return codes, distinct.astype(values.dtype, copy=False)
