import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.levels.lsh_family import Hasher

def all_keys(
    hasher: Hasher, offsets: NDArray[np.int64], item_ids: NDArray[np.int32], run: Run
) -> NDArray[np.uint64]: ...
