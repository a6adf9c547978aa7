import numpy as np
from numpy.typing import NDArray

RANKINGS: dict[str, int]

def log_likelihoods(
    n_rows: int, antecedent_counts: NDArray[np.int64], consequent_counts: NDArray[np.int64], counts: NDArray[np.int64]
) -> NDArray[np.float64]: ...
