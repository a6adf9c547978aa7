from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

# similar/pair_query.pxi
MEASURES: dict[str, int]
METHODS: dict[str, int]

class SimilarityJoin:
    columns: tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64], NDArray[np.float64]] | None
    bands: list[dict[str, Any]]
    def __init__(
        self,
        database: Database,
        run: Run,
        *,
        measure: str,
        min_similarity: float,
        min_count: int,
        method: str,
        delta: float,
        seed: int,
        max_pairs: int,
        of_rows: bool = False,
        items: NDArray[np.int32] | None = None,
        for_a_level: bool = False,
    ) -> None: ...
    @property
    def n_equal(self) -> int: ...
    @property
    def n_counted(self) -> int: ...
    @property
    def hash_reads(self) -> int: ...
    @property
    def count_reads(self) -> int: ...

# similar/linked_groups.pxi
def lowest_linked(first: NDArray[np.int32], second: NDArray[np.int32], n_numbers: int) -> NDArray[np.int32]: ...
