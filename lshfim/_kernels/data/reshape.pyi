import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

def nonzeros(flags: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def flagged(
    codes: NDArray[np.int32], meanings: NDArray[np.uint8]
) -> tuple[NDArray[np.int64], NDArray[np.int32], int]: ...
def group(
    parts: list[tuple[NDArray[np.int32], NDArray[np.int32]]], n_rows: int, run: Run
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def stack_recoded(
    parts: list[tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int32]]],
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def factorize(
    values: NDArray[np.int64], low: int, span: int, run: Run
) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
def recode(database: Database, new_ids: NDArray[np.int32]) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
