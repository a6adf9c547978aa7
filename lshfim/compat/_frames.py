"""mlxtend's one-hot frames, in which NaN is an error or else "unknown"."""

from typing import Any

import numpy as np

from lshfim._common.errors import InputError, require
from lshfim._common.types import Counts
from lshfim._data.columns import is_pandas
from lshfim._data.transactions import Transactions, database_of
from lshfim._kernels.base import Run
from lshfim._kernels.counting import count_itemsets
from lshfim._results.columns import SetColumn


def as_pandas(df: Any, name: str = "df") -> Any:
    if not is_pandas(df, "DataFrame"):
        require("pandas", "pandas")
        kind = f"{type(df).__module__.partition('.')[0]}.{type(df).__name__}".removeprefix("builtins.")
        raise InputError(f"{name} must be a pandas DataFrame, not {kind}. For other data, use lshfim.mine.")
    return df


def _has_nan(df: Any) -> bool:
    plain = [(dtype.subtype if hasattr(dtype, "subtype") else dtype) for dtype in set(df.dtypes)]
    fills = [getattr(dtype, "fill_value", 0) for dtype in set(df.dtypes)]
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biu" for dtype in plain) and set(fills) <= {0, 1}:
        return False
    return any(column.isna().any() for _, column in df.items())


def by_position(df: Any) -> Transactions:
    """Items are column positions, so that any column labels will do. NaN is absent."""
    try:
        return Transactions.from_onehot(df, range(df.shape[1]))
    except InputError:
        if df.columns.is_unique:
            Transactions.from_onehot(df)  # the same error, with the column's own label
        raise


def complete(df: Any, name: str = "df", takes_nan: str = "fpgrowth or fpmax") -> Transactions:
    if _has_nan(as_pandas(df, name)):
        raise InputError(f"{name} has NaN. Fill it with False, or pass null_values=True to {takes_nan}.")
    return by_position(df)


class Incomplete:
    """A frame with unknown cells. Item j is "column j is 1", and item width + j is "column j is known"."""

    def __init__(self, df: Any) -> None:
        by_position(as_pandas(df))  # for its check of the cells
        known = ~df.isna().to_numpy(bool)
        ones = np.where(known, df.to_numpy(object), 0).astype(bool)
        self.n_rows, self.width = df.shape
        self.possible = Transactions.from_onehot(ones | ~known)
        self._both = Transactions.from_onehot(np.hstack([ones, known]))

    def count(self, ones: SetColumn | None, known: SetColumn | None) -> Counts:
        """For each row of the two columns: the rows with 1 in all of `ones` and no NaN in any of `known`."""
        parts = [(sets.packed(), shift) for sets, shift in ((ones, 0), (known, self.width)) if sets is not None]
        owners = np.concatenate([np.repeat(np.arange(len(sets)), sets.sizes()) for sets, _ in parts])
        ids = np.concatenate([sets.item_ids + shift for sets, shift in parts])[np.argsort(owners, kind="stable")]
        offsets = np.sum([sets.offsets for sets, _ in parts], axis=0)
        return count_itemsets(database_of(self._both), offsets, ids.astype(np.int32), Run())
