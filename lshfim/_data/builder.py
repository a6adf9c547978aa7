"""The one builder: it settles the labels over all the batches of a source, and joins their rows."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Counts, Ids, Offsets
from lshfim._data.batches import Batch, Column, ReadyRows, Values, listed, recoded
from lshfim._data.cells import CellPolicy, settled, typed
from lshfim._data.coding import LabelledRows, Vocabulary, code_labelled, label_order
from lshfim._data.keys import Keys, number_rows
from lshfim._data.layout import Layout
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database, group_entries, stack_recoded, take_sets
from lshfim._kernels.ingest import Texts


class Built(NamedTuple):
    rows: LabelledRows
    keys: Keys | None
    n_cells: int  # with the repeats within a row, which `rows` has lost


class _Items(NamedTuple):
    """The items that each of some values stands for: `ids[code]`, or with an `indptr` any number of them."""

    ids: Ids
    indptr: Offsets | None = None
    are_the_codes: bool = False

    def expand(self, codes: Ids) -> tuple[Offsets, Ids]:
        """The items of each of these cells."""
        assert self.indptr is not None
        return take_sets(np.append(self.indptr, self.indptr[-1]), self.ids, codes)  # a code of -1 gets the empty set


class Builder:
    """Takes encoded batches, and then builds once."""

    def __init__(self, policy: CellPolicy, run: Run) -> None:
        self._policy, self._run = policy, run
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
            indptr, ids, key_columns = self._group(batches, items)
        else:
            indptr, ids = _stack(batches, items)
        keys = Keys(key_columns, self._policy) if key_columns else None
        return Built(self._label(indptr, ids, labels, settles), keys, len(ids))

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
            if isinstance(values, Texts) or not (policy.is_file or len(batches[0].names) > 1):
                return [_Items(np.arange(len(values), dtype=np.int32), are_the_codes=True)] * len(batches), values
        vocabulary = Vocabulary()
        by_values = {
            key: self._items_of(listed(values), layout, vocabulary) for key, (values, layout) in distinct.items()
        }
        return [by_values[id(batch.values)] for batch in batches], list(vocabulary.ids)

    def _items_of(self, values: Sequence[Hashable], layout: Layout, vocabulary: Vocabulary) -> _Items:
        policy = self._policy
        if not policy.is_file:
            return _Items(vocabulary.number(values))
        if policy.item_sep is None and not layout.has_cell_lists:
            return _Items(vocabulary.number([typed(policy.label(value)) for value in values]))
        lists = [policy.labels(value, layout.has_cell_lists) for value in values]
        ids = vocabulary.number([typed(label) for labels in lists for label in labels])
        return _Items(ids, np.cumsum([0, *map(len, lists)], dtype=np.int64))

    def _group(self, batches: list[Batch], items: list[_Items]) -> tuple[Offsets, Ids, list[tuple[Column, ...]]]:
        """A long table's transactions and their keys. A key that has no item is no transaction."""
        numbers, keys = number_rows(list(zip(*(batch.keys for batch in batches), strict=True)), self._policy)
        parts, has_cells = [], np.zeros(len(keys[0].codes) + 1, bool)
        for of_values, layout in zip(items, self._layouts, strict=True):
            rows, codes = numbers.pop(0), batches.pop(0).codes.reshape(-1)
            if of_values.indptr is None:
                parts.append((rows, codes if of_values.are_the_codes else recoded(codes, of_values.ids)))
                continue
            has_cells[rows[codes >= 0]] |= layout.has_cell_lists  # "[]" is an empty transaction
            indptr, ids = of_values.expand(codes)
            parts.append((np.repeat(rows, np.diff(indptr)), ids))
        indptr, ids = group_entries(parts, len(keys[0].codes), self._run)
        is_kept = (np.diff(indptr) > 0) | has_cells[:-1]
        return indptr[np.append(True, is_kept)], ids, [(Column(key.codes[is_kept], key.values),) for key in keys]

    def _label(self, indptr: Offsets, ids: Ids, values: Values, settles: bool) -> LabelledRows:
        """Keep the labels that occur, sorted. Only those decide whether a file's labels are ints."""
        if not self._policy.is_file:
            return code_labelled(indptr, ids, listed(values), self._run)
        kept: list[Hashable] = []

        def present_and_sorted(counts: Counts) -> Array:
            found = np.flatnonzero(counts)
            if isinstance(values, Texts) and (integers := values.integers()) is not None:
                found = found[np.argsort(integers[found])]
                kept.extend(integers[found].tolist())
                return found
            labels = listed(values)
            labels = labels if len(found) == len(labels) else [labels[i] for i in found.tolist()]
            labels = settled(labels) if settles else [*map(typed, labels)]
            order = label_order(labels)
            kept.extend(map(labels.__getitem__, order))
            return found[order]

        database = Database(indptr, ids, len(values), self._run, present_and_sorted)
        return LabelledRows(database, tuple(kept))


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
