"""From labels, or from arbitrary integers, to rows of dense item ids."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lshfim._errors import InputError, brief, warn
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data import reshape
from lshfim._kernels.data.database import Database
from lshfim._kernels.ingest import python_lists
from lshfim._types import Array, Counts, Ids, Labels, Offsets
from lshfim._waiting import interruptibly


class LabelledRows(NamedTuple):
    """Rows of ids, and the label of each id."""

    database: Database
    labels: Labels


def is_missing(value: Any) -> bool:
    """None, and whatever does not equal itself: NaN, NaT and pandas' NA."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        return type(value).__name__ == "NAType"


def label_order(labels: Sequence[Any]) -> list[int]:
    """Positions in sorted order, so that results do not depend on the order in which a set yields its items."""
    positions = range(len(labels))
    try:
        return sorted(positions, key=labels.__getitem__)
    except TypeError:
        pass
    try:
        return sorted(positions, key=lambda i: (type(labels[i]).__name__, labels[i]))
    except TypeError:
        return list(positions)


def fits_a_table(largest: int, n_values: int) -> bool:
    """Whether arrays indexed by these values would keep memory in step with the non-zeros."""
    return largest < min(max(n_values, 2**16), 2**31 - 2)


def code_integers(indptr: Offsets, values: Array, run: Run) -> LabelledRows:
    """Rows whose labels are these integers. Like the functions below, it takes the arrays over."""
    if len(values) == 0 or values.min() < 0 or not fits_a_table(largest := int(values.max()), len(values)):
        distinct, ids = interruptibly(len(values), lambda: np.unique(values, return_inverse=True))
        return LabelledRows(Database(indptr, ids.astype(np.int32), len(distinct), run), tuple(distinct.tolist()))
    labels: list[int] = []

    def present(counts: Counts) -> Array:
        found = np.flatnonzero(counts)
        labels.extend(found.tolist())
        return found

    database = Database(indptr, values.astype(np.int32, copy=False), largest + 1, run, present)
    return LabelledRows(database, tuple(labels))


def code_labelled(indptr: Offsets, ids: Ids, labels: Sequence[Hashable], run: Run) -> LabelledRows:
    """Rows of positions in `labels`, renumbered so that the labels are sorted and all of them occur."""
    kept: list[Hashable] = []

    def present_and_sorted(counts: Counts) -> Array:
        found = np.flatnonzero(counts)
        found = found[label_order(labels if len(found) == len(labels) else [labels[i] for i in found.tolist()])]
        kept.extend(map(labels.__getitem__, found.tolist()))
        return found

    database = Database(indptr, ids, len(labels), run, present_and_sorted)
    return LabelledRows(database, tuple(kept))


def code_as_given(indptr: Offsets, ids: Ids, labels: Iterable[Hashable], run: Run) -> LabelledRows:
    """Rows of positions in the caller's own labels, which keep their order."""
    labels = checked_labels(labels)
    return LabelledRows(Database(indptr, ids, len(labels), run), labels)


def checked_labels(labels: Any) -> Labels:
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise InputError(f"labels must be a sequence with one label for each item, not {brief([labels])}.")
    result = tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
    try:
        n_distinct = len(set(result))
    except TypeError as error:
        raise InputError("labels must be hashable: strings, numbers or tuples of those.") from error
    if n_distinct < len(result):
        repeated = [label for label, times in Counter(result).items() if times > 1]
        raise InputError(f"Two columns or ids have the same label: {brief(repeated)}. Rename or merge them.")
    if not {int, str}.issuperset(map(type, result)) and any(map(is_missing, result)):
        raise InputError("None and NaN are not items, so they cannot be labels. Drop or rename that column.")
    return result


def _as_list(row: Any, position: int) -> list[Any]:
    if isinstance(row, str | bytes | bytearray):
        raise InputError(
            f"Transaction {position} is the string {brief([row])}, but a transaction is a collection of items. "
            "Split it first, as in [line.split() for line in lines], or read the file with lshfim.read."
        )
    if isinstance(row, Mapping):
        raise InputError(
            f"Transaction {position} is a mapping, which could mean several things. Pass list(row) for its keys, "
            "or make a table and use Transactions.from_onehot, from_long or from_categorical."
        )
    if isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind not in "Mm":
        return row.tolist()  # type: ignore[no-any-return]
    if hasattr(row, "as_py"):  # an Arrow scalar
        return _as_list(row.as_py(), position)
    if isinstance(row, Iterable):
        return list(row)
    if is_missing(row):
        return []
    raise InputError(
        f"Transaction {position} is {brief([row])}, but a transaction is a collection of items, "
        "as in [['milk', 'bread'], ['milk']]."
    )


def code_baskets(rows: Iterable[Any], run: Run) -> LabelledRows:
    ints = python_lists.read_small_ints(rows, run)
    if ints is not None:
        coded = code_integers(*ints, run)
        if coded.labels == (0, 1) and len(ints[0]) > 3 and len(widths := set(map(len, rows))) == 1 and min(widths) > 2:
            warn("The only items are 0 and 1. If these rows are a one-hot table, use Transactions.from_onehot.")
        return coded
    indptr, ids, labels = python_lists.read_objects(rows, _as_list, is_missing)
    if len(labels) == 2 and all(isinstance(label, bool | np.bool_) for label in labels):
        raise InputError("The only items are True and False. For a one-hot table, use Transactions.from_onehot.")
    return code_labelled(indptr, ids, labels, run)


def code_values(values: Iterable[Any]) -> tuple[Ids, list[Hashable]]:
    """A code for each value, -1 for a missing one, and the distinct values in order of appearance."""
    indptr, ids, labels = python_lists.read_objects(zip(values), _as_list, is_missing)
    codes = np.full(len(indptr) - 1, -1, np.int32)
    codes[np.diff(indptr) > 0] = ids
    return codes, labels


def stack_rows(parts: Sequence[tuple[Offsets, Ids]]) -> tuple[Offsets, Ids]:
    """Several (indptr, indices), one after another."""
    starts = np.cumsum([0] + [len(ids) for _, ids in parts])
    ends = [indptr[1:] + start for (indptr, _), start in zip(parts, starts, strict=False)]
    return (
        np.concatenate([np.zeros(1, np.int64), *ends]),
        np.concatenate([np.empty(0, np.int32), *(ids for _, ids in parts)]),
    )


class Vocabulary:
    """Gives the labels of several chunks one numbering."""

    def __init__(self) -> None:
        self.ids: dict[Hashable, int] = {}

    def number(self, labels: Sequence[Hashable]) -> Ids:
        """The id of each label, new if need be, or -1 for None."""
        ids = self.ids
        return np.array([-1 if label is None else ids.setdefault(label, len(ids)) for label in labels], np.int32)

    def recode(self, chunk: LabelledRows) -> tuple[Offsets, Ids]:
        return reshape.recode(chunk.database, self.number(chunk.labels))
