"""The Transactions class."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from lshfim._common import checks
from lshfim._common.lazy import LazyModule
from lshfim._common.pickling import NEW_PICKLE_VERSION, PICKLE_VERSION, check_pickle_version, pack, unpack
from lshfim._common.types import (
    Array,
    Bins,
    Counts,
    File,
    Floats,
    InMemory,
    Labels,
    Provenance,
    SparseMatrix,
    TableLike,
)
from lshfim._data.baskets import read_rows
from lshfim._data.builder import Built
from lshfim._data.coding import LabelledRows, numbered
from lshfim._data.csr import code_csr
from lshfim._data.keys import Keys, picked_keys
from lshfim._data.lists import code_values
from lshfim._data.sales import Sales
from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database, sum_by_item, take_rows
from lshfim._kernels.results import LabelIterator

if TYPE_CHECKING:
    from lshfim._data import fields, memory, provenance
else:
    fields = LazyModule("lshfim._data.fields")
    memory = LazyModule("lshfim._data.memory")
    provenance = LazyModule("lshfim._data.provenance")


@dataclass(frozen=True)
class ReadInfo:
    """What `lshfim.read` decided about a file. A field that does not apply is None."""

    name: str
    format: str
    layout: str
    compression: str | None = None
    encoding: str | None = None
    sep: str | None = None
    header: bool | None = None
    columns: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()


class Transactions:
    """Immutable transactions, stored as sparse rows, to be mined any number of times.

    `data` is an iterable of iterables of hashable items, a one-hot table or matrix, or a column of lists.
    A repeated item counts once, None and NaN are not items, and an empty transaction counts toward the total.

    Example:
        >>> lshfim.Transactions([["tea", "jam"], ["tea", "jam"], ["tea"]])
        <Transactions: 3 transactions, 2 items, 5 non-zeros>
    """

    __slots__ = (
        "__weakref__", "_database", "_ids_by_label", "_index", "_keys", "_labels", "_provenance", "_read_info", "_sales"
    )  # fmt: skip

    def __init__(self, data: Transactions | InMemory) -> None:
        if isinstance(data, Transactions):
            rows = LabelledRows(data._database, data._labels)
            self._hold(rows, data._keys, data._read_info, data._sales, data._provenance)
        else:
            self._hold(*read_any(data, Run())[:2])

    def _hold(
        self,
        coded: LabelledRows,
        keys: Keys | Labels | None = None,
        read_info: ReadInfo | None = None,
        sales: Sales | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        if hasattr(self, "_database"):  # the C API may have borrowed the rows
            raise TypeError("Transactions is immutable")
        self._database, self._labels = coded.database, coded.labels
        self._keys, self._read_info, self._sales = keys, read_info, sales
        self._ids_by_label: dict[Hashable, int] | None = None
        self._index: RowIndex | None = None
        self._provenance: Provenance = provenance or {}

    @classmethod
    def from_csr(cls, indptr: ArrayLike, indices: ArrayLike, labels: Iterable[Hashable] | None = None) -> Transactions:
        """Row i contains `indices[indptr[i]:indptr[i + 1]]`: positions in `labels`, or else the labels themselves.

        Returns:
            `Transactions`, with a copy of the arrays.

        Example:
            >>> list(lshfim.Transactions.from_csr([0, 2, 3], [0, 1, 1], ["jam", "tea"]))
            [('jam', 'tea'), ('tea',)]
        """
        return transactions_from(code_csr(indptr, indices, labels, Run()), cls=cls)

    @classmethod
    def from_onehot(
        cls, table_or_matrix: TableLike | SparseMatrix | ArrayLike, labels: Iterable[Hashable] | None = None
    ) -> Transactions:
        """A row for each transaction and a 0/1 column for each item, dense or sparse. A missing cell is a 0.

        Returns:
            `Transactions`, whose labels are `labels`, or else the names or positions of the columns.

        Example:
            >>> list(lshfim.Transactions.from_onehot({"jam": [1, 0], "tea": [1, 1]}))
            [('jam', 'tea'), ('tea',)]
        """
        return transactions_from(*memory.read_onehot(table_or_matrix, labels, Run())[:2], cls=cls)

    @classmethod
    def from_long(
        cls,
        table: TableLike,
        transaction: Hashable | Sequence[Hashable] = "order",
        item: Hashable | Sequence[Hashable] = "sku",
        *,
        where: str | Sequence[str] = (),
        value: Hashable | Sequence[Hashable] = None,
        customer: Hashable = None,
        name: Hashable = None,
        group: Hashable = None,
        catalog: File | TableLike | None = None,
    ) -> Transactions:
        """A row for each item of each transaction. `transaction` and `item` are each a column or a list of columns.

        The other options are those of `lshfim.read`.

        Returns:
            `Transactions`, in the order in which their keys first appear.

        Example:
            >>> sales = {"order": [7, 7, 8], "sku": ["tea", "jam", "tea"]}
            >>> list(lshfim.Transactions.from_long(sales, transaction="order", item="sku"))
            [('tea', 'jam'), ('tea',)]
        """
        given = fields.checked_fields(where, value, customer, name, group, catalog)
        built = memory.read_long(table, transaction, item, given, Run())
        return transactions_from(built.rows, built.keys, None, built.sales, built.provenance, cls=cls)

    @classmethod
    def from_categorical(cls, table: TableLike, bins: Bins | None = None) -> Transactions:
        """A row for each transaction, whose items are "column=value" for each cell that is not missing.

        `bins` cuts numeric columns into ranges, as in "age=[30, 45)". It is a number of ranges of about equal
        frequency, or a mapping from column to such a number or to edges.

        Returns:
            `Transactions`, one for each row.

        Example:
            >>> list(lshfim.Transactions.from_categorical({"colour": ["red", "blue"], "size": ["S", None]}))
            [('colour=red', 'size=S'), ('colour=blue',)]
        """
        return transactions_from(*memory.read_categorical(table, bins, Run())[:2], cls=cls)

    @property
    def labels(self) -> Labels:
        """The label of each item id."""
        return self._labels

    @property
    def item_counts(self) -> Counts:
        """The number of transactions that contain each item, by id. Read-only."""
        return self._database.item_counts.view()

    @property
    def ids(self) -> Labels | None:
        """The key of each transaction, from a long table, an id column or a pandas index; or None.

        A key of several columns is a tuple.
        """
        if isinstance(self._keys, Keys):
            self._keys = self._keys.as_ids()
        return self._keys

    @property
    def customers(self) -> Labels | None:
        """The customer of each transaction, which is None where it has none; or None, with no `customer` column."""
        if self._sales is None:
            return None
        named = self._sales.customers
        if isinstance(named, Keys):
            named = named.as_ids()
            self._sales = self._sales._replace(customers=named)
        return named

    @property
    def groups(self) -> Labels | None:
        """The group of each item id, which is None where it has none; or None, with no `group` column."""
        return self._sales and self._sales.groups

    @property
    def item_values(self) -> Floats | None:
        """The money for each item in all these transactions, by id; or None, with no `value` column."""
        if self._sales is None or self._sales.money is None:
            return None
        return sum_by_item(self._database, self._sales.money)

    @property
    def read_info(self) -> ReadInfo | None:
        """What the reader decided, if these came from a file."""
        return self._read_info

    def count(self, itemset: Iterable[Hashable]) -> int:
        """Count one itemset. The first call makes an index, which is about as large as the data, and is kept.

        Returns:
            The number of transactions that contain all of these items.

        Example:
            >>> lshfim.Transactions([["tea", "jam"], ["tea", "jam"], ["tea"]]).count(["tea", "jam"])
            2
        """
        ids, labels = ids_by_label(self), checks.items("itemset", itemset)
        if not all(label in ids for label in labels):
            return 0
        if len(labels) < 2:
            return int(self._database.item_counts[ids[labels[0]]]) if labels else len(self)
        return self._row_index().count([ids[label] for label in labels])

    def where(self, itemset: Iterable[Hashable]) -> Counts:
        """Find the transactions that contain all of these items. It uses the index of `count`.

        Returns:
            Their positions, ascending, as an int64 array.

        Example:
            >>> lshfim.Transactions([["tea", "jam"], ["tea"], ["jam", "tea"]]).where(["tea", "jam"]).tolist()
            [0, 2]
        """
        ids, labels = ids_by_label(self), checks.items("itemset", itemset)
        if not all(label in ids for label in labels):
            return np.empty(0, np.int64)
        rows = self._row_index().rows([ids[label] for label in labels]) if labels else np.arange(len(self))
        return rows.astype(np.int64)

    def _row_index(self) -> RowIndex:
        if self._index is None:  # threads that race here each make a whole index, and any one will do
            self._index = RowIndex(self._database, Run())
        return self._index

    @overload
    def __getitem__(self, key: int) -> tuple[Hashable, ...]: ...

    @overload
    def __getitem__(self, key: slice | Sequence[int] | Array) -> Transactions: ...

    def __getitem__(self, key: Any) -> Any:
        """One transaction's labels; or, for a slice, a mask or positions, those transactions with the same `labels`."""
        database = self._database
        if (row := checks.position(key, len(self))) is not None:
            return tuple(self._labels[i] for i in database.indices[database.indptr[row] : database.indptr[row + 1]])
        rows = checks.positions(key, len(self), "To select by item, use where().")
        selected = LabelledRows(take_rows(database, rows.astype(np.int32), Run()), self._labels)
        sales = self._sales and self._sales.of_rows(rows, database.indptr)
        part = provenance.of_a_part(self._provenance, len(rows), len(self))
        return transactions_from(selected, picked_keys(self._keys, rows), self._read_info, sales, part)

    def __len__(self) -> int:
        return self._database.n_rows

    def __iter__(self) -> Iterator[tuple[Hashable, ...]]:
        return LabelIterator(self._database.indptr, self._database.indices, self._labels)

    def __repr__(self) -> str:
        entries = len(self._database.indices)
        return f"<Transactions: {len(self):,} transactions, {len(self._labels):,} items, {entries:,} non-zeros>"

    def __getstate__(self) -> dict[str, Any]:
        state = {
            "version": PICKLE_VERSION,
            "indptr": pack(self._database.indptr),
            "indices": pack(self._database.indices),
            "labels": self._labels,
            "read_info": self._read_info,
        }
        if self._keys is not None:
            state["ids"] = self.ids
        if self._provenance:
            state["provenance"] = self._provenance
        if self._sales is not None:
            money = None if self._sales.money is None else pack(self._sales.money)
            state |= {"version": NEW_PICKLE_VERSION, "money": money, "customers": self.customers}
            state |= {"groups": self.groups, "unnamed": self._sales.unnamed}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_pickle_version(state)
        coded = code_csr(unpack(state["indptr"]), unpack(state["indices"]), state["labels"], Run())
        sales = None
        if state["version"] >= NEW_PICKLE_VERSION:
            money, named = state["money"] and unpack(state["money"]), state["customers"]
            codes = None if named is None else code_values(named).codes
            sales = Sales(money, codes, named, state["groups"], state["unnamed"])
        self._hold(coded, state.get("ids"), state["read_info"], sales, state.get("provenance"))


# For the rest of the package. As methods, these would be public.


def read_any(data: Any, run: Run) -> Built:
    return read_rows(data, run) if type(data) in (list, tuple) else memory.read_other(data, run)


def transactions_from(
    rows: LabelledRows,
    keys: Keys | Labels | None = None,
    read_info: ReadInfo | None = None,
    sales: Sales | None = None,
    provenance: Provenance | None = None,
    cls: type[Transactions] = Transactions,
) -> Transactions:
    data = cls.__new__(cls)
    data._hold(rows, keys, read_info, sales, provenance)
    return data


def provenance_of(data: Transactions) -> Provenance:
    return data._provenance


def sales_of(data: Transactions) -> Sales:
    return data._sales or Sales()


def database_of(data: Transactions) -> Database:
    return data._database


def ids_by_label(data: Transactions) -> Mapping[Hashable, int]:
    if data._ids_by_label is None:
        data._ids_by_label = numbered(data.labels)
    return data._ids_by_label
