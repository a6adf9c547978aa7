import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.levels.lsh_family import Hasher

def collide(
    hasher: Hasher,
    level: NDArray[np.int32],
    counts: NDArray[np.int64],
    left: NDArray[np.int32],
    right: NDArray[np.int32],
    needed: int,
    run: Run,
) -> tuple[NDArray[np.bool_], int]: ...
