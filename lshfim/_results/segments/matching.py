"""The rows of a table, or the transactions, that are in each of some segments."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.progress import Tracker
from lshfim._common.types import Array, Provenance
from lshfim._data.conditions import parse_condition
from lshfim._data.layout import find_column
from lshfim._data.transactions import Transactions, provenance_of
from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._readers.inputs import in_memory
from lshfim._readers.tables import ColumnTable, holds_transactions, open_table
from lshfim._results.columns import SetColumn
from lshfim._results.label_matching import LabelMatcher
from lshfim._results.table import Table


def source_of(table: Any, tracker: Tracker, has_header: bool, of_items: bool = False) -> ColumnTable | Transactions:
    if isinstance(table, Table):
        raise InputError("This is a result. Pass the table itself.")
    if of_items or isinstance(table, Transactions) or holds_transactions(table):
        return in_memory(table, tracker)
    return open_table(table, tracker, has_header)


def provenance_of_source(source: ColumnTable | Transactions) -> Provenance:
    return source.provenance if isinstance(source, ColumnTable) else provenance_of(source)


def _position_of(column: str, table: ColumnTable) -> int:
    """A column is never found by its position, unless it has no other name."""
    names = [str(label) for label in table.labels]
    if column.strip().casefold() not in (name.strip().casefold() for name in names):
        problem = f"A segment has a condition on the column {brief([column])}, which this table lacks."
        raise InputError(f"{problem} Its columns are {brief(table.labels, 30)}.")
    return find_column(names, column, "columns")


def _in_table(sets: SetColumn, table: ColumnTable) -> Iterator[Array]:
    """Each column is read once, and what its conditions say of the rows is kept as bits."""
    conditions = {i: parse_condition(str(sets.labels[i])) for i in np.unique(sets.item_ids).tolist()}
    by_column, bits = defaultdict[int, list[int]](list), dict[int, Array]()
    for i, condition in conditions.items():
        by_column[_position_of(condition.column, table)].append(i)
    for position, ids in by_column.items():
        column = table.column(position)
        bits |= {i: np.packbits(column.meets(conditions[i])) for i in ids}
    for row in range(len(sets)):
        ids = sets.item_ids[sets.offsets[row] : sets.offsets[row + 1]].tolist()
        yield np.flatnonzero(np.unpackbits(np.bitwise_and.reduce([bits[i] for i in ids]), count=table.n_rows))


def _in_transactions(sets: SetColumn, data: Transactions, run: Run) -> Iterator[Array]:
    index = RowIndex(LabelMatcher(sets.labels).rows_of(data, run), run)
    for row in range(len(sets)):
        yield index.rows(sets.item_ids[sets.offsets[row] : sets.offsets[row + 1]].tolist())


def rows_of_each(sets: SetColumn, source: ColumnTable | Transactions, run: Run) -> Iterator[Array]:
    return _in_table(sets, source) if isinstance(source, ColumnTable) else _in_transactions(sets, source, run)
