"""One encoder for each layout. Each turns a batch of cells into rows whose values are the items."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from lshfim._common.errors import InputError, brief, warn
from lshfim._common.types import Array, Ids
from lshfim._data.batches import Batch, Column, listed, recoded
from lshfim._data.bins import Ranges, not_a_number, number_in
from lshfim._data.cells import ABSENT, CellPolicy, trimmed
from lshfim._data.coding import checked_labels
from lshfim._data.layout import Layout
from lshfim._kernels.data import flagged_entries, take_sets
from lshfim._kernels.ingest import Texts


class BadCellError(InputError):
    """A cell that is no flag. The caller, which knows the source, catches it and adds advice."""

    value: object


def bad_cell(value: object, row: int, label: Hashable, is_quantity: bool = False) -> BadCellError:
    rule = (
        "A table of quantities holds only numbers"
        if is_quantity
        else "A one-hot table holds only flags such as 0 and 1"
    )
    error = BadCellError(f"{rule}, but row {row}, column {brief([label])} holds {brief([value])}.")
    error.value = value
    return error


def column_labels(names: Sequence[Hashable], policy: CellPolicy) -> Sequence[Hashable]:
    """The items that a one-hot table's columns stand for. The builder merges those that a file's policy makes equal."""
    if len({name.strip() if isinstance(name, str) else name for name in names}) == len(names):
        return names
    if not policy.is_file:
        return checked_labels(names)
    spellings = defaultdict(list)
    for name in dict.fromkeys(names):
        spellings[policy.value(name)].append(name)
    for label, group in spellings.items():
        if label is not None and len(group) > 1:
            warn(f"The columns {brief(group)} differ only by outer spaces, and were merged.")
    return names


def _flags(batch: Batch, is_quantity: bool, policy: CellPolicy) -> Batch:
    values = listed(batch.values)
    meanings = np.array([ABSENT, *(policy.flag(value, is_quantity) for value in values)], np.uint8)
    indptr, columns, bad = flagged_entries(np.ascontiguousarray(batch.codes), meanings)
    if bad >= 0:
        row, column = divmod(bad, len(batch.names))
        name = policy.value(batch.names[column]) or batch.names[column]
        raise bad_cell(values[batch.codes[row, column]], batch.row_numbers[row], name, is_quantity)
    unnamed = [i for i, name in enumerate(batch.names) if isinstance(name, str) and not name.strip()]
    if unnamed and np.isin(columns, unnamed).any():
        raise InputError(f"A column with items in it has no name. The columns are {brief(batch.names, 30)}.")
    return batch._replace(codes=columns, values=column_labels(batch.names, policy), indptr=indptr, names=())


def _values_in(
    cell: Hashable, name: Hashable, cut: Ranges | None, value_of: Callable[[Hashable], Hashable], policy: CellPolicy
) -> list[Hashable]:
    """What one cell of a categorical table says."""
    if cut is None:
        parts = cell.split(policy.item_sep) if policy.item_sep and isinstance(cell, str) else [cell]
        return [value for value in map(value_of, parts) if value is not None]
    if (value := value_of(cell)) is None:
        return []
    if (number := number_in(value, policy)) is None:
        raise not_a_number(name, value, policy)
    return [cut.name(bisect.bisect_right(cut.edges, number))]


def _categories(batch: Batch, layout: Layout, policy: CellPolicy, ranges: Mapping[Hashable, Ranges]) -> Batch:
    """An item, "column=value", for each value in each cell. A file's columns of one name are as one."""
    values, codes = listed(batch.values), np.empty(batch.codes.shape, np.int32)
    names = [trimmed(name) or str(i) if policy.is_file else name for i, name in enumerate(map(str, batch.names))]
    if not policy.is_file:
        checked_labels(names)
    items_of_codes: list[list[int]] = []
    ids: dict[str, int] = {}
    owners: dict[str, str] = {}
    value_of = policy.category if layout.has_question_marks else policy.value
    for position, name in enumerate(batch.names):
        cells, cut = batch.codes[:, position], ranges.get(name)
        is_used = np.zeros(len(values) + 1, bool)
        is_used[cells] = True
        new_codes = np.full(len(values), -1, np.int32)
        for code in np.flatnonzero(is_used[:-1]).tolist():
            new_codes[code] = len(items_of_codes)
            items_of_codes.append([])
            for value in _values_in(values[code], name, cut, value_of, policy):
                text = str(name) if name in layout.bare_names else f"{names[position]}={value}"
                if owners.setdefault(text, names[position]) != names[position]:
                    raise InputError(f"Two columns would make the same item, {brief([text])}. Rename one of them.")
                items_of_codes[-1].append(ids.setdefault(text, len(ids)))
        codes[:, position] = recoded(cells, new_codes)
    batch = batch._replace(codes=codes, values=list(ids), names=())
    if policy.item_sep is None:
        return batch._replace(codes=recoded(codes, [items[0] if items else -1 for items in items_of_codes]))
    offsets = np.cumsum([0, *map(len, items_of_codes), 0], dtype=np.int64)  # a code of -1 gets the last, empty set
    listed_ids = np.fromiter(itertools.chain.from_iterable(items_of_codes), np.int32)
    starts, items = take_sets(offsets, listed_ids, codes.reshape(-1))
    return batch._replace(codes=items, indptr=starts[batch.ragged()[0]])


