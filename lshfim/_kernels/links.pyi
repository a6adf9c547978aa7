import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

# links/link_counting.pxi
def strongest_links(
    database: Database, per_item: int, max_links: int, run: Run
) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.int32]] | None: ...

# links/link_table.pxi
class LinkTable:
    def __init__(
        self,
        head_starts: NDArray[np.int32],
        starts: NDArray[np.int64],
        links: NDArray[np.int32],
        divisors: NDArray[np.float64],
        best_sellers: NDArray[np.int32],
    ) -> None: ...
    def for_one(self, item_ids: list[int], n_wanted: int) -> list[tuple[int, float, int, int]]: ...
    def for_many(
        self, database: Database, offsets: NDArray[np.int64], run: Run
    ) -> tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.int32]]: ...

def draw_below(limits: NDArray[np.int64], seed: int, n_drawn: int) -> NDArray[np.int64]: ...
