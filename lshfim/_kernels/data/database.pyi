from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

class Database:
    def __init__(
        self,
        indptr: NDArray[np.int64],
        indices: NDArray[np.int32],
        n_items: int,
        run: Run,
        order: Callable[[NDArray[np.int64]], NDArray[np.integer[Any]]] | None = None,
    ) -> None: ...
    @property
    def indptr(self) -> NDArray[np.int64]: ...
    @property
    def indices(self) -> NDArray[np.int32]: ...
    @property
    def item_counts(self) -> NDArray[np.int64]: ...
    @property
    def n_rows(self) -> int: ...
    @property
    def n_items(self) -> int: ...
