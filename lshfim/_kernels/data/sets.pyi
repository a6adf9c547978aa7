from typing import Any

import numpy as np
from numpy.typing import NDArray

DEFAULT_RESULT_LIMIT: int

def dictionary_ranks(offsets: NDArray[np.int64], item_ids: NDArray[np.int32], n_items: int) -> NDArray[np.int64]: ...
def take(
    offsets: NDArray[np.int64], item_ids: NDArray[np.int32], positions: NDArray[np.integer[Any]]
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def sort_each(offsets: NDArray[np.int64], item_ids: NDArray[np.int32], n_items: int) -> None: ...
def unions(
    left_offsets: NDArray[np.int64],
    left_ids: NDArray[np.int32],
    right_offsets: NDArray[np.int64],
    right_ids: NDArray[np.int32],
    n_items: int,
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def occurring(item_ids: NDArray[np.int32], n_labels: int) -> NDArray[np.intp]: ...
