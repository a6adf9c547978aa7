import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

# segments/state.pxi
MOST_CONDITIONS: int
MOST_CODES: int
MOST_CUBE_CELLS: int

# segments/segment_search.pxi
class SegmentSearch:
    def __init__(
        self,
        values: NDArray[np.float64],
        axes: list[tuple[NDArray[np.uint8], int, int, int, bool]],
        items: Database | None,
        run: Run,
        *,
        max_conditions: int,
        by_evidence: bool,
        discount: float,
        total_size: float,
        min_size: float,
        n_searches: int,
        cycles: float,
    ) -> None: ...
    def best(self, top_k: int, least_score: float) -> list[list[tuple[int, int, int]]]: ...
    def set_aside(self, rows: NDArray[np.int32]) -> None: ...

# segments/chernoff.pxi
class Tail:
    def __init__(self, gaps: NDArray[np.float64], shares: NDArray[np.float64]) -> None: ...
    def rate(self, gap: float) -> float: ...
    def at_tilt(self, tilt: float) -> tuple[float, float]: ...
