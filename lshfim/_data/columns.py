"""One view of a column of pandas, polars or Arrow, or of a plain list. Our kernels number integers and texts."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np

from lshfim._common.errors import InputError, require
from lshfim._common.types import Array, Ids
from lshfim._common.waiting import interruptibly, slabs
from lshfim._data.batches import Batch, Column, factorize_array, listed, recoded
from lshfim._data.coding import is_missing
from lshfim._data.lists import code_values, read_lists
from lshfim._kernels.base import Run
from lshfim._kernels.data import renumber_by_appearance
from lshfim._kernels.ingest import EMPTY_TEXT, Texts, number_arrow_texts

Holds = Literal["numbers", "lists", "other"]

_LISTED_ROWS = 1 << 13  # the rows listed at once; few, because a cell may be a whole list


def is_pandas(data: object, class_name: str) -> bool:
    return "pandas" in sys.modules and isinstance(data, getattr(sys.modules["pandas"], class_name))


def library_of(data: object) -> str:
    """The package of an object's class. For a user's subclass of a frame or a column, it is that of its base."""
    packages = [base.__module__.partition(".")[0] for base in type(data).__mro__]
    return next((package for package in packages if package in ("polars", "pyarrow", "pyspark")), packages[0])


def _listed_in_slabs(native: Any, to_list: Callable[[Any], list[Any]]) -> list[Any]:
    """List a column a slab at a time. One call for all of it would hold the GIL and delay Ctrl-C."""
    if len(native) <= _LISTED_ROWS:
        return to_list(native)
    values = []
    for rows in slabs(len(native), _LISTED_ROWS):
        values += to_list(_sliced(native, rows))
    return values


def _sliced(native: Any, rows: slice) -> Any:
    return (native.iloc if is_pandas(native, "Series") else native)[rows]


class ColumnView(ABC):
    def __init__(self, native: Any) -> None:
        self.native = native

    @abstractmethod
    def holds(self) -> Holds: ...

    @abstractmethod
    def to_list(self) -> list[Any]: ...

    @abstractmethod
    def to_numpy(self) -> Array:
        """The cells as an array, in which a missing value may be 0, NaN or None."""

    @abstractmethod
    def factorize(self) -> Column: ...

    def floats(self) -> Array | None:
        """The cells with NaN for the missing, if the column's type is a float."""
        return None

    def integers(self) -> Array | None:
        """The cells, if the column's type is an integer or a boolean and none is missing."""
        return None

    def instants(self) -> Array | None:
        """The cells as datetime64, with NaT for the missing, if the column's type is a date with a time.

        In a time zone, they are what its clocks show.
        """
        return None

    def is_categorical(self) -> bool:
        """Whether the column's type says that its values are categories, even if they are numbers."""
        return False

    def measures(self, with_instants: bool = False) -> Column:
        """Like `factorize`, but floats or instants are left as they are, with repeats, since most may differ."""
        values = self.floats()
        if values is None and with_instants:
            values = self.instants()
        if values is None:
            return self.factorize()
        return Column(np.where(np.isnan(values), np.int32(-1), np.arange(len(values), dtype=np.int32)), values)

    def lists(self) -> Batch:
        return read_lists(self.to_list())

    def holds_tuples(self) -> bool:
        """Whether the cells are tuples or frozensets. Unlike lists, those can be labels."""
        return isinstance(_first_value(self.native), tuple | frozenset)


def _ragged(lengths: Array, items: ColumnView) -> Batch:
    return Batch(*items.factorize(), np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]))


def _renumbered(codes: Ids, of_entries: Column) -> Column:
    """The column of a dictionary-encoded array. `codes` are those of its entries, of which some may be unused."""
    used = renumber_by_appearance(codes, len(of_entries.values), Run(1))
    if isinstance(of_entries.values, np.ndarray):
        return Column(codes, of_entries.values[used])
    return Column(codes, [*map(listed(of_entries.values).__getitem__, used.tolist())])


class _DistinctTexts:
    """The texts of an Arrow column, as they are stored."""

    def __init__(self, texts: Texts) -> None:
        self._texts = texts

    def __len__(self) -> int:
        return len(self._texts)

    def tolist(self) -> list[str]:
        texts = self._texts.tolist()
        if (empty := self._texts.find(EMPTY_TEXT)) >= 0:
            texts[empty] = ""
        return texts


def _numbered_texts(native: Any) -> Column | None:
    """None if the column is no plain text, or its library is too old to lend it."""
    if not hasattr(native, "__arrow_c_stream__"):
        return None
    codes = number_arrow_texts(native.__arrow_c_stream__(None), len(native), texts := Texts(), Run(1))
    return None if codes is None else Column(codes, _DistinctTexts(texts))


