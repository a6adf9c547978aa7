"""apriori, fpgrowth, fpmax and hmine."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import require
from lshfim._common.types import Floats, Method
from lshfim._mining.mine import mine
from lshfim._results.columns import SetColumn
from lshfim._results.itemsets import Itemsets
from lshfim.compat._frames import Incomplete, complete

if TYPE_CHECKING:
    from pandas import DataFrame


def _frame(df: DataFrame, result: Itemsets, supports: Floats, use_colnames: bool, verbose: int) -> DataFrame:
    if verbose:
        print(result.stats, file=sys.stderr)
    labels = tuple(df.columns) if use_colnames else result.labels
    itemsets = SetColumn(result.offsets, result.item_ids, labels).frozensets()
    return require("pandas", "pandas").DataFrame({"support": supports, "itemsets": itemsets}, copy=False)


def _checked_support(min_support: float) -> float:
    """Checked here, since `mine` would advise min_count, which these functions lack."""
    return checks.number(
        "min_support", min_support, "(0, 1]", " It is a fraction of the rows: divide a count by len(df)."
    )


def _known_supports(data: Incomplete, sets: SetColumn) -> Floats:
    return data.count(sets, None) / np.maximum(data.count(None, sets), 1)


def _depth_first(
    df: DataFrame,
    target: str,
    min_support: float,
    null_values: bool,
    use_colnames: bool,
    max_len: int | None,
    verbose: int,
) -> DataFrame:
    min_support = _checked_support(min_support)
    options: dict[str, Any] = {"target": target, "max_len": max_len or None, "progress": False}
    if not null_values:
        result = mine(complete(df), min_support, **options)
        return _frame(df, result, result.supports, use_colnames, verbose)
    data = Incomplete(df)
    singles = SetColumn(np.arange(data.width + 1, dtype=np.int64), np.arange(data.width, dtype=np.int32), ())
    rare = np.flatnonzero(_known_supports(data, singles) < min_support).tolist()
    result = mine(data.possible, min_support, exclude=rare, **options)
    supports = _known_supports(data, SetColumn(result.offsets, result.item_ids, ()))
    return _frame(df, result[supports >= min_support], supports[supports >= min_support], use_colnames, verbose)


def apriori(
    df: DataFrame,
    min_support: float = 0.5,
    use_colnames: bool = False,
    max_len: int | None = None,
    verbose: int = 0,
    low_memory: bool = False,
    n_jobs: int | None = 1,
    *,
    method: Method = "auto",
) -> DataFrame:
    """Frequent itemsets, ordered by size and then by column positions.

    `method` is that of `lshfim.mine`. Memory is always low, so `low_memory` changes nothing.

    Returns:
        A pandas DataFrame with the columns `support` and `itemsets`.

    Example:
        >>> import pandas as pd
        >>> onehot = pd.DataFrame({"tea": [True, True, True], "jam": [True, True, False]})
        >>> lshfim.compat.apriori(onehot, min_support=0.9, use_colnames=True).to_numpy().tolist()
        [[1.0, frozenset({'tea'})]]
    """
    min_support = _checked_support(min_support)
    n_jobs = None if isinstance(n_jobs, int | np.integer) and n_jobs < 1 else n_jobs
    result = mine(complete(df), min_support, max_len=max_len or None, method=method, n_jobs=n_jobs, progress=False)
    result = result.sorted(["size", "items"])
    return _frame(df, result, result.supports, use_colnames, verbose)


def fpgrowth(
    df: DataFrame,
    min_support: float = 0.5,
    null_values: bool = False,
    use_colnames: bool = False,
    max_len: int | None = None,
    verbose: int = 0,
) -> DataFrame:
    """Frequent itemsets. With `null_values`, a support is taken over the rows with no NaN in the itemset's columns.

    Returns:
        A pandas DataFrame with the columns `support` and `itemsets`.

    Example:
        >>> import pandas as pd
        >>> onehot = pd.DataFrame({"tea": [True, True, True], "jam": [True, True, False]})
        >>> len(lshfim.compat.fpgrowth(onehot, min_support=0.5))
        3
    """
    return _depth_first(df, "frequent", min_support, null_values, use_colnames, max_len, verbose)


def fpmax(
    df: DataFrame,
    min_support: float = 0.5,
    null_values: bool = False,
    use_colnames: bool = False,
    max_len: int | None = None,
    verbose: int = 0,
) -> DataFrame:
    """Maximal itemsets, less those longer than `max_len`.

    Returns:
        A pandas DataFrame with the columns `support` and `itemsets`.

    Example:
        >>> import pandas as pd
        >>> onehot = pd.DataFrame({"tea": [True, True, True], "jam": [True, True, False]})
        >>> len(lshfim.compat.fpmax(onehot, min_support=0.5))
        1
    """
    return _depth_first(df, "maximal", min_support, null_values, use_colnames, max_len, verbose)


def hmine(
    df: DataFrame, min_support: float = 0.5, use_colnames: bool = False, max_len: int | None = None, verbose: int = 0
) -> DataFrame:
    """Frequent itemsets.

    Returns:
        A pandas DataFrame with the columns `support` and `itemsets`.

    Example:
        >>> import pandas as pd
        >>> onehot = pd.DataFrame({"tea": [True, True, True], "jam": [True, True, False]})
        >>> len(lshfim.compat.hmine(onehot, min_support=0.5))
        3
    """
    return _depth_first(df, "frequent", min_support, False, use_colnames, max_len, verbose)
