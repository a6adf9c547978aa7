import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.counting.row_index import RowIndex

def count(index: RowIndex, sets: NDArray[np.int32], run: Run) -> NDArray[np.int64]: ...
