"""The table that `mine_segments` returns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lshfim._common.errors import InputError, LimitError, require, warn
from lshfim._common.messages import say
from lshfim._common.pickling import NEW_PICKLE_VERSION, check_pickle_version, pack, unpack
from lshfim._common.progress import Tracker
from lshfim._common.types import Array, Labels, PerRow
from lshfim._data.transactions import Transactions
from lshfim._readers.inputs import Data
from lshfim._readers.tables import ColumnTable
from lshfim._results import added_columns
from lshfim._results.applying import MOST_MATCHES
from lshfim._results.columns import Columns, LabelColumn, SetColumn, frozen
from lshfim._results.flat_table import FlatTable
from lshfim._results.ranges import RangeShortener
from lshfim._results.segments import wording
from lshfim._results.segments.figures import Figures, Judge, Scoring, figure_columns
from lshfim._results.segments.matching import provenance_of_source, rows_of_each, source_of
from lshfim._results.segments.target import Target
from lshfim._results.segments.target_reading import read_target
from lshfim._results.segments.wording import Subject
from lshfim._results.table import holding, recounted, traced

if TYPE_CHECKING:
    import scipy.sparse


class Segment(NamedTuple):
    conditions: tuple[Hashable, ...]
    size: float
    mean: float
    overall: float
    new_size: float
    new_mean: float
    score: float
    p_adjusted: float


class Segments(FlatTable[Segment]):
    """Parts of a table, best first. A column's name gives it as a NumPy array.

    `conditions` are texts that `where` accepts, or else items. `size` and `mean` are of the rows that meet them all,
    and `overall` is the mean of the whole table. `new_size` and `new_mean` are of those rows that no earlier segment
    has. `score` is what was ranked by, and `p_adjusted` allows for all the segments that were possible.

    Example:
        >>> table = {"app": ["web", "ios", "tv"] * 100, "failed": [0, 1, 0] * 40 + [0, 0, 0] * 60}
        >>> segments = lshfim.mine_segments(table, "failed")
        >>> segments[0].conditions, segments["size"].tolist(), segments["mean"].tolist()
        (('app = ios',), [100], [0.4])
    """

    _KIND = "segments"
    _ROW = Segment
    _OWN = _SHOWN = Segment._fields
    _MEASURES = _ORDERS = _IN_FULL = Figures._fields
    _SHOWN_WIDTH = 120

    _scoring: Scoring
    _subject: Subject

    def __init__(self) -> None:
        raise TypeError("Segments come from lshfim.mine_segments and lshfim.load.")

    @property
    def labels(self) -> Labels:
        """The conditions that the segments are made of, or the items of the transactions."""
        return self._held["conditions"].labels  # type: ignore[no-any-return]

    def measure(self, name: str) -> Array:
        """One of the columns of numbers.

        Returns:
            A read-only NumPy array.

        Example:
            >>> lshfim.mine_segments({"x": [1, 2, 3] * 40}, [5, 6, 9, 7, 4, 8] * 20).measure("mean").tolist()
            [8.5]
        """
        return self._measure(name)

    def sorted(self, by: str | Sequence[str] = "score", *, descending: bool | None = None) -> Segments:
        """Sorted by one column or several. The best come first: the lowest p-values, and the means that were sought.

        Returns:
            New `Segments`, with the same rows in that order. Their new rows are still those of the first order.

        Example:
            >>> table = {"app": ["web", "ios", "tv", "web", "pc"] * 50, "ms": [9, 60, 1, 50, 2] * 50}
            >>> lshfim.mine_segments(table, "ms", alpha=None).sorted("size")["size"].tolist()
            [100, 50]
        """
        return self._sorted(by, descending)

    def evaluate(self, table: Data, target: PerRow, *, weight: PerRow | None = None) -> Segments:
        """Measure the same segments on another table, such as rows that were held out.

        The arguments are as for `mine_segments`. If its `weight` named a column that this table has too, that is the
        default. A segment with no rows has a mean of NaN.

        Returns:
            New `Segments`, with the same conditions in the same order, and the figures of this table.

        Example:
            >>> table = {"app": ["web", "ios", "tv"] * 100, "failed": [0, 1, 0] * 40 + [0, 0, 0] * 60}
            >>> later = {"app": ["ios", "ios", "tv", "web"], "failed": [1, 0, 0, 0]}
            >>> lshfim.mine_segments(table, "failed").evaluate(later, "failed")["mean"].tolist()
            [0.5]
        """
        with Tracker(False, None) as tracker:
            source = self._source(table, tracker)
            weight = self._usual_weight(source) if weight is None else weight
            read = read_target(source, target, weight, self._subject.event, must_occur=False)
            sets, judge = self._held["conditions"], Judge(read, self._scoring)
            found = zip(rows_of_each(sets, source, tracker.run), sets.sizes().tolist(), strict=True)
            figures = [judge.add(rows, n_conditions)[0] for rows, n_conditions in found]
        subject = subject_of(source, read, [])._replace(is_evaluated=True)
        result = segments_from(sets, figure_columns(figures, read.has_whole_weights), self._scoring, subject)
        return traced(holding(result, self._added()), recounted(provenance_of_source(source)))

    def matches(self, table: Data) -> scipy.sparse.csr_array:
        """Which rows of a table are in which segments. The table needs only the columns of the conditions.

        Returns:
            A boolean SciPy sparse array, with a row for each row of the table and a column for each segment.

        Example:
            >>> table = {"app": ["web", "ios", "tv"] * 100, "failed": [0, 1, 0] * 40 + [0, 0, 0] * 60}
            >>> lshfim.mine_segments(table, "failed").matches({"app": ["tv", "ios"]}).toarray().tolist()
            [[False], [True]]
        """
        sparse, parts, ends = require("scipy.sparse", "sparse"), [np.empty(0, np.int32)], [0]
        with Tracker(False, None) as tracker:
            source = self._source(table, tracker)
            for rows in rows_of_each(self._held["conditions"], source, tracker.run):
                parts.append(rows.astype(np.int32))
                ends.append(ends[-1] + len(rows))
                if ends[-1] > MOST_MATCHES:
                    raise LimitError(
                        f"There are more than {MOST_MATCHES:,} matches. Use fewer rows, or fewer segments."
                    )
        shape = source.n_rows if isinstance(source, ColumnTable) else len(source), len(self)
        return sparse.csc_array((np.ones(ends[-1], bool), np.concatenate(parts), ends), shape).tocsr()

    def _source(self, table: Data, tracker: Tracker) -> ColumnTable | Transactions:
        source = source_of(table, tracker, has_header=True, of_items=self._subject.of_items)
        if isinstance(source, Transactions) and self._subject.n_rows and not self._subject.of_items:
            raise InputError("These segments are conditions on a table's columns. Pass a table, and not transactions.")
        return source

    def _usual_weight(self, source: ColumnTable | Transactions) -> Hashable | None:
        name = self._subject.weight
        labels = [label for label in source.labels if str(label) == name] if isinstance(source, ColumnTable) else []
        if name is not None and not (name and labels):
            warn(say("The segments were found with weights, and each of these rows counts once. Pass {weight=}."))
        return labels[0] if name and labels else None

    def _own_sort_key(self, name: str) -> tuple[Array, bool]:
        is_lowest_best = name == "p_adjusted" or (name.endswith("mean") and self._scoring.direction == "low")
        return self._own_measure(name), not is_lowest_best

    def _for_people(self) -> Columns:
        shortened = RangeShortener(self.labels)
        texts = tuple(wording.joined(map(shortened, each)) for each in self._held["conditions"].tuples())
        return super()._for_people() | {"conditions": LabelColumn(np.arange(len(self), dtype=np.int32), texts)}

    def _needs_new_format(self) -> bool:
        return True

    def _facts(self) -> dict[str, Any]:
        subject = self._subject._replace(notes=tuple(map(str, self._subject.notes)))
        return {"scoring": self._scoring._asdict(), "subject": subject._asdict(), "why_empty": str(self._why_empty)}

    def _summary(self) -> str:
        sentences = [wording.headline(len(self), self._scoring.direction, self._subject)]
        if len(self):
            first = self[0]
            conditions = map(RangeShortener(self.labels), first.conditions)
            sentences.append(wording.meaning(conditions, first.size, first.mean, first.overall, self._subject))
        elif self._why_empty:
            sentences.append(self._why_empty)
        sentences += self._subject.notes
        return say("\n".join(["{}"] * len(sentences)), *sentences)

    def __getstate__(self) -> dict[str, Any]:
        sets = self._held["conditions"]
        return {
            "version": NEW_PICKLE_VERSION,
            "labels": self.labels,
            "sets": [pack(sets.offsets), pack(sets.item_ids)],
            "rows": {name: added_columns.pack_column(self._held[name]) for name in self._held if name != "conditions"},
            "facts": self._facts(),
            "provenance": self._provenance,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_pickle_version(state)
        offsets, item_ids = map(unpack, state["sets"])
        columns = {name: added_columns.unpack_column(packed) for name, packed in state["rows"].items()}
        restored = restored_segments(SetColumn(offsets, item_ids, state["labels"]), columns, state["facts"])
        vars(self).update(vars(restored), _provenance=state.get("provenance", {}))


def subject_of(source: ColumnTable | Transactions, target: Target, notes: Sequence[str]) -> Subject:
    """`notes` come before those on the blank rows and on how the cells were read."""
    of_items = isinstance(source, Transactions)
    subject = Subject(target.name, target.is_flag, target.event, target.weight, of_items, target.size)
    remarks = [wording.as_sentence(remark) for remark in source.remarks] if isinstance(source, ColumnTable) else []
    return subject._replace(notes=(*notes, *wording.of_blank_rows(target.n_blank, subject), *remarks))


def subject_in(segments: Segments) -> Subject:
    return segments._subject


def segments_from(
    sets: SetColumn, columns: Mapping[str, Any], scoring: Scoring, subject: Subject, why_empty: str = ""
) -> Segments:
    segments = object.__new__(Segments)
    held = {"conditions": sets, **{name: columns[name] for name in Figures._fields}, **columns}
    segments._held = {name: frozen(column) for name, column in held.items()}
    segments._scoring, segments._subject, segments._why_empty = scoring, subject, why_empty
    return segments


def restored_segments(sets: SetColumn, columns: Mapping[str, Any], facts: Mapping[str, Any] | None) -> Segments:
    """From what a pickle or a file keeps. CSV and JSON keep no facts."""
    if facts is not None:
        return segments_from(
            sets, columns, Scoring(**facts["scoring"]), Subject(**facts["subject"]), facts["why_empty"]
        )
    is_low = len(sets) > 0 and columns["mean"][0] < columns["overall"][0]
    return segments_from(sets, columns, Scoring("low" if is_low else "high", None, True, None), Subject())
