"""One view of a column of pandas, polars or Arrow, or of a plain list.

pandas is handled directly, which is several times faster. The others go through narwhals.
"""

import sys
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal

import numpy as np

from lshfim._data.coding import (
    LabelledRows,
    code_baskets,
    code_integers,
    code_labelled,
    code_values,
    fits_a_table,
    is_missing,
)
from lshfim._errors import require
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data import reshape
from lshfim._types import Array, Ids
from lshfim._waiting import interruptibly

Kind = Literal["numbers", "lists", "other"]


def is_pandas(data: object, class_name: str) -> bool:
    return "pandas" in sys.modules and isinstance(data, getattr(sys.modules["pandas"], class_name))


class Column:
    """A narwhals Series."""

    def __init__(self, series: Any) -> None:
        self.series = series

    def kind(self) -> Kind:
        import narwhals as nw

        dtype = self.series.dtype
        if dtype in (nw.List, nw.Array):
            return "lists"
        return "numbers" if dtype.is_numeric() or dtype == nw.Boolean or dtype == nw.Unknown else "other"

    def to_list(self) -> list[Any]:
        return self.series.to_list()  # type: ignore[no-any-return]

    def _is_all_null(self) -> bool:
        return bool(self.series.null_count() == len(self.series))

    def values(self) -> Array:
        """As NumPy, where a missing value may be 0, NaN or None."""
        if self._is_all_null():
            return np.zeros(len(self.series), bool)
        if self.series.null_count() and self.kind() == "numbers":
            return np.asarray(self.series.fill_null(0 if self.series.dtype.is_numeric() else False).to_numpy())
        return np.asarray(self.series.to_numpy())

    def factorize(self) -> tuple[Ids, Sequence[Hashable]]:
        """A code for each row, -1 where it is missing, and the distinct values in order of appearance."""
        values = self._integers()
        if values is not None and len(values):
            low, high = int(values.min()), int(values.max())
            if high < 2**63 and fits_a_table(high - low, len(values)):
                codes, distinct = reshape.factorize(
                    np.require(values, np.int64, ["C", "A"]), low, high - low + 1, Run(1)
                )
                return codes, distinct.tolist()
        return self._factorize()

    def _integers(self) -> Array | None:
        """The values, if they are integers of which none is missing."""
        return self.series.to_numpy() if self.series.dtype.is_integer() and not self.series.null_count() else None

    def _factorize(self) -> tuple[Ids, Sequence[Hashable]]:
        import narwhals as nw

        series = self.series
        if series.dtype in (nw.Categorical, nw.Enum):
            native = series.to_native()
            is_arrow = series.implementation.is_pyarrow()
            series = (
                nw.from_native(native.cast(native.type.value_type), series_only=True)
                if is_arrow
                else series.cast(nw.String)
            )
        if not (series.dtype.is_integer() or series.dtype == nw.String) or self._is_all_null():
            return code_values(series.to_list())
        distinct = series.drop_nulls().unique(maintain_order=True).to_list()
        codes = series.replace_strict(distinct, list(range(len(distinct))), return_dtype=nw.Int32)
        return np.array(codes.fill_null(-1).to_numpy(), np.int32), distinct

    def baskets(self, run: Run) -> LabelledRows:
        """The rows of a list column, from its buffers."""
        import narwhals as nw

        native = self.series.to_native()
        if self.series.implementation.is_pyarrow():
            compute = require("pyarrow.compute", "arrow")
            lengths, flat = compute.list_value_length(native).fill_null(0), compute.list_flatten(native)
        elif self.series.implementation.is_polars():
            native = native.arr.to_list() if self.series.dtype == nw.Array else native
            lengths = native.list.len().fill_null(0)
            flat = native.filter(lengths > 0).explode()
        else:
            return code_baskets(self.series.to_list(), run)
        indptr = np.concatenate([[0], np.cumsum(lengths.to_numpy(), dtype=np.int64)])
        items = Column(nw.from_native(flat, series_only=True))
        if (values := items._integers()) is not None:
            return code_integers(indptr, values.copy(), run)
        codes, labels = items.factorize()
        if len(codes) and codes.min() < 0:
            indptr = np.concatenate([[0], np.cumsum(codes >= 0)])[indptr]
            codes = codes[codes >= 0]
        return code_labelled(indptr, codes, labels, run)


class _NumpyBacked(Column):
    def _integers(self) -> Array | None:
        dtype = getattr(self.series, "dtype", None)
        return np.asarray(self.series) if isinstance(dtype, np.dtype) and dtype.kind in "iu" else None


class PandasColumn(_NumpyBacked):
    def kind(self) -> Kind:
        if self.series.dtype.kind in "biuf":
            return "numbers"
        return _kind_of(self.series)

    def values(self) -> Array:
        dtype = self.series.dtype
        if isinstance(dtype, np.dtype) or dtype.kind not in "biuf":
            return np.asarray(self.series.to_numpy())
        if hasattr(dtype, "numpy_dtype"):
            return np.asarray(self.series.to_numpy(dtype.numpy_dtype, na_value=0))
        return np.asarray(self.series)

    def _factorize(self) -> tuple[Ids, Sequence[Hashable]]:
        if self.series.dtype == object:  # pandas' own hashing of strings stops at a NUL character
            return code_values(self.series.to_numpy())
        codes, distinct = interruptibly(len(self.series), self.series.factorize)
        labels = distinct.tolist()
        if self.series.dtype.kind == "f":  # a nullable column can hold NaN beside NA
            codes = np.where(np.array([*map(is_missing, labels), True])[codes], -1, codes)
        return codes.astype(np.int32), labels

    def baskets(self, run: Run) -> LabelledRows:
        if hasattr(self.series.dtype, "pyarrow_dtype") and self.kind() == "lists":
            column = as_column(require("pyarrow", "arrow").array(self.series))
            assert column is not None
            return column.baskets(run)
        return code_baskets(self.series.tolist(), run)


class PlainColumn(_NumpyBacked):
    """A list or a NumPy array."""

    def kind(self) -> Kind:
        return _kind_of(self.series)

    def to_list(self) -> list[Any]:
        return self.series.tolist() if isinstance(self.series, np.ndarray) else self.series  # type: ignore[no-any-return]

    def values(self) -> Array:
        return (
            self.series if isinstance(self.series, np.ndarray) else np.fromiter(self.series, object, len(self.series))
        )

    def _factorize(self) -> tuple[Ids, Sequence[Hashable]]:
        return code_values(self.to_list())

    def baskets(self, run: Run) -> LabelledRows:
        return code_baskets(self.series, run)


def _kind_of(values: Iterable[Any]) -> Kind:
    """By the first value that is not missing."""
    first = next((value for value in values if isinstance(value, np.ndarray) or not is_missing(value)), False)
    if isinstance(first, list | tuple | set | frozenset | np.ndarray):
        return "lists"
    return "numbers" if isinstance(first, int | float | np.number | np.bool_) else "other"


def as_column(data: Any) -> Column | None:
    """A view of a Series or an Arrow array; None for anything else."""
    if is_pandas(data, "Series"):
        return PandasColumn(data)
    if type(data).__module__.partition(".")[0] not in ("polars", "pyarrow", "narwhals"):
        return None
    import narwhals as nw

    if hasattr(data, "buffers") and hasattr(data, "__arrow_c_array__"):
        data = require("pyarrow", "arrow").chunked_array([data])
    series = nw.from_native(data, allow_series=True, pass_through=True)
    return Column(series) if isinstance(series, nw.Series) else None
