from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

class BitMatrix:
    def __init__(self, database: Database, items: NDArray[np.integer[Any]], run: Run) -> None: ...
    @property
    def database(self) -> Database: ...
    @property
    def column_of(self) -> NDArray[np.int32]: ...

def number_columns(items: NDArray[np.integer[Any]], n_items: int) -> NDArray[np.int32]: ...
