import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

def chance_of_at_least(n: int, marked: int, drawn: int, k: int) -> float: ...
def fisher(
    n_rows: int,
    left_counts: NDArray[np.int64],
    right_counts: NDArray[np.int64],
    joint_counts: NDArray[np.int64],
    run: Run,
) -> NDArray[np.float64]: ...
