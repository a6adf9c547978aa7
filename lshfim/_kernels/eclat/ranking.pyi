import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

def best_of(
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    counts: NDArray[np.int64],
    item_counts: NDArray[np.int64],
    k: int,
    run: Run,
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64]]: ...
