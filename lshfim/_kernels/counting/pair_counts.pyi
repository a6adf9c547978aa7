import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

def add_pair_counts(
    database: Database, place_of: NDArray[np.int32], first: int, end: int, counts: NDArray[np.int64], run: Run
) -> None: ...
