import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

class SetTrie:
    def __init__(
        self, offsets: NDArray[np.int64], item_ids: NDArray[np.int32], picks: NDArray[np.int32], n_items: int, run: Run
    ) -> None: ...
    @property
    def entries(self) -> NDArray[np.int32]: ...
