"""One view of a table whose columns have types, in memory or from a file, and the batch that a layout makes of it."""

import re
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, brief, require
from lshfim._common.waiting import started
from lshfim._data.batches import Batch, Column, listed, side_by_side
from lshfim._data.coding import checked_labels
from lshfim._data.columns import (
    ArrowView,
    ColumnView,
    Holds,
    PandasView,
    PlainView,
    PolarsView,
    as_column,
    is_pandas,
    library_of,
    need_column,
)
from lshfim._data.layout import Field, Layout
from lshfim._kernels.base import Run
from lshfim._kernels.data import group_entries

UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
_THREADED_ROWS = 1 << 17  # from here on, the keys are numbered while the items are


class Frame:
    """Labelled columns. The last `n_index` are a pandas index, which may name the transactions but holds no items."""

    def __init__(
        self, labels: Sequence[Hashable], n_rows: int, column: Callable[[int], ColumnView], n_index: int = 0
    ) -> None:
        self.labels, self.n_rows, self.column, self.n_index = tuple(labels), n_rows, column, n_index
        self.pandas: Any = None  # the frame itself, if it is one of pandas
        self.nested: Collection[Hashable] = ()  # the labels of the columns that are fields of another

    @property
    def index(self) -> tuple[int, ...]:
        return tuple(range(len(self.own_labels), len(self.labels)))

    @property
    def own_labels(self) -> tuple[Hashable, ...]:
        """Those of the columns that are not the index."""
        return self.labels[: len(self.labels) - self.n_index]

    def holds(self) -> list[Holds]:
        """What each column holds, leaving out the index."""
        n_columns = len(self.own_labels)
        if self.pandas is not None and all(dtype.kind in "biuf" for dtype in set(self.pandas.dtypes)):
            return ["numbers"] * n_columns
        return [self.column(position).holds() for position in range(n_columns)]

    def keys(self, layout: Layout) -> list[Column]:
        """The key columns. Only a long table's must be numbered now, so a pandas index is otherwise just copied."""
        if layout.kind != "long" and self.pandas is not None and layout.keys == self.index:
            rows, index = np.arange(self.n_rows, dtype=np.int32), self.pandas.index
            return [Column(rows, index.copy(deep=True))]
        return [self.column(position).factorize() for position in layout.keys]

    def _field(self, field: Field) -> Column:
        view = self.column(field.position)
        try:
            if field.option in ("customer", "name", "group"):
                return view.factorize()
            return view.measures(with_instants=field.option == "columns")
        except InputError:
            if field.option not in ("quantity", "columns"):
                raise
            return Column(np.full(self.n_rows, -1, np.int32), [])  # nobody asked for it, so it may hold anything

    def with_row_facts(self, batch: Batch, layout: Layout, first_row: int, keys: list[Column]) -> Batch:
        """A batch of this frame's items, with the keys, the fields and the numbers of its rows."""
        fields = [*map(self._field, layout.fields)]
        numbers = range(first_row, first_row + self.n_rows)
        return batch._replace(keys=keys, fields=fields, row_numbers=numbers)

    def batch(self, layout: Layout, first_row: int, run: Run) -> Batch:
        keys: Callable[[], list[Column]] = partial(self.keys, layout)
        if layout.kind == "long" and run.n_threads > 1 and self.n_rows >= _THREADED_ROWS:
            key_views = [self.column(position) for position in layout.keys]
            keys = started(lambda: [view.factorize() for view in key_views])
        views = [self.column(position) for position in layout.item_columns]
        may_have_lists = layout.kind in ("baskets", "long") and layout.items
        are_lists = [
            may_have_lists and view.holds() == "lists" and not (layout.kind == "long" and view.holds_tuples())
            for view in views
        ]
        if any(are_lists):
            columns = zip(views, are_lists, strict=True)
            batch = _joined([view.lists() if lists else _cells([view], self.n_rows) for view, lists in columns])
        else:
            batch = _cells(views, self.n_rows)
        names = [self.labels[i] for i in layout.item_columns]
        return self.with_row_facts(batch._replace(names=names), layout, first_row, keys())


def _cells(views: Sequence[ColumnView], n_rows: int) -> Batch:
    return Batch(*side_by_side([view.factorize() for view in views], n_rows))


def _joined(batches: Sequence[Batch]) -> Batch:
    """Ragged rows, each with the cells that all these batches have in that row."""
    if len(batches) == 1:
        return batches[0]
    parts, values = [], list[Hashable]()
    for batch in batches:
        indptr, codes = batch.ragged()
        rows = np.repeat(np.arange(batch.n_rows, dtype=np.int32), np.diff(indptr))
        parts.append((rows, np.where(codes < 0, -1, codes + len(values)).astype(np.int32)))
        values += listed(batch.values)
    indptr, codes, _ = group_entries(parts, batches[0].n_rows, Run(1))
    return Batch(codes, values, indptr)


