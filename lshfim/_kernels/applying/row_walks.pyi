import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.applying.set_trie import SetTrie
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data.database import Database

def contained(
    trie: SetTrie, database: Database, most: int, run: Run
) -> tuple[NDArray[np.int64], NDArray[np.int32]] | None: ...
def count(trie: SetTrie, database: Database, run: Run) -> NDArray[np.int64]: ...
