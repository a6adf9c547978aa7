import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

class BatchStream:
    def __init__(self, database: Database, options: dict[str, object], batch_size: int, n_threads: int) -> None: ...
    def close(self) -> None: ...
    def take(self, run: Run) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], int, bool] | None: ...
