"""A result as a table of named columns. Slicing, sorting, filtering, exports and display follow from the columns."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, overload

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, require
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import Mention, counted, say
from lshfim._common.types import NO_PROVENANCE, Array, File, Flags, Format, Ids, Labels, Provenance
from lshfim._common.waiting import interruptibly
from lshfim._kernels.base import Run
from lshfim._kernels.data import occurring_ids
from lshfim._results.columns import Column, Columns, LabelColumn, SetColumn, frozen

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow
    from numpy.typing import ArrayLike

    from lshfim._results import added_columns, arrow, contents, display, empty_reasons, writing
else:
    added_columns = LazyModule("lshfim._results.added_columns")
    arrow = LazyModule("lshfim._results.arrow")
    contents = LazyModule("lshfim._results.contents")
    display = LazyModule("lshfim._results.display")
    empty_reasons = LazyModule("lshfim._results.empty_reasons")
    writing = LazyModule("lshfim._results.writing")


Row = TypeVar("Row")
Self = TypeVar("Self", bound="Table[Any]")

_BATCH_ROWS = 1 << 15
_IDS_A_LABEL = 1000  # Spelling one label takes as long as looking at this many ids.
SHOWN_ROWS = 10


class Table(ABC, Generic[Row]):
    """`_held` has all that a result stores for each row: its own columns, and after them any added ones."""

    _KIND: ClassVar[str]  # a plural noun
    _OWN: ClassVar[tuple[str, ...]]  # the held columns that every result of this kind has
    _SHOWN: ClassVar[tuple[str, ...]]  # the columns for people, to which the added ones are appended
    _MEASURES: ClassVar[tuple[str, ...]] = ()  # the names that `_own_measure` takes
    _ORDERS: ClassVar[tuple[str, ...]] = ()  # the names that `_own_sort_key` takes
    _BEST_BY: ClassVar[str]  # the key that picks the rows to show, if they are not arranged
    _OLD_ADDED: ClassVar[tuple[str, ...]] = ()  # the added columns that lshfim 0.2 can open
    _WRITTEN_ROWS: ClassVar[int] = 1 << 17  # A writer is given this many rows at a time.
    _SHOWN_WIDTH: ClassVar[int] = 60  # of a printed cell
    _IN_FULL: ClassVar[tuple[str, ...]] = ()  # the columns whose large floats are printed with all their digits
    _INDEX_ADVICE: ClassVar[str] = "For a column, use measure(name). To look a row up, use to_dict()."

    _held: dict[str, Any]
    _is_arranged = True  # The first rows are the ones to show.
    _why_empty: str = ""
    _provenance: Provenance = NO_PROVENANCE  # of the data that the figures are from

    @property
    @abstractmethod
    def labels(self) -> Labels:
        """The label of each item id."""

    @abstractmethod
    def __iter__(self) -> Iterator[Row]: ...

    @abstractmethod
    def _summary(self) -> str: ...

    def _own_columns(self) -> Columns:
        """The columns to export, but for the added ones. They may be worked out from the held ones."""
        return {name: frozen(self._held[name]) for name in self._OWN}

    def _unexported_columns(self) -> Columns:
        """What a printed table and the report show beside the exported columns."""
        return {}

    def _own_measure(self, name: str) -> Array:
        return self._held[name].view()  # type: ignore[no-any-return]

    def _own_sort_key(self, name: str) -> tuple[Array, bool]:
        """The values to sort by, and whether the highest come first."""
        return self._own_measure(name), True

    def _tie_break(self, names: Sequence[str]) -> str | None:
        """The last key to sort by, after these."""
        return None

    def _item_ids(self) -> Ids:
        """The ids in the rows' sets. There may be others among them."""
        held = [column.item_ids for column in self._held.values() if isinstance(column, SetColumn)]
        return np.concatenate([np.empty(0, np.int32), *held])

    def _n_threads(self) -> int | None:
        return None

    def _written_rows(self) -> int:
        return self._WRITTEN_ROWS

    def _facts(self) -> dict[str, Any]:
        """What a file must hold beside the columns, to be loaded whole."""
        return {}

    def __len__(self) -> int:
        return len(self._held[self._OWN[-1]])

    def _added(self) -> dict[str, added_columns.AddedColumn]:
        return {name: column for name, column in self._held.items() if name not in self._OWN}

    def _columns(self) -> Columns:
        return {**self._own_columns(), **self._added()}

    def _needs_new_format(self) -> bool:
        """Whether lshfim 0.2 would open this result without some of its columns, and so must be made to refuse it."""
        return any(name not in self._OLD_ADDED for name in self._added())

    def _hold(self, columns: Mapping[str, Column]) -> None:
        self._held = {name: frozen(column) for name, column in columns.items()}

    def _with(self: Self, columns: Mapping[str, Column]) -> Self:
        """A copy that holds these columns instead."""
        result = object.__new__(type(self))
        vars(result).update(vars(self))
        result._hold(columns)
        return result

    def _take(self: Self, rows: slice | Array) -> Self:
        part = self._with({name: column[rows] for name, column in self._held.items()})
        if len(part) == 0 and len(self):
            part._why_empty = f"The selection keeps none of {self._n_rows_text()}."
        return part

    def _n_rows_text(self) -> str:
        return counted(len(self), self._KIND.removesuffix("s"))

    def _meeting(self: Self, *conditions: tuple[Mention, Flags]) -> Self:
        """The rows that meet all the conditions. Each is an option of `filter`, and a flag for each row."""
        is_kept = np.logical_and.reduce([meets for _, meets in conditions])
        result: Self = self[is_kept]
        if len(self) and len(result) == 0:
            unmet = [option for option, meets in conditions if not meets.any()]
            binding = unmet[:1] or [option for option, meets in conditions if not meets.all()]
            named = empty_reasons.all_of(binding)
            result._why_empty = say("Of {} before the filter, none meets {}.", self._n_rows_text(), named)
        return result

    def _measure(self, name: str) -> Array:
        checks.choice("measure", name, [*self._MEASURES, *self._added()])
        if name in self._MEASURES:
            return self._own_measure(name)
        column = self._held[name]
        return column.to_numpy() if isinstance(column, LabelColumn) else column.view()

    def _sort_key(self, name: str) -> tuple[Array, bool]:
        checks.choice("by", name, [*self._ORDERS, *self._added()])
        return self._own_sort_key(name) if name in self._ORDERS else added_columns.sort_key(name, self._held[name])

    def _ascending_key(self, name: str, descending: bool | None = None) -> Array:
        values, highest_first = self._sort_key(name)
        is_descending = highest_first if descending is None else checks.flag("descending", descending)
        if not is_descending:
            return values
        return -values if values.dtype.kind == "f" else ~values  # The lowest int64 has no negative.

    def _sorted(self: Self, by: str | Sequence[str], descending: bool | None) -> Self:
        names = [by] if isinstance(by, str) or not isinstance(by, Sequence) else list(by)
        if not names:
            raise InputError("by must name at least one column.")
        keys = [self._ascending_key(name, descending) for name in names]
        if tie_break := self._tie_break(names):
            keys.append(self._ascending_key(tie_break))
        result = interruptibly(len(self), lambda: self._take(np.lexsort(keys[::-1])))
        result._is_arranged = True
        return result

    @overload
    def __getitem__(self, key: int) -> Row: ...

    @overload
    def __getitem__(self: Self, key: slice | Sequence[int] | Array) -> Self: ...

    def __getitem__(self, key: Any) -> Any:
        """One row; or, for a slice, a boolean mask or an array of positions, a smaller result."""
        if isinstance(key, slice):
            return self._take(key)
        if (row := checks.position(key, len(self))) is not None:
            return next(iter(self._take(slice(row, row + 1))))
        rows = checks.positions(key, len(self), self._INDEX_ADVICE)
        part = interruptibly(len(rows), lambda: self._take(rows))
        part._is_arranged = self._is_arranged or bool((rows[1:] < rows[:-1]).any())  # in the user's own order
        return part

    def _slices(self: Self, n_rows: int = _BATCH_ROWS) -> Iterator[Self]:
        """Batches of rows: at least one, if only an empty one."""
        for first in range(0, max(len(self), 1), n_rows):
            yield self._take(slice(first, first + n_rows))

    def with_columns(self: Self, /, **arrays: ArrayLike | Sequence[str]) -> Self:
        """Add your own columns, each with a number or a text for each row, in the rows' order.

        They go wherever the rows go: into slices, sorting, the exports, Parquet's `load` and the report.
        A column replaces one of yours with the same name. lshfim's own cannot be replaced.

        Returns:
            A new result with the same rows, and a copy of the columns.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2).sorted()
            >>> itemsets.with_columns(margin=[0.5, 2.0, 1.0]).sorted("margin")[0]
            (('jam',), 2)
        """
        return with_added(self, arrays, added_columns.statistics_among([*self._added(), *arrays]))

    def to_pandas(self) -> pandas.DataFrame:
        """Export to pandas, under mlxtend's column names.

        Returns:
            A pandas DataFrame with the sets as frozensets. Itemsets give `support`, `itemsets` and `count`. Rules
            give `antecedents`, `consequents`, each measure and `count`. Other results give their own columns.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> list(itemsets.to_pandas().columns)
            ['support', 'itemsets', 'count']
        """
        pandas, arrays = require("pandas", "pandas"), {}
        for name, column in self._columns().items():
            if isinstance(column, SetColumn):
                arrays[name] = column.frozensets()
            elif isinstance(column, LabelColumn):
                arrays[name] = column.to_numpy()
            else:
                # Only the read-only columns belong to this result and need a copy. pandas would copy them all at once.
                arrays[name] = np.require(column, None, "W")
        return pandas.DataFrame(arrays, copy=False)

    def to_polars(self) -> polars.DataFrame:
        """Export to polars.

        Returns:
            A polars DataFrame with the columns of `to_pandas`, and the sets as lists.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> itemsets.sorted().to_polars()["itemsets"].to_list()
            [['tea'], ['jam'], ['jam', 'tea']]
        """
        polars = require("polars", "polars")
        frame = polars.DataFrame(arrow.ArrowColumns(self._columns(), as_views=True))
        # Labels with too much text for views come as a dictionary.
        coded = [name for name, dtype in frame.schema.items() if getattr(dtype, "inner", None) == polars.Categorical]
        return frame.cast(dict.fromkeys(coded, polars.List(polars.String)))

    def to_arrow(self) -> pyarrow.Table:
        """Export to Arrow, with no copy.

        Returns:
            A pyarrow Table with the columns of `to_pandas`, and the sets as lists. It shares this result's memory.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> itemsets.sorted().to_arrow()["count"].to_pylist()
            [3, 2, 2]
        """
        return require("pyarrow", "arrow").table(arrow.ArrowColumns(self._columns()))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return arrow.ArrowColumns(self._columns()).__arrow_c_stream__()

    def write(
        self, path: File, format: Format | None = None, *, title: str | None = None, note: str | None = None
    ) -> None:
        """Write "csv", "json", "jsonl", "fimi", "spmf", "parquet", "xlsx" or "html", by default as the suffix says.

        "html" is a report to explore in a browser. It and "xlsx" show `title` and `note` above the rows.
        "fimi" and "spmf" take only itemsets and rules.
        A further .gz, .bz2, .xz, .zst or .zip compresses.
        An existing file is replaced only once the new one is whole.

        Returns:
            None.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> itemsets.sorted()[:1].write("itemsets.csv")
            >>> from pathlib import Path
            >>> print(Path("itemsets.csv").read_text(), end="")
            support,itemsets,count
            1.0,"[""tea""]",3
        """
        write_whole(self, path, format, self._n_threads(), title, note)

    def _for_people(self) -> Columns:
        columns = self._columns() | self._unexported_columns()
        return {name: columns[name] for name in (*self._SHOWN, *self._added())}

    def _in_full(self) -> list[str]:
        """A user's column may hold money, so its large numbers keep their digits too."""
        statistics = statistics_of(self)
        return [*self._IN_FULL, *(name for name in self._added() if name not in statistics)]

    def _rows_to_show(self: Self) -> tuple[Self, str]:
        if self._is_arranged or len(self) <= SHOWN_ROWS:
            return self._take(slice(SHOWN_ROWS)), f"The first {SHOWN_ROWS}"
        values = self._ascending_key(self._BEST_BY)
        best = np.argpartition(values, SHOWN_ROWS)[:SHOWN_ROWS]
        return self._take(best[np.lexsort([best, values[best]])]), f"The top {SHOWN_ROWS} by {self._BEST_BY}"

    def _preview(self) -> tuple[str, Columns]:
        shown, which = self._rows_to_show()
        return self._summary() + (f" {which}:" if len(self) > SHOWN_ROWS else ""), shown._for_people()

    def __repr__(self) -> str:
        caption, columns = self._preview()
        if len(self) == 0:
            return caption
        return "\n".join([caption, *display.text_table(columns, self._SHOWN_WIDTH, self._in_full())])

    def _repr_html_(self) -> str:
        return display.html_table(*self._preview(), self._in_full())