def of_views(labels: Sequence[Hashable], views: Sequence[ColumnView], n_rows: int, index: Sequence[Hashable]) -> Frame:
    """The columns that `index` names, and those that pandas made of an unnamed index, come last."""
    is_index = [label in index or bool(UNNAMED_INDEX.fullmatch(str(label))) for label in labels]
    order = sorted(range(len(labels)), key=is_index.__getitem__)
    return Frame([labels[i] for i in order], n_rows, [views[i] for i in order].__getitem__, sum(is_index))


def _index_levels(schema: Any) -> list[Any]:
    try:
        return list((schema.pandas_metadata or {}).get("index_columns", []))
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            "The table's note on its pandas index is damaged. Write the table again, after pyarrow's "
            "replace_schema_metadata() has removed the note."
        ) from error


def of_arrow(table: Any, first_row: int = 0, extra: Mapping[str, Any] | None = None) -> Frame:
    """A view of an Arrow table whose rows start at `first_row` of the whole. `extra` adds constant columns."""
    labels, views = list(table.column_names), list[ColumnView](map(ArrowView, table.columns))
    index = []
    for level in _index_levels(table.schema):
        if isinstance(level, dict) and level.get("name") is not None and level["name"] not in labels:
            # pandas stores an index that counts up as just its start and step.
            start, step = level["start"] + first_row * level["step"], level["step"]
            labels.append(level["name"])
            views.append(PlainView(start + step * np.arange(table.num_rows)))
            index.append(level["name"])
        elif isinstance(level, str):
            index.append(level)
    for name, value in (extra or {}).items():
        if name not in labels:
            labels.append(name)
            views.append(PlainView([value] * table.num_rows))
    return of_views(labels, views, table.num_rows, index)


def _of_pandas(data: Any) -> Frame:
    labels, index = data.columns.tolist(), data.index
    n_columns = len(labels)
    for level, name in enumerate(index.names):
        labels.append(name if name is not None and name not in labels else f"__index_level_{level}__")

    def column(position: int) -> ColumnView:
        return PandasView(
            data.iloc[:, position] if position < n_columns else index.get_level_values(position - n_columns)
        )

    frame = Frame(labels, len(data), column, index.nlevels)
    frame.pandas = data
    return frame


def as_frame(data: Any) -> Frame | None:
    """A view of a data frame; None for anything else."""
    library = library_of(data)
    if is_pandas(data, "DataFrame"):
        return _of_pandas(data)
    if library == "pyspark":
        raise InputError("This is a Spark DataFrame. Use lshfim.spark.mine, which leaves the data on the cluster.")
    if library in ("builtins", "numpy") or as_column(data) is not None:
        return None
    if library == "pyarrow" and hasattr(data, "to_table"):  # a Dataset, or a part of one
        data = data.to_table()
    if library == "pyarrow" and hasattr(data, "column_names"):
        checked_labels(data.column_names)
        return of_arrow(data)
    if library == "polars" and hasattr(data, "get_columns"):
        return of_views(data.columns, [*map(PolarsView, data.get_columns())], len(data), ())
    import narwhals as nw

    frame = nw.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if isinstance(frame, nw.DataFrame):
        return as_frame(frame.to_pandas() if frame.implementation.is_pandas_like() else frame.to_native())
    return of_arrow(require("pyarrow", "arrow").table(data)) if hasattr(data, "__arrow_c_stream__") else None


def need_frame(table: Any) -> Frame:
    """A view of a data frame, a pandas Series with its index, a dict of columns, or a 2-D array."""
    frame = as_frame(table.to_frame() if is_pandas(table, "Series") else table)
    if frame is not None:
        return frame
    if isinstance(table, np.ndarray) and table.ndim == 2:
        table = dict(enumerate((table if hasattr(table, "mask") else np.asarray(table)).T))
    elif isinstance(table, np.ndarray) and table.dtype.names:
        table = {name: table[name] for name in table.dtype.names}
    if not isinstance(table, Mapping):
        raise InputError(
            f"Expected a table, not {type(table).__name__}: a pandas, polars or Arrow frame, or a dict of columns."
        )
    views = [need_column(column) for column in table.values()]
    lengths = [len(view.native) for view in views]
    if len(set(lengths)) > 1:
        raise InputError(f"The columns must be equally long, but have {brief(lengths)} rows.")
    return of_views(list(table), views, max(lengths, default=0), ())
