import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.data.database import Database

def checksum(database: Database, label_hashes: NDArray[np.uint64]) -> int: ...
