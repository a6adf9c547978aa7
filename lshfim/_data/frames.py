"""One view of a table. Only pandas is handled without narwhals, since its column labels need not be strings."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from lshfim._data.coding import (
    checked_labels,
)
from lshfim._data.columns import Column, Kind, PandasColumn, PlainColumn, as_column, is_pandas
from lshfim._errors import InputError, brief, require
from lshfim._messages import Verbatim, passing, say


class Frame:
    """Labelled columns. `native` is the pandas frame, if it is one."""

    def __init__(self, labels: Sequence[Hashable], n_rows: int, native: Any = None, wrapped: Any = None) -> None:
        self.labels, self.n_rows, self.native, self._wrapped = list(labels), n_rows, native, wrapped

    def column(self, position: int) -> Column:
        if self.native is not None:
            return PandasColumn(self.native.iloc[:, position])
        if isinstance(self._wrapped, list):
            return PlainColumn(self._wrapped[position])
        return Column(self._wrapped.get_column(self.labels[position]))

    def kinds(self) -> list[Kind]:
        if self.native is not None and all(dtype.kind in "biuf" for dtype in set(self.native.dtypes)):
            return ["numbers"] * len(self.labels)
        return [self.column(position).kind() for position in range(len(self.labels))]


def find_column(labels: Sequence[Hashable], wanted: Any, option: str) -> int:
    """The position of a column, by its label, its label in any case and spacing, or else its position."""
    matches = [i for i, label in enumerate(labels) if label == wanted]
    if not matches and isinstance(wanted, str):
        matches = [i for i, label in enumerate(labels) if str(label).strip().casefold() == wanted.strip().casefold()]
    if not matches and type(wanted) is int and 0 <= wanted < len(labels):
        matches = [wanted]
    if len(matches) != 1:
        problem = "matches several columns" if matches else "is not a column"
        raise InputError(
            say(
                "{} {}. The columns are {}.", passing(**{option: Verbatim(brief([wanted]))}), problem, brief(labels, 30)
            )
        )
    return matches[0]


def as_frame(data: Any) -> Frame | None:
    """A view of a data frame; None for anything else."""
    library = type(data).__module__.partition(".")[0]
    if is_pandas(data, "DataFrame"):
        return Frame(data.columns.tolist(), len(data), native=data)
    if library == "pyspark":
        raise InputError("This is a Spark DataFrame. Use lshfim.spark.mine, which leaves the data on the cluster.")
    if library in ("builtins", "numpy"):
        return None
    import narwhals as nw

    if library == "pyarrow" and hasattr(data, "column_names"):
        checked_labels(data.column_names)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    elif not isinstance(frame, nw.DataFrame):
        if not hasattr(data, "__arrow_c_stream__") or as_column(data) is not None:
            return None
        frame = nw.from_native(require("pyarrow", "arrow").table(data))
    if frame.implementation.is_pandas_like():
        return as_frame(frame.to_pandas())
    return Frame(frame.columns, len(frame), wrapped=frame)


def need_frame(table: Any) -> Frame:
    """A view of a data frame, a dict of columns, or a 2-D array whose columns are numbered."""
    frame = as_frame(table)
    if frame is not None:
        return frame
    if isinstance(table, np.ndarray) and table.ndim == 2:
        table = dict(enumerate(np.asarray(table).T))
    elif isinstance(table, np.ndarray) and table.dtype.names:
        table = {name: table[name] for name in table.dtype.names}
    if not isinstance(table, Mapping):
        raise InputError(
            f"Expected a table, not {type(table).__name__}: a pandas, polars or Arrow frame, or a dict of columns."
        )
    columns = [column if isinstance(column, np.ndarray) else list(column) for column in table.values()]
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"The columns must be equally long, but have {brief(map(len, columns))} rows.")
    return Frame(list(table), len(columns[0]) if columns else 0, wrapped=columns)
