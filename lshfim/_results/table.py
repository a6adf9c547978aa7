"""What all columnar results share: slicing, exports and display."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, overload

import numpy as np

from lshfim._common import checks as _checks
from lshfim._common.errors import require
from lshfim._common.types import Array, File, Format, Ids, Labels
from lshfim._common.waiting import interruptibly
from lshfim._kernels.base import Run
from lshfim._kernels.data import occurring_ids
from lshfim._results import display, writing
from lshfim._results.arrow import ArrowColumns
from lshfim._results.columns import Columns, LabelColumn, SetColumn
from lshfim._results.contents import Contents

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow


Row = TypeVar("Row")
Self = TypeVar("Self", bound="Table[Any]")

_BATCH_ROWS = 1 << 15
_IDS_A_LABEL = 1000  # to spell one label takes as long as to look at this many ids
SHOWN_ROWS = 10


class Table(ABC, Generic[Row]):
    _KIND: ClassVar[str]
    _WRITTEN_ROWS: ClassVar[int] = 1 << 17  # whose columns are made at once
    _SHOWN: ClassVar[tuple[str, ...]]  # the columns for people

    @property
    @abstractmethod
    def labels(self) -> Labels:
        """The label of each item id."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __iter__(self) -> Iterator[Row]: ...

    @abstractmethod
    def _columns(self) -> Columns: ...

    @abstractmethod
    def _item_ids(self) -> Ids:
        """Those of the rows' sets, and maybe more."""

    def _n_threads(self) -> int | None:
        return None

    def _facts(self) -> dict[str, Any]:
        """What a file must hold beside the columns, to be loaded whole."""
        return {}

    @abstractmethod
    def _take(self: Self, rows: slice | Array) -> Self: ...

    @abstractmethod
    def _summary(self) -> str: ...

    @overload
    def __getitem__(self, key: int) -> Row: ...

    @overload
    def __getitem__(self: Self, key: slice | Sequence[int] | Array) -> Self: ...

    def __getitem__(self, key: Any) -> Any:
        """One row; or, for a slice, a boolean mask or an array of positions, a smaller result."""
        if isinstance(key, slice):
            return self._take(key)
        if (row := _checks.position(key, len(self))) is not None:
            return next(iter(self._take(slice(row, row + 1))))
        rows = _checks.positions(key, len(self), "To look an itemset up, use to_dict().")
        return interruptibly(len(rows), lambda: self._take(rows))

    def _slices(self: Self, n_rows: int = _BATCH_ROWS) -> Iterator[Self]:
        """Batches of rows: at least one, if only an empty one."""
        for first in range(0, max(len(self), 1), n_rows):
            yield self._take(slice(first, first + n_rows))

    def to_pandas(self) -> pandas.DataFrame:
        """Export to pandas, under mlxtend's column names.

        Returns:
            A pandas DataFrame with the sets as frozensets. Itemsets give `support`, `itemsets` and `count`. Rules
            give `antecedents`, `consequents`, each measure and `count`.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
            >>> list(itemsets.to_pandas().columns)
            ['support', 'itemsets', 'count']
        """
        pandas, arrays = require("pandas", "pandas"), {}
        for name, column in self._columns().items():
            if isinstance(column, SetColumn | LabelColumn):
                arrays[name] = column.frozensets() if isinstance(column, SetColumn) else column.to_numpy()
            else:  # pandas would copy all the columns in one call. Only the read-only ones are this result's own.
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
        frame = polars.DataFrame(ArrowColumns(self._columns(), as_views=True))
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
        return require("pyarrow", "arrow").table(ArrowColumns(self._columns()))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return ArrowColumns(self._columns()).__arrow_c_stream__()

    def write(self, path: File, format: Format | None = None) -> None:
        """Write "csv", "json", "jsonl", "fimi", "spmf", "parquet", "xlsx" or "html", by default as the suffix says.

        "html" is a report to explore in a browser. A further .gz, .bz2, .xz, .zst or .zip compresses.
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
        write_whole(self, path, format, self._n_threads())

    def _for_people(self) -> Columns:
        columns = self._columns()
        return {name: columns[name] for name in (*self._SHOWN, "p_value", "p_adjusted") if name in columns}

    def _rows_to_show(self: Self) -> tuple[Self, str]:
        return self._take(slice(SHOWN_ROWS)), f"The first {SHOWN_ROWS}"

    def _preview(self) -> tuple[str, Columns]:
        shown, which = self._rows_to_show()
        return self._summary() + (f" {which}:" if len(self) > SHOWN_ROWS else ""), shown._for_people()

    def __repr__(self) -> str:
        caption, columns = self._preview()
        return "\n".join([caption, *(display.text_table(columns, 60) if len(self) else [])])

    def _repr_html_(self) -> str:
        return display.html_table(*self._preview())


def label_ids_of(result: Table[Any]) -> Array:
    """Ascending ids that include all that the result has, and not many more."""
    n_labels, item_ids = len(result.labels), result._item_ids()
    return np.arange(n_labels) if n_labels * _IDS_A_LABEL < len(item_ids) else occurring_ids(item_ids, n_labels)


def write_whole(result: Table[Any], path: File, format: Format | None, n_threads: int | None) -> None:
    write_parts([result], label_ids_of(result), len(result), path, format, n_threads)


def write_parts(
    parts: Iterable[Table[Any]],
    ids: Array,
    n_rows: int | None,
    path: File,
    format: Format | None,
    n_threads: int | None,
) -> None:
    """Write results as one, with the first one's facts. `ids` ascend, and include all that the parts have."""
    first = next(parts := iter(parts))
    slices = (batch for part in itertools.chain([first], parts) for batch in part._slices(first._WRITTEN_ROWS))
    contents = Contents(first._KIND, (batch._columns() for batch in slices), first.labels, ids, n_rows, first._facts())
    writing.write(contents, path, format, Run(n_threads))


def summary_of(result: Table[Any]) -> str:
    return result._summary()


def table_lines(result: Table[Any]) -> Iterator[str]:
    """All the rows, for people. Each batch has its own header and widths."""
    for batch in result._slices() if len(result) else ():
        yield from display.text_table(batch._for_people())
