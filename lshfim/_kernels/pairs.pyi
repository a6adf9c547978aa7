import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.database import Database
from lshfim._kernels.runtime import Run

def add_pair_counts(database: Database, first: int, end: int, counts: NDArray[np.int64], run: Run) -> None: ...
