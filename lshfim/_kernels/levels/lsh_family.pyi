from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

class Hasher:
    def __init__(
        self, database: Database, items: NDArray[np.integer[Any]], heaviest: int, seed: int, *parameters: int
    ) -> None: ...
    def keys(self, offsets: NDArray[np.int64], item_ids: NDArray[np.int32], run: Run) -> NDArray[np.uint64]: ...
    def padded(self, items: NDArray[np.int32], count: int, side: int) -> NDArray[np.bool_]: ...
