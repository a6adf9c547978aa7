from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

# counting/bitmatrix.pxi
class BitMatrix:
    def __init__(self, database: Database, items: NDArray[np.integer[Any]], run: Run) -> None: ...
    @property
    def column_of(self) -> NDArray[np.int32]: ...

def number_columns(items: NDArray[np.integer[Any]], n_items: int) -> NDArray[np.int32]: ...

# counting/row_index.pxi
class RowIndex:
    def __init__(self, database: Database, run: Run, min_count: int = 0) -> None: ...
    def count(self, item_ids: Sequence[int]) -> int: ...
    def rows(self, item_ids: Sequence[int]) -> NDArray[np.int32]: ...

# counting/extension_counts.pxi
def count_extensions(index: RowIndex, sets: NDArray[np.int32], run: Run) -> NDArray[np.int64]: ...

# counting/itemset_counts.pxi
def count_itemsets(
    database: Database,
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    run: Run,
    matrix: BitMatrix | None = None,
) -> NDArray[np.int64]: ...

# counting/pair_counts.pxi
def add_pair_counts(
    database: Database, place_of: NDArray[np.int32], first: int, end: int, counts: NDArray[np.int64], run: Run
) -> None: ...
