import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.counting.row_index import RowIndex
from lshfim._kernels.levels.lsh_family import Hasher

def collide(
    hasher: Hasher,
    index: RowIndex | None,
    level: NDArray[np.int32],
    counts: NDArray[np.int64],
    queries: NDArray[np.int32],
    stored: NDArray[np.int32],
    needed: int,
    run: Run,
) -> tuple[NDArray[np.bool_], int]: ...
