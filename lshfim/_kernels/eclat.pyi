import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

# eclat/best_sets.pxi
def best_of(
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    counts: NDArray[np.int64],
    item_counts: NDArray[np.int64],
    k: int,
    run: Run,
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64]]: ...

# eclat/query.pxi
def least_count(share: float, whole: int) -> int: ...

# eclat/itemset_query.pxi
TARGETS: dict[str, int]

class ItemsetQuery:
    def __init__(
        self,
        database: Database,
        *,
        min_count: int,
        max_sets: int,
        included: NDArray[np.int32],
        excluded: NDArray[np.int32],
        target: str = ...,
        min_all_confidence: float = ...,
        by_all_confidence: bool = ...,
        min_len: int = ...,
        max_len: int = ...,
        top_k: int = ...,
    ) -> None: ...
    def mine(self, run: Run) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], int] | None: ...
    def count(self, run: Run) -> int | None: ...

# eclat/batch_stream.pxi
class BatchStream:
    def __init__(self, query: ItemsetQuery, batch_size: int, n_threads: int) -> None: ...
    @property
    def has_started(self) -> bool: ...
    def close(self) -> None: ...
    def take(self, run: Run) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], int, bool] | None: ...
