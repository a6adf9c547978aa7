import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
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