class _Distinct:
    """Values that stay in their library's array."""

    def __init__(self, view: ColumnView) -> None:
        self._view = view

    def __len__(self) -> int:
        return len(self._view.native)

    def tolist(self) -> list[Any]:
        return self._view.to_list()


def _times(nanoseconds: Array, plain: Iterable[Any]) -> list[Any]:
    """The `plain` Python times, or NumPy's if cutting them to microseconds would lose digits."""
    return list(nanoseconds if (nanoseconds[~np.isnat(nanoseconds)].view(np.int64) % 1000).any() else plain)


class ArrowView(ColumnView):
    def __init__(self, native: Any) -> None:
        self._pa, self._compute = require("pyarrow", "arrow"), require("pyarrow.compute", "arrow")
        native = native if isinstance(native, self._pa.ChunkedArray) else self._pa.chunked_array([native])
        if isinstance(native.type, self._pa.BaseExtensionType):
            native = self._pa.chunked_array([chunk.storage for chunk in native.chunks], native.type.storage_type)
        if str(native.type).startswith("run_end_encoded"):
            native = self._compute.run_end_decode(native)
        # Most of Arrow's kernels lack these types.
        plain = {"string_view": "large_string", "binary_view": "large_binary", "halffloat": "float32"}
        super().__init__(native.cast(plain[str(native.type)]) if str(native.type) in plain else native)

    def holds(self) -> Holds:
        types, kind = self._pa.types, self.native.type
        if types.is_dictionary(kind):
            return "other"
        if hasattr(kind, "value_type"):
            return "lists"
        tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
        return "numbers" if any(test(kind) for test in tests) else "other"

    def to_list(self) -> list[Any]:
        kind = self.native.type
        if self.native.null_count == len(self.native):
            return [None] * len(self.native)
        if getattr(kind, "unit", None) == "ns" and not self._pa.types.is_time(kind) and "pandas" not in sys.modules:
            return _times(self.native.to_numpy(), (scalar.as_py() for scalar in self.native))
        try:
            return _listed_in_slabs(self.native, lambda part: part.to_pylist())
        except OverflowError:  # a date beyond Python's years 1 to 9999, which NumPy can hold
            return list(self.native.to_numpy())

    def to_numpy(self) -> Array:
        native = self.native
        if native.null_count == len(native):
            return np.zeros(len(native), bool)
        if self.holds() != "numbers":
            return np.fromiter(self.to_list(), object, len(native))
        zero = False if self._pa.types.is_boolean(native.type) else 0
        return np.asarray((native.fill_null(zero) if native.null_count else native).to_numpy())

    def floats(self) -> Array | None:
        kind = self.native.type.value_type if self._pa.types.is_dictionary(self.native.type) else self.native.type
        return self.native.cast(kind).to_numpy() if self._pa.types.is_floating(kind) else None

    def integers(self) -> Array | None:
        is_whole = self._pa.types.is_integer(self.native.type) or self._pa.types.is_boolean(self.native.type)
        return self.to_numpy() if is_whole and not self.native.null_count else None

    def instants(self) -> Array | None:
        if not self._pa.types.is_timestamp(self.native.type):
            return None
        on_the_clock = self._compute.local_timestamp(self.native) if self.native.type.tz else self.native
        return np.asarray(on_the_clock.to_numpy())

    def is_categorical(self) -> bool:
        return bool(self._pa.types.is_dictionary(self.native.type))

    def factorize(self) -> Column:
        native, types = self.native, self._pa.types
        if native.null_count == len(native):
            return Column(np.full(len(native), -1, np.int32), [])
        if types.is_dictionary(native.type):
            return self._factorize_dictionaries()
        if types.is_nested(native.type):
            return code_values(self.to_list())
        if types.is_integer(native.type) and not native.null_count:
            return Column(*factorize_array(interruptibly(len(native) * (native.num_chunks > 1), native.to_numpy)))
        if (texts := _numbered_texts(native)) is not None:
            return texts
        if types.is_floating(native.type):  # NaN is missing, and -0.0 is 0.0
            native = self._compute.if_else(self._compute.is_nan(native), None, self._compute.add(native, 0))
        encoded = interruptibly(len(native), native.dictionary_encode)
        codes = np.concatenate([chunk.indices.fill_null(-1).to_numpy() for chunk in encoded.chunks], dtype=np.int32)
        distinct = encoded.chunks[-1].dictionary
        return Column(codes, distinct.to_numpy() if types.is_integer(native.type) else _Distinct(ArrowView(distinct)))

    def _factorize_dictionaries(self) -> Column:
        """Each chunk has its own, which may have repeats and nulls."""
        chunks = self.native.chunks
        of_entries = ArrowView(self._pa.chunked_array([chunk.dictionary for chunk in chunks])).factorize()
        codes, first_row, first_entry = np.empty(len(self.native), np.int32), 0, 0
        for chunk in chunks:
            entries = of_entries.codes[first_entry : first_entry + len(chunk.dictionary)]
            recoded(chunk.indices.cast("int32").fill_null(-1).to_numpy(), entries, codes[first_row:][: len(chunk)])
            first_row, first_entry = first_row + len(chunk), first_entry + len(entries)
        return _renumbered(codes, of_entries)

    def lists(self) -> Batch:
        lengths = self._compute.list_value_length(self.native).fill_null(0).to_numpy()
        items = self._pa.chunked_array([chunk.flatten() for chunk in self.native.chunks], self.native.type.value_type)
        return _ragged(lengths, ArrowView(items))


