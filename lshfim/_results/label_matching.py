"""Finding another source's items among a result's labels, with a warning where they only nearly match."""

import re
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from lshfim._common.errors import brief, warn
from lshfim._common.messages import say
from lshfim._common.types import Ids, Labels
from lshfim._data.coding import numbered
from lshfim._data.transactions import Transactions, database_of, sales_of
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database, recode
from lshfim._results.ranges import ranges_among

_MANY_LABELS = 20  # Data with this many labels, none of them known, is of another kind.


class LabelMatcher:
    """With `is_named`, the labels are known to be like "Tea (17)", and so 17 finds that one."""

    def __init__(self, labels: Labels, is_named: bool = False) -> None:
        self.labels, self._is_named = labels, is_named

    @cached_property
    def _ids(self) -> dict[Hashable, int]:
        return numbered(self.labels)

    @cached_property
    def _ids_by_text(self) -> dict[Hashable, int]:
        return numbered(map(str, self.labels))

    @cached_property
    def _by_folded_text(self) -> dict[str, str]:
        return {label.strip().casefold(): label for label in self.labels if isinstance(label, str)}

    @cached_property
    def _ids_by_unnamed(self) -> dict[str, int]:
        """The label "Tea (17)" is found by "17". A text that ends several labels, as a size may, finds none."""
        found: dict[str, int] = {}
        for i, label in enumerate(self.labels):
            if isinstance(label, str) and label.endswith(")"):
                for opening in re.finditer(r" \(", label):
                    text = label[opening.end() : -1]
                    found[text] = -1 if text in found else i
        return found

    @cached_property
    def _types(self) -> set[type]:
        return set(map(type, self.labels))

    @cached_property
    def _ranges(self) -> list[tuple[str, str, float, float]]:
        return list(ranges_among(self.labels))

    def _id_by_text(self, label: Hashable) -> int:
        return -1 if {type(label)} == self._types else self._ids_by_text.get(str(label), -1)

    def _near_miss(self, unknown: Sequence[Hashable]) -> str | None:
        for label in unknown:
            twin = self._id_by_text(label)
            if twin < 0 and isinstance(label, str) and "=" in label:  # A missing cell turns a column's 7 into 7.0.
                twin = self._ids.get(label[:-2] if label.endswith(".0") else f"{label}.0", -1)
            if twin >= 0:
                return (
                    f"The data has {brief([label])} and the result has {brief([self.labels[twin]])}, which differ only "
                    "in type, and so do not match. Give the data the types that the result was mined from."
                )
            if isinstance(label, str) and (alike := self._by_folded_text.get(label.strip().casefold())):
                return (
                    f"The data has {brief([label])} and the result has {brief([alike])}, which differ only by case "
                    "or outer spaces, and so do not match. If they are one item, spell it as the result does."
                )
            if (named := self._ids_by_unnamed.get(str(label), -1)) >= 0:
                problem = f"The data has {brief([label])} and the result has {brief([self.labels[named]])}."
                return say("{} If they are one item, read both with {name=}.", problem)
        if not self._ranges:
            return None
        for label, column, low, high in ranges_among(unknown):
            for other, other_column, other_low, other_high in self._ranges:
                if column == other_column and low < other_high and other_low < high:
                    return say(
                        "The data has {} and the result has {}, so they were cut into different ranges, which do not "
                        "match. Give {bins} the same edges for both.",
                        brief([label]),
                        brief([other]),
                    )
        return None

    def _misfit(self, data: Transactions, unknown: Sequence[Hashable]) -> str | None:
        if data.read_info is not None and data.read_info.sep == " ":
            words = set(unknown)
            for label in self.labels:
                if isinstance(label, str) and " " in label and not words.isdisjoint(label.split()):
                    return say("The file was split at spaces, but the result has {}. Pass {sep=','}.", brief([label]))
        if len(unknown) == len(data.labels) >= _MANY_LABELS and self.labels:
            theirs, ours = brief(unknown, 3), brief(self.labels, 3)
            return f"No item of the data is in the result. The data has {theirs}, and the result has {ours}."
        return None

    def ids_in(self, basket: Sequence[Hashable]) -> list[int]:
        """One basket as positions in `labels`, without the items that are not among them."""
        ids = [self._ids.get(item, -1) for item in basket]
        if -1 not in ids:
            return ids
        if self._is_named:
            ids = self._with_renamed(ids, basket)
        if message := self._near_miss([item for item, i in zip(basket, ids, strict=True) if i < 0]):
            warn(message)
        return [i for i in ids if i >= 0]

    def row_of(self, basket: Sequence[Hashable], run: Run) -> Database:
        ids = self.ids_in(basket)
        return Database(np.array([0, len(ids)], np.int64), np.array(ids, np.int32), len(self.labels), run)

    def _with_renamed(self, ids: list[int], unnamed: Sequence[Hashable]) -> list[int]:
        """An item is the same under another name, or under none."""
        taken, ids = set(ids), list(ids)
        for place, text in enumerate(map(str, unnamed)):
            if ids[place] < 0 and (i := self._ids_by_text.get(text, self._ids_by_unnamed.get(text, -1))) not in taken:
                ids[place] = i
                taken.add(i)
        return ids

    def ids_of(self, data: Transactions) -> Ids:
        """The position in `labels` of each of the data's, or -1.

        Whether a file's 7 is read as an int or as text depends on its other labels, so it matches both.
        """
        ids = [self._ids.get(label, -1) for label in data.labels]
        if data.read_info is not None:
            ids = [self._id_by_text(label) if i < 0 else i for label, i in zip(data.labels, ids, strict=True)]
        unnamed = sales_of(data).unnamed
        if (unnamed is not None or self._is_named) and -1 in ids:
            ids = self._with_renamed(ids, unnamed or data.labels)
        unknown = [label for label, i in zip(data.labels, ids, strict=True) if i < 0]
        if unknown and (message := self._near_miss(unknown) or self._misfit(data, unknown)):
            warn(message)
        return np.array(ids, np.int32)

    def rows_of(self, data: Transactions, run: Run, ids: Ids | None = None) -> Database:
        """Transactions as positions in `labels`. `ids` are those of `ids_of`, if they are known."""
        if data.labels is self.labels:
            return database_of(data)
        return Database(*recode(database_of(data), self.ids_of(data) if ids is None else ids), len(self.labels), run)
