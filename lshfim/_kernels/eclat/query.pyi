import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

TARGETS: dict[str, int]

def least_count(min_support: float, n_rows: int) -> int: ...
def mine(
    database: Database, options: dict[str, object], run: Run
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], int] | None: ...
def count(database: Database, options: dict[str, object], run: Run) -> int | None: ...