class PolarsView(ColumnView):
    def __init__(self, native: Any) -> None:
        self._pl = require("polars", "polars")
        super().__init__(native.alias(""))  # polars would take a name such as "^a$" for a pattern

    def _is_wide(self) -> bool:
        return str(self.native.dtype) in ("Int128", "UInt128")  # NumPy has no such type

    def holds(self) -> Holds:
        dtype = self.native.dtype
        if dtype in (self._pl.List, self._pl.Array):
            return "lists"
        return "numbers" if dtype.is_numeric() or dtype in (self._pl.Boolean, self._pl.Null) else "other"

    def to_list(self) -> list[Any]:
        if getattr(self.native.dtype, "time_unit", None) == "ns":
            return _times(self.native.to_numpy(), self.native)
        return _listed_in_slabs(self.native, lambda part: part.to_list())

    def to_numpy(self) -> Array:
        native = self.native
        if native.null_count() == len(native):
            return np.zeros(len(native), bool)
        if self.holds() != "numbers" or self._is_wide():
            return np.fromiter(self.to_list(), object, len(native))
        return np.asarray(native.fill_null(0 if native.dtype.is_numeric() else False).to_numpy())

    def floats(self) -> Array | None:
        return self.native.to_numpy() if self.native.dtype.is_float() else None

    def integers(self) -> Array | None:
        is_whole = self.native.dtype.is_integer() or self.native.dtype == self._pl.Boolean
        return self.to_numpy() if is_whole and not (self.native.null_count() or self._is_wide()) else None

    def instants(self) -> Array | None:
        return self.native.dt.replace_time_zone(None).to_numpy() if self.native.dtype == self._pl.Datetime else None

    def factorize(self) -> Column:
        native, pl = self.native, self._pl
        if native.dtype in (pl.Categorical, pl.Enum):
            native = interruptibly(len(native), lambda: self.native.cast(pl.String))
        if native.dtype.is_integer() and not (native.null_count() or self._is_wide()):
            return Column(*factorize_array(native.to_numpy()))
        if native.dtype == pl.String and (texts := _numbered_texts(native)) is not None:
            return texts
        if not native.dtype.is_temporal() or native.null_count() == len(native):
            return code_values(_listed_in_slabs(native, lambda part: part.to_list()))
        distinct = interruptibly(len(native), lambda: native.drop_nulls().unique(maintain_order=True))
        old, new = distinct.to_physical(), pl.Series(np.arange(len(distinct), dtype=np.int32))
        codes = interruptibly(len(native), lambda: native.to_physical().replace_strict(old, new, return_dtype=pl.Int32))
        return Column(np.array(codes.fill_null(-1).to_numpy(), np.int32), _Distinct(PolarsView(distinct)))

    def lists(self) -> Batch:
        native = self.native.arr.to_list() if self.native.dtype == self._pl.Array else self.native
        lengths = native.list.len().fill_null(0)
        items = interruptibly(int(lengths.to_numpy().sum()), lambda: native.filter(lengths > 0).explode())
        return _ragged(lengths.to_numpy(), PolarsView(items))


def _first_value(native: Any) -> Any:
    """The first value that is not missing. It looks in slabs, as pandas lists a whole categorical to iterate it."""
    values = (value for rows in slabs(len(native), _LISTED_ROWS) for value in _sliced(native, rows))
    return next((value for value in values if hasattr(value, "__len__") or not is_missing(value)), False)