def holding(result: Self, columns: Mapping[str, added_columns.AddedColumn], in_place_of: Sequence[str] = ()) -> Self:
    """A copy of the result with these columns too, which are already checked."""
    kept = {name: column for name, column in result._held.items() if name not in in_place_of}
    return result._with(kept | dict(columns))


def traced(result: Self, provenance: Provenance) -> Self:
    """The same result, which must be new, with this provenance."""
    result._provenance = provenance
    return result


def recounted(provenance: Provenance) -> Provenance:
    return {**provenance, "Figures": "The rows were found earlier, and then measured on this data."}


def with_added(result: Self, columns: Mapping[str, Any], reserved: Sequence[str] = ()) -> Self:
    """The same rows with a copy of these numbers or texts. A column replaces an added one of the same name."""
    taken = {*result._OWN, *result._SHOWN, *result._MEASURES, *result._ORDERS, *reserved}
    checked = {name: added_columns.checked_column(name, values, len(result), taken) for name, values in columns.items()}
    return holding(result, checked)


def label_ids_of(result: Table[Any]) -> Array:
    """The ids of the labels to spell, ascending: all of them, where that is quicker than finding the used ones."""
    n_labels, item_ids = len(result.labels), result._item_ids()
    return np.arange(n_labels) if n_labels * _IDS_A_LABEL < len(item_ids) else occurring_ids(item_ids, n_labels)


