from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.data.database import Database

class Hasher:
    reads_whole: bool
    def __init__(
        self,
        database: Database,
        items: NDArray[np.integer[Any]],
        heaviest: tuple[int, int],
        seed: int,
        *parameters: int,
    ) -> None: ...
    def padded(self, items: NDArray[np.int32], count: int, side: int) -> NDArray[np.bool_]: ...
