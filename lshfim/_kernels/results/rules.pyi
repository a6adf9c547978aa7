import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run

def split(
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    counts: NDArray[np.int64],
    run: Run,
    *,
    first: int,
    end: int,
    n_rows: int,
    min_confidence: float,
    min_lift: float,
    may_precede: NDArray[np.uint8],
    may_follow: NDArray[np.uint8],
    max_antecedent: int,
    max_consequent: int,
    non_redundant: bool,
    max_rules: int,
    max_lacking: int,
    look_ahead: int,
) -> str | tuple[NDArray[np.int32], tuple[NDArray[np.int64], NDArray[np.int32]] | None, float]: ...

LONGEST_SIDE: int

def ratio_to_judge(top: int, bottom: int, threshold: float) -> float: ...
