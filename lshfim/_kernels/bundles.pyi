from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.counting import BitMatrix, RowIndex
from lshfim._kernels.data import Database

class _Strata(Protocol):
    @property
    def item_counts(self) -> NDArray[np.int32]: ...
    @property
    def row_shares(self) -> NDArray[np.float64]: ...
    @property
    def kappas(self) -> NDArray[np.float64]: ...
    @property
    def effective_rows(self) -> float: ...

# bundles/set_tallies.pxi
def tally_sets(
    index: RowIndex,
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    wants_sales: NDArray[np.uint8],
    strata: NDArray[np.int32],
    n_strata: int,
    customers: NDArray[np.int32] | None,
    money: NDArray[np.float64] | None,
    money_starts: NDArray[np.int64],
    run: Run,
) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.float64]]: ...

# bundles/column_tallies.pxi
def tally_by_columns(
    matrix: BitMatrix,
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    wants_sales: NDArray[np.uint8],
    strata: NDArray[np.int32],
    n_strata: int,
    customers: NDArray[np.int32] | None,
    money: NDArray[np.float64] | None,
    run: Run,
) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.float64]]: ...

# bundles/expectations.pxi
def sum_variances(
    item_counts: NDArray[np.int32], n_rows: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def count_by_stratum(database: Database, strata: NDArray[np.int32], n_strata: int) -> NDArray[np.int32]: ...
def judge_splits(
    strata: _Strata,
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    by_stratum: NDArray[np.int32],
    splits: NDArray[np.int32],
    run: Run,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...

# bundles/pair_search.pxi
def best_pairs(
    database: Database,
    strata: _Strata,
    is_allowed: NDArray[np.uint8],
    *,
    top_k: int,
    min_count: int,
    min_lift: float,
    min_evidence: float,
    groups: NDArray[np.int32] | None,
    customers: NDArray[np.int32] | None,
    index: RowIndex | None,
    max_pairs: int,
    run: Run,
) -> tuple[NDArray[np.int32], int] | None: ...
