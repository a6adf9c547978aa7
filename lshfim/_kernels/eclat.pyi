import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

# eclat/ranking.pxi
def best_of(
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    counts: NDArray[np.int64],
    item_counts: NDArray[np.int64],
    k: int,
    run: Run,
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64]]: ...

# eclat/search_setup.pxi
def node_counts() -> dict[str, int]: ...

# eclat/query.pxi
TARGETS: dict[str, int]

def least_count(min_support: float, n_rows: int) -> int: ...
def mine_query(
    database: Database, options: dict[str, object], run: Run
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], int] | None: ...
def count_query(database: Database, options: dict[str, object], run: Run) -> int | None: ...

# eclat/batch_stream.pxi
class BatchStream:
    def __init__(self, database: Database, options: dict[str, object], batch_size: int, n_threads: int) -> None: ...
    @property
    def has_started(self) -> bool: ...
    def close(self) -> None: ...
    def take(self, run: Run) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], int, bool] | None: ...
