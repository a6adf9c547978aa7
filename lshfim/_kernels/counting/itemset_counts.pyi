import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.counting.bitmatrix import BitMatrix
from lshfim._kernels.data.database import Database

def count(
    database: Database,
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    run: Run,
    matrix: BitMatrix | None = None,
) -> NDArray[np.int64]: ...
