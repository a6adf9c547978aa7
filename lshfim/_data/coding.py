"""From labels, or from arbitrary integers, to rows of dense item ids."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.types import Array, Counts, Ids, Labels, Offsets
from lshfim._common.waiting import interruptibly, slabs
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

_SORTED_LABELS = 1 << 16  # the most in one call of Python's sort, which never looks for Ctrl-C


class LabelledRows(NamedTuple):
    """Rows of ids, and the label of each id."""

    database: Database
    labels: Labels
    are_sorted_ints: bool = False  # the labels are ascending ints, and a file's all occur. They need no checks.


def is_missing(value: Any) -> bool:
    """Whether this is None, or a value that does not equal itself: NaN, NaT or pandas' NA."""
    try:
        return value is None or bool(value != value)
    except (TypeError, ValueError):  # an array has no one truth value
        return type(value).__name__ == "NAType"


def holds_nanoseconds(values: Any) -> bool:
    """Whether these are NumPy times that `tolist` and `item` would turn into bare integers."""
    is_time = isinstance(values, np.ndarray | np.generic) and values.dtype.kind in "Mm"
    return is_time and np.datetime_data(values.dtype)[0] == "ns"


def _order_in_slabs(labels: Sequence[Any]) -> list[int]:
    """Sort each slab, cut all of them at the same evenly spread labels, and merge the pieces between two cuts."""
    key = labels.__getitem__
    runs = [sorted(range(len(labels))[rows], key=key) for rows in slabs(len(labels), _SORTED_LABELS)]
    sample = sorted(labels[i] for run in runs for i in run[:: max(1, _SORTED_LABELS // len(runs))])
    bounds = sample[len(runs) :: len(runs)]
    cuts = [[0, *(bisect_left(run, bound, key=key) for bound in bounds), len(run)] for run in runs]
    order: list[int] = []
    for piece in range(len(bounds) + 1):
        merged: list[int] = []
        for run, at in zip(runs, cuts, strict=True):
            merged += run[at[piece] : at[piece + 1]]
        merged.sort(key=key)
        order += merged
    return order


def label_order(labels: Sequence[Any]) -> list[int]:
    """Positions in sorted order, so that results do not depend on the order in which a set yields its items."""
    if len(labels) > _SORTED_LABELS and set(map(type, labels)) in ({int}, {str}):  # others may be only partly ordered
        return _order_in_slabs(labels)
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


def code_integers(indptr: Offsets, values: Array, run: Run, largest: int | None = None) -> LabelledRows:
    """Rows whose labels are these integers. Like the functions below, it takes the arrays over.

    A caller that passes `largest` also promises that no value is negative.
    """
    if largest is None and len(values) and values.min() >= 0:
        largest = int(values.max())
    if largest is None or not len(values) or not fits_a_table(largest, len(values)):
        distinct, ids = interruptibly(len(values), lambda: np.unique(values, return_inverse=True))
        database = Database(indptr, ids.astype(np.int32), len(distinct), run)
        return LabelledRows(database, tuple(distinct.tolist()), True)
    labels: list[int] = []

    def present(counts: Counts) -> Array:
        found = (counts > 0).nonzero()[0]  # several times as fast on booleans
        labels.extend(found.tolist())
        return found

    database = Database(indptr, values.astype(np.int32, copy=False), largest + 1, run, present)
    return LabelledRows(database, tuple(labels), True)


def code_distinct_integers(indptr: Offsets, ids: Ids, integers: Array, run: Run) -> LabelledRows:
    """`code_labelled` for labels that are an array of distinct integers."""
    labels: list[int] = []

    def present_and_sorted(counts: Counts) -> Array:
        found = (counts > 0).nonzero()[0]
        found = found[interruptibly(len(found), integers[found].argsort)]
        labels.extend(integers[found].tolist())
        return found

    return LabelledRows(Database(indptr, ids, len(integers), run, present_and_sorted), tuple(labels), True)


def code_labelled(
    indptr: Offsets,
    ids: Ids,
    labels: Sequence[Hashable],
    run: Run,
    retype: Callable[[Sequence[Hashable]], Sequence[Hashable]] | None = None,
) -> LabelledRows:
    """Rows of positions in `labels`, renumbered so that the labels are sorted and all of them occur.

    `retype` gets the labels that occur, and returns them as they are to be kept.
    """
    kept: list[Hashable] = []

    def present_and_sorted(counts: Counts) -> Array:
        found = counts.nonzero()[0]
        present = labels if len(found) == len(labels) else [labels[i] for i in found.tolist()]
        present = present if retype is None else retype(present)
        order = label_order(present)
        if len(found) == len(labels) <= _SORTED_LABELS:
            kept.extend(map(present.__getitem__, order))
            return np.array(order, np.int64)
        ordered = np.empty_like(found)
        for rows in slabs(len(found)):
            ordered[rows] = found[order[rows]]
            kept.extend(map(present.__getitem__, order[rows]))
        return ordered

    database = Database(indptr, ids, len(labels), run, present_and_sorted)
    return LabelledRows(database, tuple(kept))


def code_present(indptr: Offsets, ids: Ids, labels: Sequence[Hashable], run: Run) -> LabelledRows:
    """Rows of positions in `labels`, renumbered so that all the labels occur. They keep their order."""
    rows = code_integers(indptr, ids, run, len(labels) - 1)
    positions: Any = rows.labels
    return LabelledRows(rows.database, tuple(map(labels.__getitem__, positions)))


def code_as_given(indptr: Offsets, ids: Ids, labels: Iterable[Hashable], run: Run) -> LabelledRows:
    """Rows of positions in the caller's own labels, which keep their order."""
    labels = checked_labels(labels)
    return LabelledRows(Database(indptr, ids, len(labels), run), labels)


def checked_labels(labels: Any) -> Labels:
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise InputError(f"labels must be a sequence with one label for each item, not {brief([labels])}.")
    result = tuple(labels.tolist() if hasattr(labels, "tolist") and not holds_nanoseconds(labels) else labels)
    try:
        n_distinct = len(set(result))
    except TypeError as error:
        raise InputError("labels must be hashable: strings, numbers or tuples of those.") from error
    if n_distinct < len(result):
        repeated = [label for label, times in Counter(result).items() if times > 1]
        raise InputError(f"Two columns or ids have the same label: {brief(repeated)}. Rename or merge them.")
    if not {int, str}.issuperset(map(type, result)) and any(map(is_missing, result)):
        raise InputError("None and NaN are not items, so they cannot be labels. Remove or rename that column.")
    return result


def numbered(labels: Iterable[Hashable]) -> dict[Hashable, int]:
    return {label: i for i, label in enumerate(labels)}


def stack_rows(parts: Sequence[tuple[Offsets, Ids]]) -> tuple[Offsets, Ids]:
    """Several (indptr, indices), one after another."""
    starts = np.cumsum([0] + [len(ids) for _, ids in parts])
    ends, stacked = [np.zeros(1, np.int64)], np.empty(starts[-1], np.int32)
    for (indptr, ids), start in zip(parts, starts, strict=False):  # Ctrl-C is heard between the parts
        ends.append(indptr[1:] + start)
        stacked[start : start + len(ids)] = ids
    return np.concatenate(ends), stacked


class Vocabulary:
    """Gives the labels of several chunks one numbering."""

    def __init__(self) -> None:
        self.ids: dict[Hashable, int] = {}

    def number(self, labels: Sequence[Hashable]) -> Ids:
        """The id of each label, new if need be, or -1 for None."""
        ids = self.ids
        return np.array([-1 if label is None else ids.setdefault(label, len(ids)) for label in labels], np.int32)
