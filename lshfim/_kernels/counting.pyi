import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.bitmatrix import BitMatrix
from lshfim._kernels.database import Database
from lshfim._kernels.runtime import Run

def count(
    database: Database,
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    run: Run,
    matrix: BitMatrix | None = None,
) -> NDArray[np.int64]: ...
