from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.database import Database
from lshfim._kernels.runtime import Run

class Family:
    def __init__(
        self, database: Database, items: NDArray[np.integer[Any]], heaviest: int, seed: int, *parameters: int
    ) -> None: ...
    @property
    def n_tables(self) -> int: ...
    def inspect(
        self, items: NDArray[np.int32], count: int, run: Run
    ) -> tuple[NDArray[np.bool_], NDArray[np.uint64]]: ...
