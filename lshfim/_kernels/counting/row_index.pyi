from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

class RowIndex:
    def __init__(self, database: Database, run: Run, min_count: int = 0) -> None: ...
    def count(self, item_ids: Sequence[int]) -> int: ...
    def rows(self, item_ids: Sequence[int]) -> NDArray[np.int32]: ...
