import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database

# applying/set_trie.pxi
class SetTrie:
    def __init__(
        self, offsets: NDArray[np.int64], item_ids: NDArray[np.int32], picks: NDArray[np.int32], n_items: int, run: Run
    ) -> None: ...
    @property
    def entries(self) -> NDArray[np.int32]: ...

# applying/row_walks.pxi
def contained_sets(
    trie: SetTrie, database: Database, most: int, run: Run
) -> tuple[NDArray[np.int64], NDArray[np.int32]] | None: ...
def count_contained(trie: SetTrie, database: Database, run: Run) -> NDArray[np.int64]: ...

# applying/best_items.pxi
class RankedOffers:
    def __init__(
        self, trie: SetTrie, items: NDArray[np.int32], merits: NDArray[np.float64], counts: NDArray[np.int64]
    ) -> None: ...
    def best(
        self, database: Database, n_wanted: int, most: int, run: Run
    ) -> tuple[NDArray[np.int64], NDArray[np.int32]] | None: ...

# applying/set_tallies.pxi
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

# applying/expectations.pxi
def count_by_stratum(database: Database, strata: NDArray[np.int32], n_strata: int) -> NDArray[np.int32]: ...
def judge_splits(
    item_counts: NDArray[np.int32],
    row_shares: NDArray[np.float64],
    kappas: NDArray[np.float64],
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    by_stratum: NDArray[np.int32],
    splits: NDArray[np.int32],
    run: Run,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
