import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.counting.row_index import RowIndex
from lshfim._kernels.levels.lsh_family import Hasher

class Buckets:
    reads: int
    has_overflowed: bool
    is_done: bool
    def __init__(
        self,
        hasher: Hasher,
        index: RowIndex | None,
        level: NDArray[np.int32],
        counts: NDArray[np.int64],
        queries: NDArray[np.int32],
        stored: NDArray[np.int32] | None,
        needed: int,
        most_held: int,
        run: Run,
    ) -> None: ...
    def next_batch(self, wanted: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