def _holds(native: Any) -> Holds:
    first = _first_value(native)
    if isinstance(first, Iterable) and not isinstance(first, str | bytes | Mapping):
        return "lists"
    return "numbers" if isinstance(first, int | float | np.number | np.bool_) else "other"


class PlainView(ColumnView):
    """A list or a NumPy array."""

    def holds(self) -> Holds:
        return _holds(self.native)

    def to_list(self) -> list[Any]:
        return list(listed(self.native))

    def to_numpy(self) -> Array:
        native = self.native
        return native if isinstance(native, np.ndarray) else np.fromiter(native, object, len(native))

    def _of_kind(self, kinds: str) -> Array | None:
        is_plain = isinstance(self.native, np.ndarray) and not hasattr(self.native, "mask")
        return np.asarray(self.native) if is_plain and self.native.dtype.kind in kinds else None

    def floats(self) -> Array | None:
        return self._of_kind("f")

    def integers(self) -> Array | None:
        return self._of_kind("biu")

    def instants(self) -> Array | None:
        return self._of_kind("M")

    def factorize(self) -> Column:
        integers = self._of_kind("iu")
        return code_values(self.to_list()) if integers is None else Column(*factorize_array(integers))


class PandasView(ColumnView):
    def holds(self) -> Holds:
        return "numbers" if self.native.dtype.kind in "biuf" else _holds(self.native)

    def to_list(self) -> list[Any]:
        return _listed_in_slabs(self.native, lambda part: part.tolist())

    def to_numpy(self) -> Array:
        dtype = self.native.dtype
        if isinstance(dtype, np.dtype) or dtype.kind not in "biuf":
            return np.asarray(self.native.to_numpy())
        if hasattr(dtype, "numpy_dtype"):
            return np.asarray(self.native.to_numpy(dtype.numpy_dtype, na_value=0))
        return np.asarray(self.native)

    def floats(self) -> Array | None:
        dtype = self.native.dtype.categories.dtype if self.native.dtype == "category" else self.native.dtype
        dtype = getattr(dtype, "numpy_dtype", dtype)
        is_float = isinstance(dtype, np.dtype) and dtype.kind == "f"
        return self.native.to_numpy(dtype, na_value=np.nan) if is_float else None

    def integers(self) -> Array | None:
        return self.to_numpy() if self.native.dtype.kind in "biu" and not self.native.hasnans else None

    def instants(self) -> Array | None:
        if hasattr(self.native.dtype, "pyarrow_dtype"):
            return ArrowView(require("pyarrow", "arrow").array(self.native)).instants()
        cells = self.native.array
        return np.asarray(cells.tz_localize(None)) if hasattr(cells, "tz_localize") else None

    def is_categorical(self) -> bool:
        return bool(self.native.dtype == "category")

    def factorize(self) -> Column:
        native, dtype = self.native, self.native.dtype
        if dtype == np.object_:  # pandas' own hashing of strings stops at a NUL character
            return code_values(native.to_numpy())
        if isinstance(dtype, np.dtype) and dtype.kind in "iu":
            return Column(*factorize_array(native.to_numpy()))
        if getattr(dtype, "storage", None) == "pyarrow":  # for text too, where pandas' own way takes more memory
            return ArrowView(require("pyarrow", "arrow").array(native)).factorize()
        codes, distinct = interruptibly(len(native), native.factorize)
        if dtype.kind == "f":  # a nullable column can hold NaN beside NA
            of_entries = code_values(distinct.tolist())
            return _renumbered(recoded(codes, of_entries.codes), of_entries)
        return Column(codes.astype(np.int32), distinct)

    def lists(self) -> Batch:
        if hasattr(self.native.dtype, "pyarrow_dtype"):
            return ArrowView(require("pyarrow", "arrow").array(self.native)).lists()
        return super().lists()


def as_column(data: Any) -> ColumnView | None:
    """A view of a Series or an Arrow array; None for anything else."""
    if is_pandas(data, "Series") or is_pandas(data, "Index"):
        return PandasView(data)
    library, name = library_of(data), type(data).__name__
    if library == "narwhals" and name == "Series":
        return as_column(data.to_native())
    if library == "polars" and isinstance(data, sys.modules["polars"].Series):
        return PolarsView(data)
    return ArrowView(data) if library == "pyarrow" and name.endswith("Array") else None


def need_column(data: Any) -> ColumnView:
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise InputError(f"Each column must be a sequence of cells, not {type(data).__name__}.")
    return as_column(data) or PlainView(data if isinstance(data, np.ndarray) else list(data))
