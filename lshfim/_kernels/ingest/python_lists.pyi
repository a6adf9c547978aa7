from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

def read_small_ints(baskets: object, run: Run) -> tuple[NDArray[np.int64], NDArray[np.int32], int] | None: ...
def read_objects(
    baskets: Iterable[Any], as_list: Callable[[Any, int], list[Any]], is_missing: Callable[[Any], bool]
) -> tuple[NDArray[np.int64], NDArray[np.int32], list[Hashable]]: ...
