import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

def find(
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    wanted_offsets: NDArray[np.int64],
    wanted_ids: NDArray[np.int32],
    n_items: int,
    run: Run,
) -> NDArray[np.int64]: ...
def first_positions(
    offsets: NDArray[np.int64], item_ids: NDArray[np.int32], n_items: int, run: Run
) -> NDArray[np.int64]: ...
