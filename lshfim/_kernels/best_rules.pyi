import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.data import Database

# best_rules/scores.pxi
RANKINGS: dict[str, int]

def log_likelihoods(
    n_rows: int, antecedent_counts: NDArray[np.int64], consequent_counts: NDArray[np.int64], counts: NDArray[np.int64]
) -> NDArray[np.float64]: ...

# best_rules/rule_query.pxi
LONGEST_ANTECEDENT: int

class RuleSearch:
    has_met_max_size: bool
    def __init__(
        self,
        database: Database,
        *,
        by: str,
        top_k: int,
        min_confidence: float,
        min_lift: float,
        may_precede: NDArray[np.uint8],
        may_follow: NDArray[np.uint8],
        non_redundant: bool,
        max_rules: int,
        max_effort: int,
    ) -> None: ...
    def search(self, min_count: int, max_size: int, run: Run) -> str | None: ...
    def ask_for_outlook(self, last_size: int) -> None: ...
    def take_outlook(self) -> tuple[float, int, float] | None: ...
    def fewest_hits(self) -> int: ...
    def take_rules(
        self,
    ) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]: ...
