import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.applying.set_trie import SetTrie
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

class RankedOffers:
    def __init__(
        self, trie: SetTrie, items: NDArray[np.int32], merits: NDArray[np.float64], counts: NDArray[np.int64]
    ) -> None: ...
    def best(
        self, database: Database, n_wanted: int, most: int, run: Run
    ) -> tuple[NDArray[np.int64], NDArray[np.int32]] | None: ...
