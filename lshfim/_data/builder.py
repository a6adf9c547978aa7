"""The one builder: it settles the labels over all the batches of a source, and joins their rows."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lshfim._common.lazy import LazyModule
from lshfim._common.types import Array, Floats, Ids, Offsets, Provenance
from lshfim._data.batches import Batch, Column, ReadyRows, Values, factorize_array, integers_in, listed, recoded
from lshfim._data.cells import CellPolicy, settled, typed
from lshfim._data.coding import LabelledRows, Vocabulary, code_distinct_integers, code_labelled
from lshfim._data.keys import Keys, common_numbering, number_rows
from lshfim._data.layout import Layout
from lshfim._data.sales import Sales
from lshfim._kernels.base import Run
from lshfim._kernels.data import group_entries, stack_recoded, sum_repeats, take_sets
from lshfim._kernels.ingest import Texts

if TYPE_CHECKING:
    from lshfim._data import customers
else:
    customers = LazyModule("lshfim._data.customers")


class Built(NamedTuple):
    rows: LabelledRows
    keys: Keys | None
    n_cells: int  # with the repeats within a row, which `rows` has lost
    sales: Sales | None = None
    provenance: Provenance | None = None


class _Joined(NamedTuple):
    """The rows of all the batches, with their repeats."""

    indptr: Offsets
    ids: Ids
    key_columns: Sequence[Sequence[Column]]
    money: Floats | None = None  # of each entry
    customers: Column | None = None  # of each row


class _Items(NamedTuple):
    """The items that each of some values stands for: `ids[code]`, or with an `indptr` any number of them."""

    ids: Ids
    indptr: Offsets | None = None
    are_the_codes: bool = False

    def expand(self, codes: Ids) -> tuple[Offsets, Ids]:
        """The items of each of these cells."""
        assert self.indptr is not None
        return take_sets(np.append(self.indptr, self.indptr[-1]), self.ids, codes)  # a code of -1 gets the empty set


def _one_each(ids: Ids) -> _Items:
    return _Items(ids, None, np.array_equal(ids, np.arange(len(ids), dtype=np.int32)))


class Builder:
    """Takes encoded batches, and then builds once. With `are_filtered`, some rows were taken out of them."""

    def __init__(self, policy: CellPolicy, run: Run, are_filtered: bool = False) -> None:
        self._policy, self._run, self._are_filtered = policy, run, are_filtered
        self._parts: list[Batch | ReadyRows] = []
        self._layouts: list[Layout] = []
        self.n_rows = 0

    def add(self, part: Batch | ReadyRows, layout: Layout) -> None:
        self.n_rows += part.n_rows if isinstance(part, Batch) else part.rows.database.n_rows
        self._parts.append(part._replace(row_numbers=()) if isinstance(part, Batch) else part)
        self._layouts.append(layout)

    def build(self, settles: bool = True) -> Built:
        """Join the batches. `settles` is False if more chunks may follow.

        A file's labels are then ints wherever they can be, since only all the chunks decide whether they stay so.
        """
        is_long = any(layout.kind == "long" for layout in self._layouts)
        key_columns = [] if is_long else list(zip(*(part.keys for part in self._parts), strict=False))
        if len(self._parts) == 1 and isinstance(only := self._parts[0], ReadyRows) and self._is_final(only.rows):
            self._parts.clear()
            return Built(
                only.rows, Keys(key_columns, self._policy) if key_columns else None, len(only.rows.database.indices)
            )
        batches = [_as_batch(part) for part in self._parts]
        self._parts.clear()
        items, labels = self._number_items(batches)
        if is_long:
            joined = self._group(batches, items)
        else:
            of_rows = self._customers_of(batches)
            of_all = of_rows and Column(np.concatenate(of_rows[0]), of_rows[1])
            joined = _Joined(*_stack(batches, items), key_columns, None, of_all)
        keys = Keys(joined.key_columns, self._policy) if joined.key_columns else None
        sales = self._sales(joined, len(labels))  # before the rows are rewritten
        return Built(self._label(joined.indptr, joined.ids, labels, settles), keys, len(joined.ids), sales)

    def _customers_of(self, batches: Sequence[Batch]) -> tuple[list[Ids], Values] | None:
        options = [field.option for layout in self._layouts[:1] for field in layout.fields]
        if "customer" not in options:
            return None
        parts = [batch.fields[options.index("customer")] for batch in batches]
        return customers.numbered_customers(parts, self._policy)

    def _sales(self, joined: _Joined, n_items: int) -> Sales | None:
        sales = None
        if joined.money is not None:
            joined.money.resize(sum_repeats(joined.indptr, joined.ids, joined.money, n_items), refcheck=False)
            sales = Sales(joined.money)
        if joined.customers is not None:
            named = Keys([[joined.customers]], self._policy)
            sales = (sales or Sales())._replace(customer_codes=joined.customers.codes, customers=named)
        return sales

    def _is_final(self, rows: LabelledRows) -> bool:
        return not self._policy.is_file or (rows.are_sorted_ints and not self._policy.na_values)

    def _number_items(self, batches: Sequence[Batch]) -> tuple[list[_Items], Values]:
        """The items of each batch's values, as positions in one list of labels."""
        policy = self._policy
        distinct = {
            id(batch.values): (batch.values, layout) for batch, layout in zip(batches, self._layouts, strict=True)
        }
        if len(distinct) == 1 and policy.only_trims and not self._layouts[0].has_cell_lists:
            values = batches[0].values
            # The tokenizer has trimmed its texts. The columns of a table in memory may each have the same value.
            is_clean = isinstance(values, Texts) or _integer_arrays([values])
            if is_clean or not (policy.is_file or len(batches[0].names) > 1):
                return [_one_each(np.arange(len(values), dtype=np.int32))] * len(batches), values
        if policy.only_trims and (arrays := _integer_arrays([values for values, _ in distinct.values()])):
            numberings, merged = common_numbering(arrays)
            of_arrays = dict(zip(distinct, map(_one_each, numberings), strict=True))
            return [of_arrays[id(batch.values)] for batch in batches], merged
        vocabulary = Vocabulary()
        by_values = {
            key: self._items_of(listed(values), layout, vocabulary) for key, (values, layout) in distinct.items()
        }
        return [by_values[id(batch.values)] for batch in batches], list(vocabulary.ids)

    def _items_of(self, values: Sequence[Hashable], layout: Layout, vocabulary: Vocabulary) -> _Items:
        policy = self._policy
        if not policy.is_file:
            return _one_each(vocabulary.number(values))
        if layout.kind == "categorical" or (policy.item_sep is None and not layout.has_cell_lists):
            return _one_each(vocabulary.number([typed(policy.label(value)) for value in values]))
        lists = [policy.labels(value, layout.has_cell_lists) for value in values]
        ids = vocabulary.number([typed(label) for labels in lists for label in labels])
        return _Items(ids, np.cumsum([0, *map(len, lists)], dtype=np.int64))

    def _numbered_keys(self, batches: Sequence[Batch]) -> tuple[list[Ids], list[Column]]:
        """The transaction of each line, and the keys of the transactions, in the order of their first lines."""
        numbers, keys = number_rows(list(zip(*(batch.keys for batch in batches), strict=True)), self._policy)
        if not self._are_filtered:
            return numbers, keys
        joined = np.concatenate(numbers)
        if (joined[1:] >= joined[:-1]).all():
            return numbers, keys
        has_cells = np.concatenate([batch.has_cells() for batch in batches])
        joined, firsts = factorize_array(np.where(has_cells, joined, -1))  # the lines with no item share one key
        return np.split(joined, np.cumsum([*map(len, numbers[:-1])])), [
            Column(key.codes[firsts], key.values) for key in keys
        ]

    def _group(self, batches: list[Batch], items: list[_Items]) -> _Joined:
        """A long table's transactions and their keys. A key that has no item is no transaction."""
        numbers, keys = self._numbered_keys(batches)
        n_keys, of_lines, of_keys = len(keys[0].codes), self._customers_of(batches), None
        if of_lines is not None:
            of_keys = customers.one_for_each(batches, numbers, *of_lines, Keys([[key] for key in keys], self._policy))
        amounts = [batch.money for batch in batches if batch.money is not None]
        parts, has_cells = [], np.zeros(n_keys + 1, bool)
        for of_values, layout in zip(items, self._layouts, strict=True):
            rows, codes = numbers.pop(0), batches.pop(0).codes.reshape(-1)
            if of_values.indptr is None:
                parts.append((rows, codes if of_values.are_the_codes else recoded(codes, of_values.ids)))
                continue
            has_cells[rows[codes >= 0]] |= layout.has_cell_lists  # "[]" is an empty transaction
            indptr, ids = of_values.expand(codes)
            parts.append((np.repeat(rows, np.diff(indptr)), ids))
        indptr, ids, money = group_entries(parts, n_keys, self._run, amounts or None)
        is_kept = (np.diff(indptr) > 0) | has_cells[:-1]
        key_columns = [(Column(key.codes[is_kept], key.values),) for key in keys]
        of_rows = None if of_lines is None or of_keys is None else Column(of_keys[is_kept], of_lines[1])
        return _Joined(indptr[np.append(True, is_kept)], ids, key_columns, money, of_rows)

    def _label(self, indptr: Offsets, ids: Ids, values: Values, settles: bool) -> LabelledRows:
        """Keep the labels that occur, sorted. Only those decide whether a file's labels are ints."""
        if (integers := integers_in(values)) is not None:
            return code_distinct_integers(indptr, ids, integers, self._run)
        if not self._policy.is_file:
            return code_labelled(indptr, ids, listed(values), self._run)
        return code_labelled(indptr, ids, listed(values), self._run, settled if settles else _each_typed)