def _contents(first: Table[Any], batches: Iterable[Columns], ids: Array, n_rows: int | None) -> contents.Contents:
    added, needs_new_format = tuple(first._added()), first._needs_new_format()
    return contents.Contents(
        first._KIND, batches, first.labels, ids, n_rows, first._facts(), added, needs_new_format, first._provenance
    )


def _batches(result: Table[Any], format: str) -> Iterator[Columns]:
    if format == "html":  # The report needs all the rows at once.
        yield result._columns() | result._unexported_columns()
    else:
        yield from (batch._columns() for batch in result._slices(result._written_rows()))


def write_whole(
    result: Table[Any], path: File, format: str | None, n_threads: int | None, title: str | None, note: str | None
) -> None:
    format = writing.format_for(result._KIND, path, format)
    caption = writing.checked_caption(format, title, note)
    if format in writing.CAPTIONED_FORMATS:
        caption = caption._replace(summary=str(result._summary()))
    whole = _contents(result, _batches(result, format), label_ids_of(result), len(result))
    writing.write(whole._replace(caption=caption), path, format, Run(n_threads))


def write_parts(parts: Iterable[Table[Any]], ids: Array, path: File, format: str, n_threads: int | None) -> None:
    """Write results as one, with the first one's facts. `ids` ascend, and include all that the parts have."""
    first = next(parts := iter(parts))
    batches = (batch for part in itertools.chain([first], parts) for batch in _batches(part, format))
    writing.write(_contents(first, batches, ids, None), path, format, Run(n_threads))


def statistics_of(result: Table[Any]) -> list[str]:
    """The added columns that lshfim worked out."""
    return added_columns.statistics_among(result._added())


def summary_of(result: Table[Any]) -> str:
    return result._summary()


def table_lines(result: Table[Any]) -> Iterator[str]:
    """All the rows, for people. Each batch has its own header and widths."""
    if len(result) == 0:
        return
    for batch in result._slices():
        yield from display.text_table(batch._for_people(), in_full=result._in_full())