def _without_blanks(key: Column, policy: CellPolicy) -> Column:
    if not policy.is_file or isinstance(key.values, Texts | np.ndarray):
        return key
    values = [policy.key(value) for value in listed(key.values)]
    if None not in values:
        return Column(key.codes, values)
    return Column(recoded(key.codes, [-1 if value is None else i for i, value in enumerate(values)]), values)


def _pairs(batch: Batch, layout: Layout, policy: CellPolicy) -> Batch:
    """One row for each item, with its keys. A cell may be a list."""
    batch = batch._replace(keys=[_without_blanks(key, policy) for key in batch.keys])
    if batch.indptr is not None or len(layout.items) > 1:
        batch = batch.beside(np.repeat(np.arange(batch.n_rows), np.diff(batch.ragged()[0])))
    items = batch.codes.reshape(-1)
    for key, position in zip(batch.keys, layout.keys, strict=True):
        if key.codes.min(initial=0) < 0:
            items = _without_orphans(
                Column(items, batch.values), key.codes, batch.row_numbers, layout.name_of(position), policy
            )
    return batch._replace(codes=items[:, np.newaxis], indptr=None)


def _without_orphans(
    items: Column, keys: Ids, row_numbers: Sequence[int] | Array, name: Hashable, policy: CellPolicy
) -> Ids:
    """The item codes, with -1 in the rows that have no key. Such a row with an item is an error."""
    orphans = np.flatnonzero((keys < 0) & (items.codes >= 0))
    values = listed(items.values) if len(orphans) else ()
    for row in orphans.tolist():
        if policy.value(values[items.codes[row]]) is not None:
            unmerge = ", and unmerge any merged cells" if policy.is_file else ""
            raise InputError(
                f"Row {row_numbers[row]} has an item but no value in column {brief([name])}, so its transaction is "
                f"unknown. Fill or remove such rows{unmerge}."
            )
    return np.where(keys < 0, np.int32(-1), items.codes)


def encode(batch: Batch, layout: Layout, policy: CellPolicy, ranges: Mapping[Hashable, Ranges]) -> Batch:
    if layout.kind == "long":
        return _pairs(batch, layout, policy)
    if layout.kind == "categorical":
        return _categories(batch, layout, policy, ranges)
    is_encoded = layout.kind == "baskets" or batch.indptr is not None  # a fast path gives a table's items at once
    return batch if is_encoded else _flags(batch, layout.kind == "quantities", policy)
