import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

def parse(
    text: bytes | memoryview, keep_empty: bool, run: Run
) -> tuple[NDArray[np.int64], NDArray[np.int32], bool] | None: ...
def has_only_numbers(text: bytes) -> bool: ...