def _each_typed(labels: Sequence[Hashable]) -> Sequence[Hashable]:
    return [*map(typed, labels)]


def _integer_arrays(parts: Sequence[Values]) -> list[Array]:
    """These values, if all are arrays of one type of integer, which then need no Python object each. Else none."""
    arrays = [values for values in parts if isinstance(values, np.ndarray) and values.dtype.kind in "iu"]
    return arrays if len(arrays) == len(parts) and len({array.dtype for array in arrays}) == 1 else []


def _as_batch(part: Batch | ReadyRows) -> Batch:
    if isinstance(part, Batch):
        return part
    return Batch(part.rows.database.indices, part.rows.labels, part.rows.database.indptr)


def _stack(batches: list[Batch], items: Iterable[_Items]) -> tuple[Offsets, Ids]:
    """Join the rows of the batches. `batches` is emptied, so that each is freed once it is copied."""
    parts = []
    for of_values in items:
        indptr, codes = batches.pop(0).ragged()
        if of_values.indptr is None:
            parts.append((indptr, np.ascontiguousarray(codes), of_values.ids))
        else:
            starts, ids = of_values.expand(codes)
            parts.append((starts[indptr], ids, np.arange(ids.max(initial=-1) + 1, dtype=np.int32)))
    return stack_recoded(parts)
